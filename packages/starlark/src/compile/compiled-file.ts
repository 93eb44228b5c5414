// Compiles a file to plain data that depends only on its text and dialect, and so can be stored.

import { createHash } from "node:crypto";
import { type ModuleLayout, ModuleScope } from "../resolve/module-scope.ts";
import { Resolver } from "../resolve/resolve.ts";
import type { Binding, StringToken } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { parseFile } from "../syntax/parse.ts";
import { Source } from "../syntax/source.ts";
import { newUnit } from "./statements.ts";
import { type CompiledTopLevel, compileTopLevel } from "./top-level.ts";

/** Part of every key. Raise it with any change to generated code, to the runtime's names, or to `CompiledFile`. */
const FORMAT_VERSION = 10;

/**
 * Keeps compiled files between processes. A key is a hex digest of the text, the dialect and the format's version.
 * Entries are run as code: keep them where only the user can write.
 */
export interface CodeCache {
  get(key: string): string | undefined;
  put(key: string, entry: string): void;
}

export interface CompiledLoad {
  readonly module: StringToken;
  readonly symbols: readonly { readonly slot: number; readonly exported: StringToken }[];
}

export interface CompiledFile {
  readonly layout: ModuleLayout;
  readonly loads: readonly CompiledLoad[];
  readonly topLevel: CompiledTopLevel;
}

export function compileFile(source: Source, dialect: Dialect): CompiledFile {
  const statements = parseFile(source);
  const scope = new ModuleScope();
  new Resolver(source, dialect, scope).file(statements);
  const loads = statements
    .filter((statement) => statement.kind === "load")
    .map(({ module, symbols }) => ({
      module,
      symbols: symbols.map(({ local, exported }) => ({ slot: (local.binding as Binding).index, exported })),
    }));
  return { layout: scope.layout, loads, topLevel: compileTopLevel(newUnit(dialect), statements) };
}

/** What a `CodeCache` would keep for the text. It needs none of the runtime, so another thread can do it. */
export function compileToEntry(text: string, dialect: Dialect): string {
  return JSON.stringify(compileFile(new Source("", text), dialect));
}

export function cacheKey(source: Source, dialect: Dialect): string {
  const settings = `${FORMAT_VERSION} ${dialect.def} ${dialect.topLevelControl} ${dialect.types}\n`;
  return createHash("sha256").update(settings).update(source.text).digest("hex");
}

/** A truncated entry is a cache miss. */
export function parseEntry(entry: string | undefined): CompiledFile | undefined {
  try {
    return entry === undefined ? undefined : JSON.parse(entry);
  } catch {
    return undefined;
  }
}
