export * from "./declaration.ts";
export * from "./events.ts";
export * from "./exit-codes.ts";
export * from "./flags.ts";
