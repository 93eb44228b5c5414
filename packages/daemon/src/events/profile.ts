// What `bk profile` records of a command's Starlark.

import { Profiler } from "@bk/starlark";

let count = 0;

export class Profile {
  /** Every evaluation depends on it, so a profiled command finds none that is done already. */
  readonly id = ++count;
  readonly profiler = new Profiler();
  /** The names of the evaluations that it has recorded. */
  readonly evaluations = new Set<string>();
  /** Given a thread's context, names the evaluation if it belongs in the profile. */
  select: (context: unknown) => string | undefined = () => undefined;

  observe<T>(context: unknown, evaluate: () => T): T {
    const name = this.select(context);
    if (name !== undefined) this.evaluations.add(name);
    return this.profiler.observe(name !== undefined, evaluate);
  }
}
