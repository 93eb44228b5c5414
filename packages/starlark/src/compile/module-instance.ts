// One run of a compiled file: the values of its globals, and the services that its generated code calls.

import { didYouMean } from "@bk/diagnostics";
import type { Globals } from "../calls/namespace.ts";
import { at, state } from "../calls/thread.ts";
import type { Profiler } from "../profile/profiler.ts";
import { profilingRuntime } from "../profile/timed-runtime.ts";
import { ModuleScope } from "../resolve/module-scope.ts";
import { Resolver } from "../resolve/resolve.ts";
import type { CodeFactory, FunctionHome, SuspendableFactory } from "../runtime/function.ts";
import { type Runtime, runtime } from "../runtime/runtime.ts";
import type { Binding, FunctionNode } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { CallSite } from "../syntax/locate.ts";
import { parseDefAt, parseFile } from "../syntax/parse.ts";
import type { Source } from "../syntax/source.ts";
import { freeze, isObject, type Value } from "../values/object.ts";
import type { CompiledFile } from "./compiled-file.ts";
import { generateCodeFactory } from "./functions.ts";
import { newUnit } from "./statements.ts";
import { runUnit, type Unit, type UnitHost } from "./unit.ts";

/** A file that has run. All its values are frozen. */
export interface Module {
  readonly file: string;
  /** What another file can load: not names that start with `_`, nor those that this file only loaded. */
  readonly exports: Globals;
  /** The remedy to show when a `load` names a missing symbol and there is no spelling suggestion. */
  readonly advice?: string;
  /** Every global, private and loaded ones too. */
  readonly globals: Globals;
}

export interface Environment {
  /** Predeclared names. Include `standardGlobals`. */
  readonly globals: Globals;
  /** More predeclared names, which a file may also reassign. They hide `globals`, and later ones hide earlier ones. */
  readonly imports?: readonly Globals[];
  /** One for each of `Program.loads`, in that order. */
  readonly loads?: readonly (Pick<Module, "exports"> & Partial<Module>)[];
  /** Times the calls that this module makes, and every call of its functions. */
  readonly profiler?: Profiler;
}

export class ModuleInstance implements UnitHost, FunctionHome {
  readonly runtime: Runtime;
  readonly slots: (Value | undefined)[];
  /** The slots that may still change. */
  private readonly unsettled: Set<number>;
  private scope: ModuleScope | undefined;
  /** By site. Only a file whose functions a script calls has them. */
  private functions: Map<number, FunctionNode> | undefined;

  constructor(
    readonly source: Source,
    private readonly dialect: Dialect,
    private readonly compiled: Omit<CompiledFile, "topLevel">,
    private readonly environment: Environment,
  ) {
    const { names, globalCount, reassigned } = compiled.layout;
    const { globals, imports = [], profiler } = environment;
    this.runtime = profiler ? profilingRuntime(profiler, globals) : runtime;
    this.unsettled = new Set(reassigned);
    this.slots = names.map((name, slot) => {
      const imported = imports.findLast((table) => table.has(name))?.get(name);
      if (slot < globalCount) {
        if (imported !== undefined) this.unsettled.add(slot);
        return imported;
      }
      const value = imported === undefined ? globals.get(name) : imported;
      return value === undefined ? this.failUndefined(slot) : value;
    });
  }

  load(position: number): void {
    const { module, symbols } = this.compiled.loads[position];
    const loaded = this.environment.loads?.[position];
    if (!loaded) throw new Error(`the host gave ${this.source.file} no module for ${module.text}`);
    for (const { slot, exported } of symbols) {
      const name = exported.text;
      const value = loaded.exports.get(name);
      this.slots[slot] = value;
      if (value !== undefined) continue;
      at(exported.start);
      let remedy = didYouMean(name, loaded.exports.keys()) ?? loaded.advice;
      if (name.startsWith("_")) remedy = "a name that starts with `_` is private to its file";
      else if (loaded.globals?.has(name)) remedy = "that file only loads it; load it from the file that defines it";
      this.source.fail(exported, `\`${module.text}\` does not export \`${name}\``, remedy);
    }
  }

  assign(slot: number, value: Value, site: number): void {
    this.slots[slot] = value;
    if (!isObject(value) || !value.exportAs) return;
    at(site);
    value.exportAs(this.compiled.layout.names[slot], state.thread);
  }

  /** The code of the `def` at `offset`. It is generated at the first call, when most globals have their values. */
  deferred(offset: number): CodeFactory {
    return (defaults, types) => {
      const node = parseDefAt(this.source, offset).value;
      this.scope ??= new ModuleScope(this.compiled.layout);
      new Resolver(this.source, this.dialect, this.scope).function(node);
      const unit = this.newUnit();
      const code = unit.finish(`return${generateCodeFactory(unit, node, false, types)}`);
      return (runUnit(code, this, unit.constants) as CodeFactory)(defaults, types);
    };
  }

  suspendable(site: number): SuspendableFactory {
    if (!this.functions) {
      const resolver = new Resolver(this.source, this.dialect, new ModuleScope());
      resolver.file(parseFile(this.source));
      this.functions = new Map(resolver.functions.map((node) => [node.site, node]));
    }
    const node = this.functions.get(site) as FunctionNode;
    const unit = this.newUnit();
    unit.captured = node.captured;
    const code = unit.finish(`return(C)=>${generateCodeFactory(unit, node, true)}`);
    return runUnit(code, this, unit.constants) as SuspendableFactory;
  }

  private newUnit(): Unit {
    return newUnit(this.dialect, ({ index }: Binding) => (this.unsettled.has(index) ? undefined : this.slots[index]));
  }

  /** Freezes the globals. */
  finish(): Module {
    const { names, globalCount } = this.compiled.layout;
    const loaded = new Set(this.compiled.layout.loaded);
    const globals = new Map<string, Value>();
    const exports = new Map<string, Value>();
    for (let slot = 0; slot < globalCount; slot++) {
      const value = this.slots[slot];
      if (value === undefined) continue;
      globals.set(names[slot], freeze(value));
      if (!names[slot].startsWith("_") && !loaded.has(slot)) exports.set(names[slot], value);
    }
    this.unsettled.clear();
    return { file: this.source.file, exports, globals };
  }

  private failUndefined(slot: number): never {
    const { names, globalCount, firstUses } = this.compiled.layout;
    const { globals, imports = [] } = this.environment;
    const start = firstUses[slot - globalCount];
    const name = names[slot];
    const nearby = new CallSite(this.source, start).namesAssignedNearby();
    const known = [nearby, names.slice(0, globalCount), ...[...imports, globals].map((table) => [...table.keys()])];
    return this.source.fail(
      { start, end: start + name.length },
      `\`${name}\` is not defined`,
      didYouMean(name, known.flat()),
    );
  }
}
