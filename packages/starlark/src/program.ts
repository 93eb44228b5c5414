// A compiled file, ready to run.

import type { Place } from "@bk/diagnostics";
import { enter, state, type Thread } from "./calls/thread.ts";
import { type CodeCache, type CompiledFile, cacheKey, compileFile, parseEntry } from "./compile/compiled-file.ts";
import { type Environment, type Module, ModuleInstance } from "./compile/module-instance.ts";
import { runTopLevel } from "./compile/top-level-run.ts";
import type { StringToken } from "./syntax/ast.ts";
import { type Dialect, FULL_DIALECT } from "./syntax/dialect.ts";
import { Source } from "./syntax/source.ts";

export type { CodeCache, Environment, Module };

export interface CompileOptions {
  /** `FULL_DIALECT` by default. */
  readonly dialect?: Dialect;
  readonly cache?: CodeCache;
}

export class Load {
  /** The first argument of `load`, as written. */
  readonly module: string;

  constructor(
    private readonly source: Source,
    private readonly token: StringToken,
    /** As the loaded file calls them. */
    readonly names: readonly string[],
  ) {
    this.module = token.text;
  }

  get place(): Place {
    return this.source.place(this.token);
  }
}

export class Program {
  readonly loads: readonly Load[];

  constructor(
    /** The same object as `CallSite.source` for calls in this file. */
    readonly source: Source,
    private readonly dialect: Dialect,
    private readonly compiled: CompiledFile,
  ) {
    this.loads = compiled.loads.map(
      ({ module, symbols }) =>
        new Load(
          source,
          module,
          symbols.map(({ exported }) => exported.text),
        ),
    );
  }

  get file(): string {
    return this.source.file;
  }

  /** A program can run any number of times. An undefined name is reported before anything runs. */
  run(thread: Thread, environment: Environment): Module {
    // The instance lives as long as the module's functions, and has no use for the top level.
    const { layout, loads, topLevel } = this.compiled;
    const instance = new ModuleInstance(this.source, this.dialect, { layout, loads }, environment);
    const runFile = (): Module => {
      enter(state.site, this.source);
      runTopLevel(instance, topLevel);
      return instance.finish();
    };
    const { profiler } = environment;
    return thread.run(profiler ? profiler.timed(profiler.frame("<module>", this.file), runFile) : runFile);
  }
}

/** Lets a host choose how to get a program: from the cache, by compiling, or from another thread's result. */
export class Compilation {
  private readonly source: Source;
  private readonly key: string;

  constructor(
    file: string,
    readonly text: string,
    readonly dialect: Dialect,
    private readonly cache?: CodeCache,
  ) {
    this.source = new Source(file, text);
    this.key = cache ? cacheKey(this.source, dialect) : "";
  }

  fromCache(): Program | undefined {
    const stored = parseEntry(this.cache?.get(this.key));
    return stored && new Program(this.source, this.dialect, stored);
  }

  /** Fails with the first syntax error. */
  compile(): Program {
    const compiled = compileFile(this.source, this.dialect);
    this.cache?.put(this.key, JSON.stringify(compiled));
    return new Program(this.source, this.dialect, compiled);
  }

  /** Takes what `compileToEntry` made of the same text and dialect. */
  adopt(entry: string): Program {
    this.cache?.put(this.key, entry);
    return new Program(this.source, this.dialect, JSON.parse(entry));
  }
}

/** Fails with the first syntax error. `file` is the name that errors show. */
export function compile(file: string, text: string, { dialect = FULL_DIALECT, cache }: CompileOptions = {}): Program {
  const compilation = new Compilation(file, text, dialect, cache);
  return compilation.fromCache() ?? compilation.compile();
}
