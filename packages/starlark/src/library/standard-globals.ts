// The names that every program can use.

import type { Builtin } from "../calls/builtin.ts";
import { type Globals, globalsOf } from "../calls/namespace.ts";
import type { EntryPoint } from "../calls/shape.ts";
import { at } from "../calls/thread.ts";
import { LARGE_SIZE } from "../limits.ts";
import { dictType, listType, stringType } from "../types/standard.ts";
import { Dict } from "../values/dict.ts";
import type { TypeInfo } from "../values/object.ts";
import { List } from "../values/sequences.ts";
import { isAt } from "../values/text.ts";
import { collectionTypes } from "./collections.ts";
import { debuggingFunctions } from "./debugging.ts";
import { enumFunctions } from "./enum.ts";
import { iterationFunctions } from "./iteration.ts";
import { numberFunctions } from "./numbers.ts";
import { partialFunction } from "./partial.ts";
import { recordFunctions } from "./record.ts";
import { regexFunctions } from "./regex.ts";
import { setTypes } from "./sets.ts";
import { stringTypes } from "./strings.ts";
import { typingFunctions } from "./typing.ts";
import { universe } from "./universe.ts";

// Entries for the usual forms of the most frequent calls. Each does what its method's declaration does, without the
// object of arguments and the two calls in between, which cost more than the work itself until V8 has inlined them.

function shortcut(type: TypeInfo, name: string, positional: number, make: (general: EntryPoint) => EntryPoint): void {
  (type.methods.get(name) as Builtin).addShortcut(positional, make);
}

/** Call it once the methods are declared. */
function addShortcuts(): void {
  shortcut(listType, "append", 1, () => (site, self, item) => {
    at(site);
    (self as List).append(item);
    return null;
  });
  shortcut(listType, "extend", 1, (general) => (site, self, added) => {
    if (!(added instanceof List)) return general(site, self, added);
    at(site);
    (self as List).extend(added.items);
    return null;
  });
  shortcut(dictType, "get", 1, () => (site, self, key) => {
    at(site);
    return (self as Dict).get(key) ?? null;
  });
  shortcut(dictType, "update", 1, (general) => (site, self, other) => {
    if (!(other instanceof Dict)) return general(site, self, other);
    at(site);
    (self as Dict).update(other);
    return null;
  });
  shortcut(stringType, "startswith", 1, (general) => (site, self, prefix) => {
    if (typeof prefix !== "string" || (self as string).length >= LARGE_SIZE) return general(site, self, prefix);
    return isAt(self as string, prefix, 0);
  });
  shortcut(stringType, "endswith", 1, (general) => (site, self, suffix) => {
    if (typeof suffix !== "string" || (self as string).length >= LARGE_SIZE) return general(site, self, suffix);
    return isAt(self as string, suffix, (self as string).length - suffix.length);
  });
}

addShortcuts();

export const standardGlobals: Globals = globalsOf([
  ...universe,
  ...numberFunctions,
  ...stringTypes,
  ...collectionTypes,
  ...setTypes,
  ...iterationFunctions,
  ...typingFunctions,
  ...recordFunctions,
  ...enumFunctions,
  ...regexFunctions,
  ...debuggingFunctions,
  partialFunction,
]);
