// A runtime that times calls. Generated code is the same with it as without it.

import { Namespace } from "../calls/namespace.ts";
import { attribute, entry, method, withoutReceiver } from "../runtime/dispatch.ts";
import { type CodeFactory, type FunctionInfo, StarlarkFunction } from "../runtime/function.ts";
import { type Runtime, runtime } from "../runtime/index.ts";
import { callSpread } from "../runtime/spread.ts";
import { KeyTable } from "../values/key-table.ts";
import { isObject, type StarlarkObject, typeOf, type Value } from "../values/object.ts";
import { briefRepr } from "../values/repr.ts";
import { List } from "../values/sequences.ts";
import type { Frame, Profiler } from "./profiler.ts";

type FunctionParts = ConstructorParameters<typeof StarlarkFunction>;

const runtimes = new WeakMap<Profiler, Runtime>();

export function profilingRuntime(profiler: Profiler): Runtime {
  const timing = runtimes.get(profiler) ?? {
    ...runtime,
    ...timedBuiltinCalls(profiler),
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

function timedBuiltinCalls(profiler: Profiler): Pick<Runtime, "entry" | "method" | "callSpread"> {
  function timed<Code extends (...args: never[]) => unknown>(callee: Value, code: Code, name?: string): Code {
    if (!isObject(callee) || callee instanceof StarlarkFunction) return code;
    return profiler.timed(profiler.frame(name ?? nameOf(callee)), code) as Code;
  }
  return {
    entry: (callee, shape, site) => timed(callee, entry(callee, shape, site)),
    callSpread: (...args) => timed(args[0], callSpread)(...args),
    method(object, cache) {
      const { name } = cache.attribute;
      const { methods, typeName } = typeOf(object);
      if (methods.has(name)) {
        // Reading the clock would take longer than most of these methods do.
        const isCheap = typeof object === "string" || object instanceof List || object instanceof KeyTable;
        cache.owner = null;
        const code = method(object, cache);
        if (isCheap) return code;
        cache.entry = profiler.timed(profiler.frame(`${typeName}.${name}`), code);
        return cache.entry;
      }
      const callee = attribute(object, cache.attribute);
      const qualified = object instanceof Namespace && object.name ? `${object.name}.${name}` : undefined;
      return withoutReceiver(timed(callee, entry(callee, cache.shape, cache.site), qualified));
    },
  };
}

function nameOf(callee: StarlarkObject): string {
  return "name" in callee && typeof callee.name === "string" ? callee.name : briefRepr(callee).replace(/\(.*/s, "");
}
