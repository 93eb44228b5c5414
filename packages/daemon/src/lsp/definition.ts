// Where the label, load, name or source file under the cursor comes from.

import { StarlarkFunction, type Value } from "@bk/starlark";
import { type Call, isStringLiteral, type Statement } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { walk } from "@bk/starlark/syntax/walk.ts";
import type { Location } from "vscode-languageserver";
import { RuleValue } from "../loading/globals/rule.ts";
import type { TargetLabel } from "../project/labels.ts";
import { baseName, type CellPath, parentPath, resolvePath } from "../project/paths.ts";
import { type ProjectFile, type Spot, spotIn, touches } from "./document.ts";
import { Inference } from "./inference.ts";
import { exportOf, type StarlarkSymbol, symbolAt } from "./symbols.ts";
import {
  callsAt,
  callsIn,
  contentOf,
  extentOf,
  functionsAround,
  keywordAt,
  keywordsOf,
  loadsOf,
  nameGivenIn,
  nodesAt,
} from "./syntax.ts";
import { unlessFaulty, type View } from "./view.ts";
import { patternOf, targetAt, wordAt } from "./written-labels.ts";

export async function definition(view: View, file: ProjectFile, offset: number): Promise<Location | undefined> {
  const module = loadsOf(file).find((load) => touches(load.module, offset))?.module;
  if (module) return startOf(view, view.moduleLoadedBy(file, module.text));
  const word = wordAt(file, offset);
  const target = await targetAt(view, file, offset);
  if (word && !target) {
    const pkg = patternOf(view, file, word.text)?.pkg;
    const path = pkg ? view.loader.tree.buildFile(view.ctx, pkg) : word.text;
    const { cell, path: directory } = pkg ?? file.directory;
    const resolved = path ? resolvePath(directory, path) : undefined;
    return resolved === undefined ? undefined : startOf(view, { cell, path: resolved });
  }
  const spot = target ? await declarationOf(view, target.label) : await definitionOfName(view, file, offset);
  return spot && view.location(spot);
}

function startOf(view: View, path: CellPath | undefined): Location | undefined {
  const siblings =
    path && unlessFaulty(() => view.loader.tree.entries(view.ctx, { cell: path.cell, path: parentPath(path.path) }));
  if (!path || !siblings?.files.includes(baseName(path.path))) return undefined;
  const start = { line: 0, character: 0 };
  return { uri: view.uriOf(path), range: { start, end: start } };
}

/** The name in the build file's call of a rule or macro, or the line of a manifest. */
export async function declarationOf(view: View, { pkg, name }: TargetLabel): Promise<Spot | undefined> {
  const { file, result } = (await view.draft(pkg)) ?? {};
  const spot = view.spotOf(result?.derivedFrom.get(name) ?? result?.calls.get(name)?.[0].place());
  if (!file || (spot && spot.file !== file)) return spot;
  // A call that has a mistake declares nothing, but its text still tells.
  const call = spot
    ? callsAt(file, spot.start).findLast(({ start }) => start === spot.start)
    : callsIn(file.statements).find(
        (each) => each.args.names.includes("name") && nameGivenIn(file, each)?.text === name,
      );
  const given = call && nameGivenIn(file, call);
  return given ? spotIn(file, given) : spot;
}

async function definitionOfName(view: View, file: ProjectFile, offset: number): Promise<Spot | undefined> {
  const keyword = keywordAt(file, offset);
  if (keyword) return definitionOfParameter(view, file, keyword.call, keyword.name);
  const dot = nodesAt(file, offset).findLast((node) => node.kind === "dot" && offset > node.site);
  if (dot?.kind === "dot") {
    const inference = await Inference.of(view, file);
    const rule = inference.infer(dot.object).rules?.find((each) => each.rule.attribute(dot.name));
    if (rule) return fieldOf(view, definitionOfValue(view, rule), dot.name);
    const object = dot.object.kind === "name" ? symbolAt(view, file, dot.object.start) : undefined;
    return (
      definitionOfValue(view, inference.infer(dot).value) ?? fieldOf(view, object && firstWrite(view, object), dot.name)
    );
  }
  const symbol = symbolAt(view, file, offset);
  if (symbol?.scope !== "predeclared") return symbol && firstWrite(view, symbol);
  const value = (await Inference.of(view, file)).predeclared.get(symbol.name);
  const prelude = view.loader.prelude(view.ctx);
  return definitionOfValue(view, value) ?? globalIn(prelude && view.file(prelude), symbol.name);
}

function firstWrite(view: View, { file, variable, written }: StarlarkSymbol): Spot | undefined {
  const [write] = variable.writes;
  const loaded = write?.how === "load" ? exportOf(view, file, write.module, write.exported, written) : undefined;
  return loaded ? globalIn(loaded.file, loaded.name) : write && spotIn(file, write.name);
}

function globalIn(file: ProjectFile | undefined, name: string): Spot | undefined {
  const write = file?.global(name)?.writes[0];
  return file && write && spotIn(file, write.name);
}

function definitionOfValue(view: View, value: Value | undefined): Spot | undefined {
  // Meta's prelude makes its rules in a loop, so that no variable is named after them.
  if (value instanceof RuleValue)
    return globalIn(view.file(value.rule.module), value.rule.name) ?? definitionOfValue(view, value.rule.impl);
  if (!(value instanceof StarlarkFunction)) return undefined;
  const { source, site } = value.definition;
  const spot = view.spotOf(source.place({ start: site, end: site }));
  const def = spot && nodesAt(spot.file, spot.start).find((node) => node.kind === "def");
  return spot && def ? spotIn(spot.file, def.target) : spot;
}

/** It follows a macro's `**kwargs`. `seen` are the macros that led here. */
async function definitionOfParameter(
  view: View,
  file: ProjectFile,
  call: Call,
  name: string,
  seen = new Set<Value | undefined>(),
): Promise<Spot | undefined> {
  const owner = (await Inference.of(view, file)).infer(call.callee).value;
  const spot = seen.has(owner) ? undefined : definitionOfValue(view, owner);
  if (!spot || owner instanceof RuleValue) return fieldOf(view, spot, name) ?? spot;
  seen.add(owner);
  const macro = functionsAround(spot.file, spot.start).at(-1);
  const parameter = macro?.parameters.find((each) => each.name.name === name);
  if (parameter) return spotIn(spot.file, parameter.name);
  for (const inner of callsIn(macro?.body ?? [])) {
    const found = inner.args.namedRest && (await definitionOfParameter(view, spot.file, inner, name, seen));
    if (found && found.file.slice(found) === name) return found;
  }
  return spot;
}

/**
 * A key or a named argument in the statement that defines something, such as an attribute or a struct's field. Rules
 * share their attributes, so it also looks in the variables that the statement uses.
 */
function fieldOf(view: View, owner: Spot | undefined, name: string): Spot | undefined {
  const owners = owner ? [owner] : [];
  const seen = new Set<Statement>();
  for (const { file, start } of owners) {
    const statement = file.statementAt(start);
    if (statement?.kind !== "assign" || !touches(extentOf(statement), start) || seen.has(statement)) continue;
    seen.add(statement);
    const keys: Span[] = [];
    const keywords: Span[] = [];
    walk([statement.value], (node) => {
      if (node.kind === "dict") keys.push(...node.keys.filter((key) => isStringLiteral(key) && key.value === name));
      if (node.kind === "call") keywords.push(...keywordsOf(file, node).filter((keyword) => keyword.name === name));
      const symbol = node.kind === "name" ? symbolAt(view, file, node.start) : undefined;
      const used = symbol && firstWrite(view, symbol);
      if (used) owners.push(used);
    });
    const found = keys.length > 0 ? contentOf(file, keys[0]) : keywords[0];
    if (found) return spotIn(file, found);
  }
  return undefined;
}
