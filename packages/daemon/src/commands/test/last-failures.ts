// Remembers what failed when it last ran in this checkout, for `--failed`.

import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { repeatableFailures } from "./attempts.ts";
import { hasFailed, type Verdict } from "./verdicts.ts";

/** For each test's label, the names of its failed cases, or null if all of it has to run again. */
type Failures = Map<string, string[] | null>;

export class LastFailures {
  private readonly path: string;
  private known: Failures | undefined;

  /** `outDirectory` is absolute. */
  constructor(outDirectory: string) {
    this.path = `${outDirectory}/failed-tests-1.json`;
  }

  get labels(): string[] {
    return [...this.failures.keys()];
  }

  has(label: string): boolean {
    return this.failures.has(label);
  }

  casesOf(label: string): string[] | undefined {
    return this.failures.get(label) ?? undefined;
  }

  /** What did not run stays as it was. `gone` are labels that are no tests any more. */
  update(verdicts: readonly Verdict[], gone: readonly string[]): void {
    // Another command may have ended meanwhile.
    const failures = this.read();
    const before = JSON.stringify([...failures]);
    for (const label of gone) failures.delete(label);
    for (const verdict of verdicts) {
      const { name, status, rounds } = verdict;
      if (status === "error") failures.set(name, null);
      if (!rounds) continue;
      const failed = hasFailed(verdict) ? repeatableFailures(rounds.failures) : [];
      const old = rounds.isWhole ? undefined : failures.get(name);
      const ran = new Set(rounds.cases.map((each) => each.name));
      const left = failed && old !== null ? [...(old ?? []).filter((each) => !ran.has(each)), ...failed] : null;
      if (left?.length === 0) failures.delete(name);
      else failures.set(name, left);
    }
    const text = JSON.stringify([...failures]);
    if (text === before) return;
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(`${this.path}.new`, text);
    renameSync(`${this.path}.new`, this.path);
  }

  private get failures(): Failures {
    this.known ??= this.read();
    return this.known;
  }

  private read(): Failures {
    try {
      return new Map(JSON.parse(readFileSync(this.path, "utf8")));
    } catch {
      // It is missing until a test fails.
      return new Map();
    }
  }
}
