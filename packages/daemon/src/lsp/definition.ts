// Where the label, load, name or source file under the cursor comes from.

import { StarlarkFunction, type Value } from "@bk/starlark";
import { isStringLiteral } from "@bk/starlark/syntax/ast.ts";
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
  type Keyword,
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
  if (keyword) return definitionOfParameter(view, await Inference.of(view, file), keyword);
  const dot = nodesAt(file, offset).findLast((node) => node.kind === "dot" && offset > node.site);
  if (dot?.kind === "dot") {
    const inference = await Inference.of(view, file);
    const object = dot.object.kind === "name" ? symbolAt(view, file, dot.object.start) : undefined;
    return definitionOfValue(view, inference.infer(dot).value) ?? fieldOf(object && firstWrite(view, object), dot.name);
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

function definitionOfParameter(view: View, inference: Inference, { call, name }: Keyword): Spot | undefined {
  const owner = inference.infer(call.callee).value;
  const spot = definitionOfValue(view, owner);
  if (!spot || owner instanceof RuleValue) return fieldOf(spot, name) ?? spot;
  const parameter = functionsAround(spot.file, spot.start)
    .at(-1)
    ?.parameters.find((each) => each.name.name === name);
  return parameter ? spotIn(spot.file, parameter.name) : spot;
}

/** A key or a named argument in the statement that defines something, such as an attribute or a struct's field. */
function fieldOf(owner: Spot | undefined, name: string): Spot | undefined {
  const statement = owner?.file.statementAt(owner.start);
  if (!owner || statement?.kind !== "assign" || !touches(extentOf(statement), owner.start)) return undefined;
  const { file } = owner;
  const found: Spot[] = [];
  walk([statement], (node) => {
    const keys = node.kind === "dict" ? node.keys.filter((key) => isStringLiteral(key) && key.value === name) : [];
    const keywords = node.kind === "call" ? keywordsOf(file, node).filter((keyword) => keyword.name === name) : [];
    found.push(...keys.map((key) => spotIn(file, contentOf(file, key))), ...keywords.map((each) => spotIn(file, each)));
  });
  return found[0];
}
