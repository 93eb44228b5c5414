// Renames a variable, function or parameter in all files that use it, or refuses.

import { FULL_DIALECT } from "@bk/starlark";
import type { Variable } from "@bk/starlark/lint/linted-file.ts";
import { recover } from "@bk/starlark/resolve/recover.ts";
import type { Call, FunctionNode, Name } from "@bk/starlark/syntax/ast.ts";
import { Source } from "@bk/starlark/syntax/source.ts";
import type { WorkspaceEdit } from "vscode-languageserver";
import { baseName } from "../project/paths.ts";
import { type ProjectFile, type Spot, spotIn, touches } from "./document.ts";
import { describeSpot, refuse, refuseUnsearched, toWorkspaceEdit } from "./renaming.ts";
import {
  filesMentioning,
  importsOf,
  keywordsNamed,
  ownerOf,
  readsOf,
  type StarlarkSymbol,
  spotsOf,
} from "./symbols.ts";
import { argumentOf, callsAt, callsIn, extentOf, functionsAround } from "./syntax.ts";
import type { View } from "./view.ts";

/** They pass `ctx` to their `impl` by position. */
const TAKE_IMPL = /^(rule|anon_rule|bxl_main|bxl\.main)$/;

/** They call a function with positional arguments, and keep it nowhere. */
const TAKE_CALLBACK = /^(sorted|min|max|map|filter)$/;

export function checkRenamable(view: View, { file, name, scope, variable }: StarlarkSymbol): void {
  if (scope === "predeclared" || variable.writes.length === 0) refuse(name, "no file that this one loads defines it");
  const firstWrite = file.statementAt(variable.writes[0].name.start);
  const isEarly = ({ start }: Name): boolean =>
    start < (firstWrite?.end ?? 0) && functionsAround(file, start).length === 0;
  // As in `genrule = wrap(genrule)`.
  if (scope === "global" && variable.reads.some(isEarly))
    refuse(name, "until this file assigns it, it is the prelude's");
  if (view.isExternal(file.path)) refuse(name, "it is in an external cell");
  refuseBroken(name, file);
}

export function renameSymbol(view: View, symbol: StarlarkSymbol, newName: string): WorkspaceEdit {
  const { file, name, variable } = symbol;
  checkRenamable(view, symbol);
  const {
    statements: [parsed],
    broken,
  } = recover(new Source("", newName), FULL_DIALECT);
  if (broken.length > 0 || parsed?.kind !== "name" || parsed.name !== newName)
    refuse(name, `\`${newName}\` is not a valid name`);
  if (newName === name) return { changes: {} };
  const spots = renameIn(file, variable, symbol, newName);
  if (symbol.scope === "global") spots.push(...renameImports(view, symbol, newName));
  spots.push(...renameKeywords(view, symbol, newName));
  return toWorkspaceEdit(
    view,
    spots.map((spot) => ({ ...spot, text: newName })),
  );
}

function refuseBroken(name: string, file: ProjectFile): void {
  const line = file.broken[0]?.error.place?.line;
  if (line) refuse(name, `${file.name}:${line} has a syntax error`);
}

/** It refuses if the new name is in use anywhere that the variable could be seen from. */
function renameIn(file: ProjectFile, variable: Variable, { name, scope }: StarlarkSymbol, newName: string): Spot[] {
  const spots = spotsOf(file, variable);
  if (variable.writes.length > 1 && variable.writes.some(({ how }) => how === "load"))
    refuse(name, `${file.name} both loads it and binds it again`);
  const statement = scope === "local" ? file.statementAt(spots[0].start) : undefined;
  const reach = statement ? extentOf(statement) : { start: 0, end: file.text.length };
  for (const [binding, other] of file.variables) {
    const clash =
      binding.name === newName ? spotsOf(file, other).find(({ start }) => touches(reach, start)) : undefined;
    // A local in another function hides nothing.
    const isApart =
      clash &&
      binding.scope === "local" &&
      !spots.some(({ start }) => file.statementAt(start) === file.statementAt(clash.start));
    if (clash && !isApart) refuse(name, `\`${newName}\` is already used at ${describeSpot(clash)}`);
  }
  return spots;
}

function renameImports(view: View, symbol: StarlarkSymbol, newName: string): Spot[] {
  const { file: home, name } = symbol;
  if (home.kind !== "module" || (name.startsWith("_") && newName.startsWith("_"))) return [];
  if (isImplicitlyLoaded(view, home)) refuse(name, `build files get the names of ${home.name} without a \`load\``);
  if (name.startsWith("_")) return [];
  const files = filesMentioning(view, name);
  refuseUnsearched(view, name, home, files);
  for (const file of files) if (file.text.includes(baseName(home.name))) refuseBroken(name, file);
  const imports = importsOf(view, symbol);
  if (imports.length > 0 && newName.startsWith("_"))
    refuse(name, `${imports[0].file.name} loads it, and a name that starts with \`_\` is private`);
  return imports.flatMap(({ file, exported, isAliased, variable }) =>
    isAliased || !variable ? spotIn(file, exported) : renameIn(file, variable, symbol, newName),
  );
}

function isImplicitlyLoaded({ loader, project, ctx }: View, { path }: ProjectFile): boolean {
  const prelude = loader.prelude(ctx);
  if (prelude?.cell === path.cell && prelude.path === path.path) return true;
  const settings = project
    .cells(ctx)
    .all.flatMap(({ name, external }) =>
      external ? [] : ["includes", "package_includes"].map((key) => project.value(ctx, name, "buildfile", key)),
    );
  return settings.some((setting) => setting?.includes(baseName(path.path)));
}

/** Callers may pass a parameter by name, so all of them must be in sight. */
function renameKeywords(view: View, parameter: StarlarkSymbol, newName: string): Spot[] {
  const { file, name, variable } = parameter;
  const { node, symbol: owner } = ownerOf(parameter) ?? {};
  if (!node) return [];
  if (!owner) {
    refuseLambdaCalls(view, parameter, node);
    return [];
  }
  if (owner.variable.writes.length > 1) refuse(name, `${file.name} binds \`${owner.name}\` more than once`);
  if (owner.scope === "global" && !owner.name.startsWith("_")) {
    if (isImplicitlyLoaded(view, file)) refuse(name, `build files call \`${owner.name}\` without a \`load\``);
    const files = filesMentioning(view, owner.name);
    refuseUnsearched(view, name, file, files);
    for (const each of files) refuseBroken(name, each);
  }
  const isFirst = node.parameters[0].name === variable.writes[0].name;
  return readsOf(view, owner).flatMap(({ file: user, read, call }) => {
    const where = describeSpot(spotIn(user, read));
    if (call && isFirst && isImplOf(user, call, read)) return [];
    if (call?.callee !== read)
      refuse(name, `\`${owner.name}\` is passed on at ${where}, so bk cannot see all of its calls`);
    if (call.args.namedRest) refuse(name, `the call at ${where} may pass it with \`**\``);
    if (call.args.names.includes(newName)) refuse(name, `the call at ${where} already passes \`${newName}\``);
    return keywordsNamed(user, call, name);
  });
}

/** A lambda is a value, so any call in the project may be one of it. */
function refuseLambdaCalls(view: View, { file, name }: StarlarkSymbol, lambda: FunctionNode): void {
  const isCallback = callsAt(file, lambda.start).some(
    ({ callee, args }) =>
      TAKE_CALLBACK.test(file.slice(callee)) && [...args.positional, ...args.named].includes(lambda),
  );
  if (isCallback) return;
  for (const user of [file, ...filesMentioning(view, name)]) {
    const call = callsIn(user.statements).find(({ args }) => args.names.includes(name));
    if (call) refuse(name, `the call at ${describeSpot(spotIn(user, call))} may pass it to the lambda by name`);
  }
}

function isImplOf(file: ProjectFile, call: Call, read: Name): boolean {
  return argumentOf(call, "impl") === read && TAKE_IMPL.test(file.slice(call.callee));
}
