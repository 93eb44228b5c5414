// The names that every program can use.

import { type Globals, globalsOf } from "../calls/namespace.ts";

export const standardGlobals: Globals = globalsOf([
  ["None", null],
  ["True", true],
  ["False", false],
]);
