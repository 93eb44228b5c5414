// Gives the macros of an `attrs.arg`, and the targets in a query, their meaning.

import { UserError } from "@bk/diagnostics";
import { compareText } from "../../project/paths.ts";
import type { CoercionScope } from "./coerce.ts";
import { type MacroCall, parseMacros } from "./macro-syntax.ts";
import { type DepType, PLAIN_DEPS } from "./types.ts";
import type { ArgAttr, Macro, QueryAttr } from "./values.ts";

/** The macros that take one target. */
const TARGET_MACROS: ReadonlyMap<string, readonly ["location" | "exe", DepType]> = new Map([
  ["location", ["location", PLAIN_DEPS.dep]],
  ["location_exec", ["location", PLAIN_DEPS.exec]],
  ["location_toolchain", ["location", PLAIN_DEPS.toolchain]],
  ["exe", ["exe", PLAIN_DEPS.exec]],
  ["exe_target", ["exe", PLAIN_DEPS.dep]],
]);

export const TARGET_MACRO_NAMES: readonly string[] = [...TARGET_MACROS.keys()];

/** Buck1 had them, so their arguments are not taken for labels. */
const RETIRED_MACROS = new Set(["classpath_abi", "maven_coords", "output", "query_paths"]);

export function coerceArg(text: string, anonTargetCompatible: boolean, scope: CoercionScope): ArgAttr {
  const parts = parseMacros(text).map((part) => (typeof part === "string" ? part : coerceMacro(part, scope)));
  return { kind: "arg", parts, anonTargetCompatible };
}

export function coerceQuery(query: string, scope: CoercionScope): QueryAttr {
  const literals = [...new Set(scope.queryLiterals(query))].sort(compareText);
  const deps = literals.map((text) => ({ kind: "dep" as const, type: PLAIN_DEPS.dep, label: scope.label(text) }));
  return { kind: "query", query, literals, deps };
}

function coerceMacro(macro: MacroCall, scope: CoercionScope): Macro {
  const { name, args, toFile } = macro;
  // `$(location)` with another number of arguments may be a placeholder that a rule defines.
  const isLocation = name === "location" || name === "location-platform";
  const targetMacro = isLocation && args.length !== 1 ? undefined : TARGET_MACROS.get(isLocation ? "location" : name);
  if (targetMacro) {
    const [kind, type] = targetMacro;
    return { kind, toFile, dep: { kind: "dep", type, label: scope.label(onlyArgument(macro, "target")) } };
  }
  if (name === "source") return { kind: "source", toFile, source: scope.source(onlyArgument(macro, "path"), true) };
  if (name === "query_targets" || name === "query_outputs" || name === "query_targets_and_outputs") {
    if (args.length !== 1 && args.length !== 2) {
      throw new UserError(`\`$(${name} …)\` takes a query, but got ${args.length} arguments`, {
        remedy: "put the query in quotes",
      });
    }
    const separator = args.length === 2 && name === "query_targets_and_outputs" ? args[0] : undefined;
    return { kind: "query", toFile, name, query: coerceQuery(args[args.length - 1], scope), separator };
  }
  if (args.length === 0) return { kind: "unkeyed", toFile, name };
  if (args.length > 2 || RETIRED_MACROS.has(name)) return { kind: "unknown", toFile, name, args };
  const label = explainAsMacro(macro, () => scope.label(args[0]));
  return { kind: "keyed", toFile, name, dep: { kind: "dep", type: PLAIN_DEPS.dep, label }, arg: args[1] };
}

function onlyArgument({ name, args }: MacroCall, what: string): string {
  if (args.length === 1) return args[0];
  throw new UserError(`\`$(${name} …)\` takes one ${what}, but got ${args.length} arguments`);
}

/** The usual cause is a shell's `$(command argument)`. */
function explainAsMacro<T>({ name, args }: MacroCall, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw error.with({
      message: `in the macro \`$(${name} ${args.join(" ")})\`, ${error.message}`,
      remedy: "if it is meant for the shell, write `\\$(`, which is `\\\\$(` in a Starlark string",
    });
  }
}
