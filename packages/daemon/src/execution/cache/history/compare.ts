// Says what differs between two runs of an action: the parts of their keys, and their observed reads. Inputs are
// compared in inputs.ts, which can trace them.

import { isDeepStrictEqual } from "node:util";
import type { Cause, Difference, KeyPart } from "@bk/protocol";
import { isSecretName, secrets } from "../../../events/secrets.ts";
import { digestOf } from "../../../files/digest.ts";
import { ABSENT } from "../../../files/observed.ts";
import { describeKey, FOR_WORKER, type Keyed } from "../key.ts";
import type { Fact } from "../reads/facts.ts";

/** All that went into a key. */
export type Description = { [Part in KeyPart]?: string[] } & { observed?: Keyed["reads"] };

const MAX_SHOWN_CHARACTERS = 200;
const DIGEST_DIGITS = 8;

type Comparison = (before: readonly string[], after: readonly string[]) => Difference[];

const COMPARISONS: Record<Exclude<KeyPart, "input">, Comparison> = {
  argument: (before, after) => compareSequences("argument", before, after),
  output: (before, after) => compareSequences("output", before, after),
  variable: (before, after) => compareNamed("variable", "=", before, after),
  inherited: (before, after) => compareNamed("inherited", "=", before, after).map(withoutValues),
  tool: (before, after) => compareNamed("tool", "\0", before, after).map(withoutValues),
  options: (before, after) => (before[0] === after[0] ? [] : [{ part: "options", change: "changed" }]),
};

export function describe({ parts, reads }: Keyed): Description {
  const description: Description = { observed: reads };
  describeKey(parts, (part, value) => {
    const kept = storedForm(part, value);
    if (!description[part]?.push(kept)) description[part] = [kept];
  });
  return description;
}

/** A digest stands for what may be a secret: the daemon that next shows it as an old value will not know it for one. */
function storedForm(part: KeyPart, value: string): string {
  if (part === "inherited") return `${value.slice(0, value.indexOf("="))}=${digestOf(value)}`;
  if (part !== "argument" && part !== "variable") return value;
  return secrets.replaceKnown(value, (secret) => `<hidden ${digestOf(secret).slice(0, DIGEST_DIGITS)}>`);
}

export function compareAllButInputs(before: Description, after: Description): Difference[] {
  const [from, to] = [placeOf(before), placeOf(after)];
  // A worker's command is wrapped and has no tools, and listing that would bury the reason.
  if (from !== to) return [{ part: "place", change: "changed", before: from, after: to }];
  return Object.entries(COMPARISONS).flatMap(([part, compare]) =>
    compare(before[part as KeyPart] ?? [], after[part as KeyPart] ?? []),
  );
}

function placeOf({ options }: Description): "local" | "remote" {
  return options?.[0].startsWith(`["${FOR_WORKER}",`) ? "remote" : "local";
}

/** A content-based path changes with its content, and that is the input's change and not its path's. */
export function withoutHashes(text: string): string {
  return text.replace(/__\/[0-9a-f]{16}(?=\/)/g, "__/*");
}

export function compareSequences(
  part: Difference["part"],
  oldItems: readonly string[],
  newItems: readonly string[],
): Difference[] {
  const [before, after] = [oldItems.map(withoutHashes), newItems.map(withoutHashes)];
  const [removed, added] = [subtract(before, after), subtract(after, before)];
  if (removed.length === 1 && added.length === 1) {
    return [{ part, change: "changed", before: abridge(removed[0], added[0]), after: abridge(added[0], removed[0]) }];
  }
  if (removed.length + added.length === 0) {
    return before.every((item, index) => item === after[index]) ? [] : [{ part, change: "reordered" }];
  }
  const listed = (change: "added" | "removed", items: string[]): Difference[] =>
    items.map((item) => ({ part, change, name: `\`${abridge(item, "")}\`` }));
  return listed("added", added).concat(listed("removed", removed));
}

function compareNamed(
  part: KeyPart,
  separator: string,
  oldItems: readonly string[],
  newItems: readonly string[],
): Difference[] {
  const byName = (items: readonly string[]): Map<string, string> =>
    new Map(items.map((item) => [item.split(separator, 1)[0], withoutHashes(item.slice(item.indexOf(separator) + 1))]));
  const [old, now] = [byName(oldItems), byName(newItems)];
  return [...new Set([...now.keys(), ...old.keys()])].flatMap((name): Difference[] => {
    const [before, after] = [old.get(name), now.get(name)];
    if (before === after) return [];
    if (before === undefined || after === undefined) {
      return [{ part, name, change: before === undefined ? "added" : "removed" }];
    }
    return [{ part, name, change: "changed", before: abridge(before, after), after: abridge(after, before) }];
  });
}

/** The log's writer knows this command's secrets, but not the ones that they have replaced. */
export function withoutSecrets(difference: Difference, causes: readonly Cause[]): Difference {
  const { part, change, name = "" } = difference;
  const isSuspect = causes.some((cause) => cause.kind === "config" && isSecretName(cause.name));
  if (part === "argument" || part === "line") return isSuspect ? { part, change } : difference;
  return isSuspect || isSecretName(name) ? withoutValues(difference) : difference;
}

function withoutValues({ part, change, name }: Difference): Difference {
  return { part, change, name };
}

/** The items that `others` has fewer of. */
function subtract(items: readonly string[], others: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const other of others) counts.set(other, (counts.get(other) ?? 0) + 1);
  return items.filter((item) => {
    const count = counts.get(item) ?? 0;
    counts.set(item, count - 1);
    return count <= 0;
  });
}

/** Of a long text, such as a script, the place where it departs from the other. */
function abridge(whole: string, wholeOther: string): string {
  const [text, other] = [secrets.hide(whole), secrets.hide(wholeOther)];
  let same = 0;
  while (same < text.length && text[same] === other[same]) same++;
  const start = same > MAX_SHOWN_CHARACTERS / 2 ? same - MAX_SHOWN_CHARACTERS / 4 : 0;
  const end = start + MAX_SHOWN_CHARACTERS;
  return `${start > 0 ? "…" : ""}${text.slice(start, end)}${end < text.length ? "…" : ""}`.replaceAll("\n", "\\n");
}

// The differences and causes of one change, gathered within bounds.

const MAX_DIFFERENCES = 8;

/** The last change of an action or a transitive set, which those that use it are traced through. */
export interface Change {
  readonly epoch: number;
  readonly differences: readonly Difference[];
  readonly omitted: number;
  readonly causes: readonly Cause[];
}

export class Findings {
  readonly differences: Difference[] = [];
  readonly causes: (readonly Cause[])[] = [];
  /** Causes that count only if no definition is to blame: a source that a glob has found or lost. */
  readonly globbed: Cause[][] = [];
  omitted = 0;
  isRedefined = false;

  add(differences: readonly Difference[], causes: readonly Cause[] | undefined): void {
    for (const difference of differences) {
      // A file can be an input both by itself and through several sets.
      if (difference.part === "input" && this.differences.some((each) => isDeepStrictEqual(each, difference))) continue;
      if (this.differences.length < MAX_DIFFERENCES) this.differences.push(difference);
      else this.omitted++;
    }
    if (causes?.length) this.causes.push(causes);
    else this.isRedefined ||= differences.length > 0;
  }
}

// Says which of a command's observed reads differ from those of its last run, for `bk log why`.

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
    // A twin (see `Fact`) only repeats another fact.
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
