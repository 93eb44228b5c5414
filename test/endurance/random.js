// Seeded choices, so that a run can be repeated.

import { hash } from "node:crypto";

export class Random {
  #draws = 0;

  constructor(seed) {
    this.seed = seed;
  }

  fraction() {
    return hash("sha256", `${this.seed} ${this.#draws++}`, "buffer").readUInt32BE() / 2 ** 32;
  }

  below(limit) {
    return Math.floor(this.fraction() * limit);
  }

  chance(probability) {
    return this.fraction() < probability;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Deals every item once before it deals any again, so that a short run meets them all. */
  *deck(items) {
    for (;;) {
      const rest = [...items];
      while (rest.length > 0) yield rest.splice(this.below(rest.length), 1)[0];
    }
  }
}
