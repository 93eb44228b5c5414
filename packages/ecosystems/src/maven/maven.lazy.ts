// The bundle of `bk maven`.

export { checkLock } from "./check.ts";
export { importPom } from "./import.ts";
export { printInfo } from "./info.ts";
export { lock } from "./lock.ts";
export { publish } from "./publish/publish.ts";
export { printTree } from "./tree.ts";
export { printWhy } from "./why.ts";
