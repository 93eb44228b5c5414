// The names that every Starlark file of a project can use.

import { type Globals, globalsOf, type Member, namespace, standardGlobals } from "@bk/starlark";
import { providerGlobals } from "../providers/index.ts";
import { pluginGlobals } from "../targets/plugins.ts";
import { attrsGlobals } from "./attrs.ts";
import { utilityGlobals } from "./buck2-functions.ts";
import { buildFileGlobals, subPackages } from "./build-file.ts";
import { environmentGlobals } from "./environment.ts";
import { labelGlobals } from "./labels.ts";
import { packageFileGlobals } from "./package-file.ts";
import { ruleGlobals } from "./rule.ts";
import { selectGlobals } from "./select.ts";
import { visibilityGlobals } from "./visibility.ts";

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
    namespace({ name: "__internal__", doc: "Functions for preludes." }, [subPackages, ...internals]),
  ]);
}
