// The store that checkouts share, and the record of this checkout's `buck-out`.

export { Housekeeper } from "./housekeeper.ts";
export { OutputRecords } from "./output-records.ts";
export { cacheDirectory, emptyStore, Store } from "./store.ts";
export { capture, isStored, restore } from "./trees.ts";
