// The bundle for `bk cache export` and `import`, which alone need tar.

import type { CacheTransfer } from "@bk/protocol/offline.ts";
import { Store } from "../store.ts";
import { type ExportScope, exportCache } from "./export.ts";
import { importCache } from "./import.ts";

export function exportFrom(cacheDirectory: string, path: string, scope: ExportScope): Promise<CacheTransfer> {
  const store = new Store(cacheDirectory);
  return exportCache(store, path, scope).finally(() => store.close());
}

export function importInto(cacheDirectory: string, path: string): Promise<CacheTransfer> {
  const store = new Store(cacheDirectory);
  return importCache(store, path).finally(() => store.close());
}
