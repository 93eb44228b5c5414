// Finds names that are undefined, unused or hidden.

import { didYouMean } from "@bk/diagnostics";
import { standardGlobals } from "../library/standard-globals.ts";
import type { Binding } from "../syntax/ast.ts";
import type { LintedFile, Variable, VariableWrite } from "./linted-file.ts";

export function checkNames(file: LintedFile): void {
  const globals = new Map<string, VariableWrite>();
  for (const [{ scope, name }, { writes }] of file.variables) {
    if (scope === "global" && writes.length > 0) globals.set(name, writes[0]);
  }
  for (const [binding, variable] of file.variables) {
    if (variable.writes.length === 0) checkDefined(file, binding, variable);
    else {
      checkUsed(file, binding, variable);
      checkShadowing(file, binding, variable, globals);
    }
  }
  checkLoads(file);
}

function checkDefined(file: LintedFile, { name, scope }: Binding, { reads }: Variable): void {
  if (scope !== "local" && file.predeclared.has(name)) return;
  const defined = [...file.variables].flatMap(([binding, { writes }]) => (writes.length > 0 ? binding.name : []));
  const remedy = didYouMean(name, [...defined, ...file.predeclared.keys()]);
  for (const read of reads) file.report("undefined-name", read, `\`${name}\` is not defined`, remedy);
}

function checkUsed(file: LintedFile, { name, scope }: Binding, { writes, reads }: Variable): void {
  if (reads.length > 0) return;
  const [first] = writes;
  for (const write of writes) {
    if (write.how === "load") file.report("unused-load", write.name, `\`${name}\` is loaded but never used`);
  }
  if (first.how === "load" || first.how === "parameter" || name === "_") return;
  // Another file may load a public global, and `_` marks a local as unused on purpose.
  if (name.startsWith("_") !== (scope === "global")) return;
  const remedy = scope === "local" ? `remove it, or name it \`_${name}\`` : undefined;
  file.report("unused-variable", first.name, `\`${name}\` is never used`, remedy);
}

function checkShadowing(
  file: LintedFile,
  { name, scope }: Binding,
  { writes }: Variable,
  globals: ReadonlyMap<string, VariableWrite>,
): void {
  if (name === "_") return;
  const [first] = writes;
  const describe = ({ how, name }: VariableWrite): string =>
    `the ${how === "load" ? "load" : "definition"} on line ${file.source.place(name).line}`;
  const hides = (write: VariableWrite, what: string): void =>
    file.report("shadowed-name", write.name, `\`${name}\` hides ${what}`);
  const global = scope === "local" ? globals.get(name) : undefined;
  if (global) hides(first, describe(global));
  // Callers depend on a parameter's name, and `type` or `dir` is often the best one.
  else if (standardGlobals.has(name) && first.how !== "parameter") hides(first, "a builtin");
  if (scope !== "global") return;
  for (const write of writes.slice(1)) {
    // `assigned` is false where the first may not have run, as in two branches of an `if`.
    if (write.name.assigned && (first.how !== "assignment" || write.how !== "assignment"))
      hides(write, describe(first));
  }
}

function checkLoads({ statements, modules, report }: LintedFile): void {
  for (const statement of statements) {
    if (statement.kind !== "load") continue;
    const { module, symbols } = statement;
    const exports = modules.get(module.text);
    if (typeof exports === "string") report("broken-load", module, exports);
    if (typeof exports !== "object") continue;
    for (const { exported } of symbols) {
      if (exports.has(exported.text)) continue;
      const remedy = didYouMean(exported.text, exports.keys());
      report("undefined-name", exported, `\`${module.text}\` does not export \`${exported.text}\``, remedy);
    }
  }
}
