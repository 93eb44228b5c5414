// Why an action ran, as the event log records it and as people read it.

/** The kinds of thing in an action's key. */
export type KeyPart = "argument" | "variable" | "inherited" | "tool" | "output" | "options" | "input";

/** One way in which an action differs from its last run. */
export interface Difference {
  /** `line` is a line of the text that a `write` action writes. `place` is `local` or `remote`. */
  readonly part: KeyPart | "line" | "place" | "observed";
  readonly change: "changed" | "added" | "removed" | "reordered";
  readonly name?: string;
  readonly before?: string;
  readonly after?: string;
}

/** Something outside the build that changed. A `rerun` is an action that gave another result from the same inputs. */
export interface Cause {
  readonly kind: "source" | "definition" | "config" | "variable" | "tool" | "rerun";
  readonly name: string;
}

export interface Why {
  readonly reason: "new" | "changed" | "failed" | "evicted" | "uncached";
  /** For a `new` action, a configuration in which it has run. */
  readonly other_configuration?: string;
  readonly differences?: readonly Difference[];
  /** How many more differences there are. */
  readonly omitted?: number;
  readonly causes?: readonly Cause[];
}

const REASONS: Record<Exclude<Why["reason"], "changed">, string> = {
  new: "it had not run in this checkout before",
  failed: "nothing changed, but it failed the last time",
  evicted: "nothing changed, but its result was no longer in the cache",
  uncached: "nothing changed, but it was not allowed to use the cache",
};

const PARTS: Record<Difference["part"], string> = {
  argument: "argument",
  variable: "variable",
  inherited: "inherited variable",
  tool: "tool",
  output: "output",
  options: "its settings",
  input: "input",
  line: "line",
  observed: "observed",
  place: "the place where it runs",
};

const CAUSES: Record<Cause["kind"], (name: string) => string> = {
  source: (name) => name,
  definition: (name) => name,
  config: (name) => `the config key ${name}`,
  variable: (name) => `$${name}`,
  tool: (name) => `the program ${name}`,
  rerun: (name) => `another result of ${name}`,
};

/** One line for each difference, and last what they trace back to. */
export function explainWhy({ reason, other_configuration, differences = [], omitted, causes = [] }: Why): string[] {
  if (other_configuration) return [`it had run in the configuration ${other_configuration}, but not in this one`];
  if (reason !== "changed") return [REASONS[reason] ?? reason];
  return [
    ...differences.map(describeDifference),
    ...(omitted ? [`and ${omitted} more`] : []),
    ...(causes.length > 0 ? [`because of ${causes.map(describeCause).join(", ")}`] : []),
  ];
}

export function describeCause({ kind, name }: Cause): string {
  return CAUSES[kind]?.(name) ?? name;
}

function describeDifference({ part, change, name, before, after }: Difference): string {
  if (change === "reordered") return `its ${PARTS[part]}s are in another order`;
  const subject = [PARTS[part] ?? part, name].filter(Boolean).join(" ");
  if (change !== "changed") return `${subject} was ${change}`;
  return before === undefined ? `${subject} changed` : `${subject} changed from \`${before}\` to \`${after}\``;
}
