// Tells whether two plans are equal, which stops a change before it reaches execution.

import { namingOf } from "./names.ts";

export class PlanEquality {
  /** The plans of many actions share a transitive set, which is then compared once. */
  private known = new WeakMap<object, object>();

  readonly equals = (old: unknown, fresh: unknown): boolean => {
    const assumed = new Map<object, object>();
    const pending = [old, fresh];
    while (pending.length > 0) {
      const b = pending.pop();
      const a = pending.pop();
      if (a === b) continue;
      if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
      if (namingOf(a) !== undefined || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
      if (a instanceof Error) return false;
      if (!Array.isArray(a)) {
        if (assumed.get(b) === a || this.known.get(b) === a) continue;
        assumed.set(b, a);
      }
      const [before, after] = [partsOf(a), partsOf(b)];
      if (before.length !== after.length) return false;
      for (let at = 0; at < before.length; at++) pending.push(before[at], after[at]);
    }
    for (const [b, a] of assumed) this.known.set(b, a);
    return true;
  };

  /** Call it after each command, since what it remembers keeps old plans alive. */
  forget(): void {
    this.known = new WeakMap();
  }
}

function partsOf(object: object): readonly unknown[] {
  if (Array.isArray(object)) return object;
  return (object instanceof Map ? [...object] : Object.entries(object)).flat();
}
