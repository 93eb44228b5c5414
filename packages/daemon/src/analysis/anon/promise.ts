// Promises, through which a rule uses the providers of anonymous targets.

import { call, List, NativeType, p, type ReprParts, StarlarkObject, type TypeInfo, t, type Value } from "@bk/starlark";

export class StarlarkPromise extends StarlarkObject {
  value: Value | undefined = undefined;
  private waiting: ((value: Value) => void)[] = [];

  /** A promise of the list of their values. */
  static all(promises: readonly StarlarkPromise[]): StarlarkPromise {
    const joined = new StarlarkPromise();
    let left = promises.length;
    if (left === 0) joined.resolve(new List());
    for (const promise of promises) {
      promise.whenResolved(() => {
        if (--left === 0) joined.resolve(new List(promises.map(({ value }) => value ?? null)));
      });
    }
    return joined;
  }

  get type(): TypeInfo {
    return promiseType;
  }

  /** Runs Starlark: the functions that were given to `map`. */
  resolve(value: Value): void {
    if (value instanceof StarlarkPromise) {
      value.whenResolved((inner) => this.resolve(inner));
      return;
    }
    this.value = value;
    for (const callback of this.waiting.splice(0)) callback(value);
  }

  whenResolved(callback: (value: Value) => void): void {
    if (this.value === undefined) this.waiting.push(callback);
    else callback(this.value);
  }

  override reprParts(): ReprParts {
    return { open: "promise(", close: ")", items: this.value === undefined ? [] : [this.value] };
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.value ?? null);
  }
}

export const promiseType: NativeType<StarlarkPromise> = new NativeType({
  name: "Promise",
  doc: "A value that is known once anonymous targets have been analysed. A rule may return a promise of its providers.",
});

promiseType
  .method(
    {
      name: "map",
      doc: "A promise of what `func` returns for the value. It may return another promise.",
      params: { func: p.positional(t.callable) },
      returns: promiseType,
    },
    (self, { func }) => {
      const mapped = new StarlarkPromise();
      self.whenResolved((value) => mapped.resolve(call(func, [value])));
      return mapped;
    },
  )
  .method(
    {
      name: "join",
      doc: "A promise of the list of this value and those of `args`.",
      params: { args: p.rest(promiseType) },
      returns: promiseType,
    },
    (self, { args }) => StarlarkPromise.all([self, ...args.items]),
  );
