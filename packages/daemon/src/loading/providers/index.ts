// Providers, which loading declares, configuration reads and analysis returns.

import type { Member } from "@bk/starlark";
import { providerCollectionType } from "./collection.ts";
import { anyProviderType } from "./provider.ts";
import { providerFieldFunction, providerFunction } from "./user-provider.ts";

export * from "./collection.ts";
export * from "./provider.ts";

export const providerGlobals: readonly Member[] = [
  providerFunction,
  providerFieldFunction,
  anyProviderType,
  providerCollectionType,
];
