export * from "./declaration.ts";
export * from "./events.ts";
export * from "./flags.ts";
export * from "./locations.ts";
export * from "./log.ts";
export * from "./messages.ts";
export * from "./text.ts";
export * from "./why.ts";
