// The variable or function under the cursor, and its uses in all files.

import type { Variable } from "@bk/starlark/lint/linted-file.ts";
import type { Binding, Call, FunctionNode, LoadStatement, Name } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { type ProjectFile, type Spot, spotIn, touches } from "./document.ts";
import {
  callsAt,
  contentOf,
  functionsAround,
  type Keyword,
  keywordAt,
  keywordsOf,
  loadsOf,
  nodesAt,
} from "./syntax.ts";
import type { View } from "./view.ts";

export interface StarlarkSymbol {
  /** The one that defines it. For a predeclared name, the one with the cursor. */
  readonly file: ProjectFile;
  readonly name: string;
  /** An alias is the `b` of `load(":f.bzl", b = "a")`. */
  readonly scope: Binding["scope"] | "alias";
  readonly variable: Variable;
  /** Under the cursor. */
  readonly written: Span;
}

/** How one file loads a symbol. */
export interface Import {
  readonly file: ProjectFile;
  readonly exported: Span;
  readonly isAliased: boolean;
  readonly variable: Variable | undefined;
}

export function nameAt(file: ProjectFile, offset: number): Name | undefined {
  return nodesAt(file, offset).findLast((node) => node.kind === "name");
}

/** A name that is loaded without an alias stands for the symbol of the loaded file. */
export function symbolAt(view: View, file: ProjectFile, offset: number): StarlarkSymbol | undefined {
  for (const { module, symbols } of loadsOf(file)) {
    const exported = symbols.find((symbol) => touches(symbol.exported, offset))?.exported;
    if (exported) return exportOf(view, file, module.text, exported.text, contentOf(file, exported));
  }
  const keyword = keywordAt(file, offset);
  if (keyword) return parameterOf(view, file, keyword);
  const node = nameAt(file, offset);
  const variable = node?.binding && file.variables.get(node.binding);
  if (!node?.binding || !variable || node.name === "") return undefined;
  const [write] = variable.writes;
  const symbol = { file, name: node.name, scope: node.binding.scope, variable, written: node };
  if (write?.how !== "load") return symbol;
  return isQuoted(file, write.name)
    ? exportOf(view, file, write.module, write.exported, node)
    : { ...symbol, scope: "alias" };
}

/** The parameter that a named argument is for, if the call names a `def`. */
function parameterOf(view: View, from: ProjectFile, keyword: Keyword): StarlarkSymbol | undefined {
  const { callee } = keyword.call;
  const called = callee.kind === "name" ? symbolAt(view, from, callee.start) : undefined;
  const first = called?.variable.writes[0];
  const owner = first?.how === "load" ? exportOf(view, from, first.module, first.exported, keyword) : called;
  const write = owner?.variable.writes[0];
  if (!owner || write?.how !== "def") return undefined;
  const binding = namedParameters(write.value).find(({ name }) => name === keyword.name)?.binding;
  const variable = binding && owner.file.variables.get(binding);
  return variable && { file: owner.file, name: keyword.name, scope: "local", variable, written: keyword };
}

function namedParameters({ parameters }: FunctionNode): Name[] {
  return parameters.flatMap(({ kind, name }) => (kind === "either" || kind === "named" ? name : []));
}

/** For a parameter that can be passed by name: its function, and unless that is a lambda, the function's name. */
export function ownerOf({
  file,
  variable,
}: StarlarkSymbol): { node: FunctionNode; symbol?: StarlarkSymbol } | undefined {
  const [write] = variable.writes;
  if (write?.how !== "parameter") return undefined;
  const node = functionsAround(file, write.name.start).find((each) => namedParameters(each).includes(write.name));
  if (!node) return undefined;
  for (const [{ name, scope }, own] of file.variables) {
    if (own.writes.some((each) => each.how === "def" && each.value === node))
      return { node, symbol: { file, name, scope, variable: own, written: write.name } };
  }
  return { node };
}

/** Each place in the project that reads the symbol, with the innermost call around it. */
export function readsOf(view: View, symbol: StarlarkSymbol): { file: ProjectFile; read: Name; call?: Call }[] {
  return [symbol, ...importsOf(view, symbol)].flatMap(({ file, variable }) =>
    (variable?.reads ?? []).map((read) => ({ file, read, call: callsAt(file, read.start).at(0) })),
  );
}

export function keywordsNamed(file: ProjectFile, call: Call, name: string): Spot[] {
  return keywordsOf(file, call).flatMap((keyword) => (keyword.name === name ? spotIn(file, keyword) : []));
}

export function exportOf(
  view: View,
  from: ProjectFile,
  module: string,
  name: string,
  written: Span,
): StarlarkSymbol | undefined {
  const file = view.fileLoadedBy(from, module);
  const variable = file && /\.(bzl|bxl)$/.test(file.name) ? file.global(name) : undefined;
  return file && variable?.writes.length ? { file, name, scope: "global", variable, written } : undefined;
}

/** Without an alias, the string in a `load` serves as the name. */
function isQuoted(file: ProjectFile, name: Name): boolean {
  return file.slice(name) !== name.name;
}

/** In the order of the text. */
export function spotsOf(file: ProjectFile, { writes, reads }: Variable): Spot[] {
  const names = [...writes.map(({ name }) => name), ...reads].sort((a, b) => a.start - b.start);
  return names.map((name) => spotIn(file, isQuoted(file, name) ? contentOf(file, name) : name));
}

/** Nothing for a symbol that no file can load. */
export function importsOf(view: View, { file: home, name, scope }: StarlarkSymbol): Import[] {
  if (scope !== "global" || home.kind !== "module" || name.startsWith("_")) return [];
  return filesMentioning(view, name).flatMap((file) => {
    const loadsHome = ({ module }: LoadStatement): boolean => {
      const loaded = view.fileLoadedBy(file, module.text);
      return loaded !== undefined && view.realPath(loaded) === view.realPath(home);
    };
    const symbols = loadsOf(file).flatMap((load) =>
      load.symbols.filter(({ exported }) => exported.text === name && loadsHome(load)),
    );
    return symbols.map(({ local, exported }) => ({
      file,
      exported: contentOf(file, exported),
      isAliased: !isQuoted(file, local),
      variable: file.global(local.name),
    }));
  });
}

export function filesMentioning(view: View, name: string): ProjectFile[] {
  return view.survey().files.filter(({ text }) => text.includes(name));
}

export function referencesToSymbol(view: View, symbol: StarlarkSymbol, withDeclaration: boolean): Spot[] {
  const { file, name, scope, variable } = symbol;
  if (scope === "predeclared") {
    return [...new Set([file, ...filesMentioning(view, name)])].flatMap((each) => {
      const found = each.global(name);
      return found?.writes.length === 0 ? spotsOf(each, found) : [];
    });
  }
  const own = spotsOf(file, { ...variable, writes: variable.writes.slice(withDeclaration ? 0 : 1) });
  const imported = importsOf(view, symbol).flatMap(({ file, exported, isAliased, variable }) => [
    ...(isAliased ? [spotIn(file, exported)] : []),
    ...(variable ? spotsOf(file, variable) : []),
  ]);
  const owner = ownerOf(symbol)?.symbol;
  const keywords = (owner ? readsOf(view, owner) : []).flatMap(({ file, read, call }) =>
    call?.callee === read ? keywordsNamed(file, call, name) : [],
  );
  return [...own, ...imported, ...keywords];
}
