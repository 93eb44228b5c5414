// Compiles a file to plain data that depends only on its text and dialect, and so can be stored.

import { createHash } from "node:crypto";
import { type ModuleLayout, ModuleScope } from "../resolve/module-scope.ts";
import { Resolver } from "../resolve/resolve.ts";
import type { Binding, Statement, StringToken } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { parseFile } from "../syntax/parse.ts";
import type { Source } from "../syntax/source.ts";
import { generateFunction } from "./functions.ts";
import { asLiteralCall, type LiteralCall } from "./literal-calls.ts";
import { generateStatement, generateStore } from "./statements.ts";
import { Unit } from "./unit.ts";

/** Part of every key. Raise it with any change to generated code, to the runtime's names, or to `CompiledFile`. */
const FORMAT_VERSION = 4;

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
  /** Each run of consecutive ones. */
  readonly literalCalls: readonly (readonly LiteralCall[])[];
  readonly code: string;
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
  return { layout: scope.layout, loads, ...generateTopLevel(new Unit(dialect), statements) };
}

/** The bodies of unindented functions are left out: they are generated when they are first called. */
function generateTopLevel(unit: Unit, statements: readonly Statement[]): Pick<CompiledFile, "code" | "literalCalls"> {
  const literalCalls: LiteralCall[][] = [];
  let run: LiteralCall[] | undefined;
  let body = "";
  let loads = 0;
  for (const node of statements) {
    const call = asLiteralCall(node);
    if (!call) run = undefined;
    if (call && run) run.push(call);
    else if (call) {
      run = [call];
      body += `M.runLiteralCalls(${literalCalls.push(run) - 1});`;
    } else if (node.kind === "load") body += `M.load(${loads++});`;
    else if (node.kind === "def") {
      body += generateStore(
        unit,
        node.target,
        generateFunction(unit, node.value, `M.deferred(${node.start})`),
        node.site,
      );
    } else body += generateStatement(unit, node, () => "");
  }
  return { literalCalls, code: unit.finish(body) };
}

export function compileFileCached(source: Source, dialect: Dialect, cache: CodeCache): CompiledFile {
  const settings = `${FORMAT_VERSION} ${dialect.def} ${dialect.topLevelControl} ${dialect.types}\n`;
  const key = createHash("sha256").update(settings).update(source.text).digest("hex");
  const stored = parseEntry(cache.get(key));
  if (stored) return stored;
  const compiled = compileFile(source, dialect);
  cache.put(key, JSON.stringify(compiled));
  return compiled;
}

/** A torn entry is a miss. */
function parseEntry(entry: string | undefined): CompiledFile | undefined {
  try {
    return entry === undefined ? undefined : JSON.parse(entry);
  } catch {
    return undefined;
  }
}
