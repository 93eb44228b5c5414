// Says which of a command's observed reads differ from those of its last run, for `bk log why`.

import type { Cause, Difference } from "@bk/protocol";
import { ABSENT } from "../../../files/observed.ts";
import type { Fact } from "./facts.ts";

const NOUNS: Record<Fact[0], string> = {
  entry: "file",
  "copied entry": "file",
  "copied presence": "file",
  "copied listing": "directory",
  "copied tree": "content of",
  unsettled: "file",
  listing: "directory",
  above: "file above the project",
  location: "program",
  program: "program",
  variable: "variable",
  ignored: "pattern of observe_ignore",
};

/** What only one of the runs read is no cause, so it is left out. */
export function compareFacts(before: readonly Fact[], after: readonly Fact[]): [Difference, Cause][] {
  const topicOf = ([kind, subject]: Fact): string => `${NOUNS[kind]} ${subject.replace(/^\.\/(?=.)/, "")}`;
  const now = new Map(after.map((fact) => [topicOf(fact), fact]));
  return before.flatMap((fact): [Difference, Cause][] => {
    const [kind, subject, state, afterwards] = fact;
    // A twin only repeats another fact.
    if (afterwards === ABSENT && subject.startsWith("../")) return [];
    const topic = topicOf(fact);
    // A directory that holds something that was read has no fact of its own.
    const isFilled = (): boolean => after.some((other) => other[1].startsWith(`${subject}/`) && other[2] !== ABSENT);
    const current = now.get(topic)?.[2] ?? (NOUNS[kind] === "file" && state === ABSENT && isFilled() ? "d" : state);
    if (current === state || current === afterwards) return [];
    const change = state === ABSENT ? "added" : current === ABSENT ? "removed" : "changed";
    const cause: Cause = { kind: NOUNS[kind] === "program" ? "tool" : "source", name: subject.replace(/^\.\//, "") };
    return [[{ part: "observed", change, name: topic }, cause]];
  });
}
