// A runtime that times calls. Generated code is the same with it as without it.

import { type Globals, Namespace } from "../calls/namespace.ts";
import { BoundMethod } from "../runtime/attributes.ts";
import { attribute, entry, method, singleCall, withoutReceiver } from "../runtime/dispatch.ts";
import { type CodeFactory, type FunctionInfo, StarlarkFunction } from "../runtime/function.ts";
import { type Runtime, runtime } from "../runtime/runtime.ts";
import { callSpread } from "../runtime/spread.ts";
import { KeyTable } from "../values/key-table.ts";
import { isObject, type StarlarkObject, typeName, typeOf, type Value } from "../values/object.ts";
import { briefRepr } from "../values/repr.ts";
import { List } from "../values/sequences.ts";
import type { Frame, Profiler } from "./profiler.ts";

type FunctionParts = ConstructorParameters<typeof StarlarkFunction>;

const runtimes = new WeakMap<Profiler, Runtime>();

export function profilingRuntime(profiler: Profiler, globals: Globals): Runtime {
  const timing = runtimes.get(profiler) ?? {
    ...runtime,
    ...timedBuiltinCalls(profiler, globals),
    StarlarkFunction: timedFunctionClass(profiler),
  };
  runtimes.set(profiler, timing);
  return timing;
}

/** A function times itself, since builtins and the host call it too. */
function timedFunctionClass(profiler: Profiler): typeof StarlarkFunction {
  const compiling = profiler.frame("<compiling>");
  const frames = new WeakMap<FunctionInfo, Frame>();
  const timedFactory =
    (info: FunctionInfo, factory: CodeFactory): CodeFactory =>
    (defaults, types) => {
      const known = frames.get(info);
      if (known) return profiler.timed(known, factory(defaults, types));
      const { file, line } = info.home.source.place({ start: info.site, end: info.site });
      const frame = profiler.frame(info.name, `${file}:${line}`);
      frames.set(info, frame);
      return profiler.timed(frame, profiler.timed(compiling, factory)(defaults, types));
    };
  return class extends StarlarkFunction {
    constructor(...[info, defaults, types, factory, captured]: FunctionParts) {
      super(info, defaults, types, timedFactory(info, factory), captured);
    }
  };
}

type Calls = Pick<Runtime, "entry" | "method" | "callSpread" | "singleCall">;

function timedBuiltinCalls(profiler: Profiler, globals: Globals): Calls {
  const qualifiedNames = new Map<Value, string>();
  for (const [name, group] of globals) {
    if (!(group instanceof Namespace)) continue;
    for (const [at, member] of group.values.entries()) qualifiedNames.set(member, `${name}.${group.names[at]}`);
  }
  for (const value of globals.values()) qualifiedNames.delete(value);
  function timed<Code extends (...args: never[]) => unknown>(callee: Value, code: Code): Code {
    if (!isObject(callee) || callee instanceof StarlarkFunction) return code;
    if (callee instanceof BoundMethod) return timedMethod(callee.self, callee.method.name, code);
    return profiler.timed(profiler.frame(qualifiedNames.get(callee) ?? nameOf(callee)), code) as Code;
  }
  function timedMethod<Code extends (...args: never[]) => unknown>(object: Value, name: string, code: Code): Code {
    // Reading the clock would take longer than most of these methods do.
    if (typeof object === "string" || object instanceof List || object instanceof KeyTable) return code;
    return profiler.timed(profiler.frame(`${typeName(object)}.${name}`), code) as Code;
  }
  return {
    entry: (callee, shape, site) => timed(callee, entry(callee, shape, site)),
    singleCall: (callee, shape, site) => timed(callee, singleCall(callee, shape, site)),
    callSpread: (...args) => timed(args[0], callSpread)(...args),
    method(object, cache) {
      const { name } = cache.attribute;
      if (!typeOf(object).methods.has(name)) {
        const callee = attribute(object, cache.attribute);
        return withoutReceiver(timed(callee, entry(callee, cache.shape, cache.site)));
      }
      // Generated code may take the entry from the cache, so that is where the timed one goes.
      cache.owner = null;
      cache.entry = timedMethod(object, name, method(object, cache));
      return cache.entry;
    },
  };
}

function nameOf(callee: StarlarkObject): string {
  return "name" in callee && typeof callee.name === "string" ? callee.name : briefRepr(callee).replace(/\(.*/s, "");
}
