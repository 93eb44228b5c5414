// The names that every Starlark file of a project can use.

import {
  builtin,
  fail,
  type Globals,
  globalsOf,
  type Member,
  namespace,
  p,
  repr,
  standardGlobals,
  t,
} from "@bk/starlark";
import { pluginGlobals } from "../plugins.ts";
import { providerGlobals } from "../providers/index.ts";
import { attrsGlobals } from "./attrs.ts";
import { buildFileGlobals, subPackages } from "./build-file.ts";
import { environmentGlobals } from "./environment.ts";
import { labelGlobals } from "./labels.ts";
import { packageFileGlobals } from "./package-file.ts";
import { ruleGlobals } from "./rule.ts";
import { selectGlobals } from "./select.ts";
import { utilityGlobals } from "./utilities.ts";
import { visibilityGlobals } from "./visibility.ts";

const ownInternals: readonly Member[] = [
  subPackages,
  builtin({ name: "buck2_fail", doc: "The same as `fail`.", params: { msg: p.either(t.string) } }, ({ msg }) =>
    fail(msg),
  ),
  builtin(
    {
      name: "select_equal",
      doc: "Whether two values, selects or not, print the same.",
      params: { left: p.positional(t.any), right: p.positional(t.any) },
      returns: t.bool,
    },
    ({ left, right }) => repr(left) === repr(right),
  ),
];

/** `lower` and `internals` come from the layers that stand on loading. */
export function projectGlobals(lower: Iterable<Member>, internals: Iterable<Member> = []): Globals {
  const natives = globalsOf([
    ...standardGlobals,
    ...attrsGlobals,
    ...buildFileGlobals,
    ...environmentGlobals,
    ...labelGlobals,
    ...packageFileGlobals,
    ...pluginGlobals,
    ...providerGlobals,
    ...ruleGlobals,
    ...selectGlobals,
    ...utilityGlobals,
    ...visibilityGlobals,
    ...lower,
  ]);
  return globalsOf([
    ...natives,
    namespace({ name: "__buck2_builtins__", doc: "The builtins, even where a prelude has replaced one." }, natives),
    namespace({ name: "__internal__", doc: "Functions for preludes and tests." }, [...ownInternals, ...internals]),
  ]);
}
