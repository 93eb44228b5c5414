// The names that every program can use.

import { type Globals, globalsOf } from "../calls/namespace.ts";
import { collectionTypes } from "./collections.ts";
import { debuggingFunctions } from "./debugging.ts";
import { enumFunctions } from "./enum.ts";
import { iterationFunctions } from "./iteration.ts";
import { numberFunctions } from "./numbers.ts";
import { partialFunction } from "./partial.ts";
import { recordFunctions } from "./record.ts";
import { regexFunctions } from "./regex.ts";
import { setTypes } from "./sets.ts";
import { addShortcuts } from "./shortcuts.ts";
import { stringTypes } from "./strings.ts";
import { typingFunctions } from "./typing.ts";
import { universe } from "./universe.ts";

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
