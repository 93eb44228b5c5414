// The bundle of `bk maven`.

export { checkLock } from "./changes.ts";
export { printInfo, printTree, printWhy } from "./explain.ts";
export { importPom } from "./import.ts";
export { lock } from "./lock.ts";
export { publish } from "./publish/publish.ts";
