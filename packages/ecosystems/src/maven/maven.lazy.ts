// The bundle of `bk maven`.

export { checkLock } from "./check.ts";
export { printInfo, printWhy } from "./explain.ts";
export { importPom } from "./import.ts";
export { lock } from "./lock.ts";
export { publish } from "./publish/publish.ts";
export { printTree } from "./tree.ts";
