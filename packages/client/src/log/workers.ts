// Gives commands that ran at the same time different numbers, as the slots of `-j` would.

import type { Stage } from "./steps.ts";

export class Workers {
  private readonly freeFrom: number[] = [];

  /** Call it in the order in which the commands ended. */
  assign({ start, end }: Stage): number {
    let chosen = this.freeFrom.length;
    for (const [index, time] of this.freeFrom.entries()) {
      if (time <= start && time > (this.freeFrom[chosen] ?? -Infinity)) chosen = index;
    }
    this.freeFrom[chosen] = end;
    return chosen;
  }
}
