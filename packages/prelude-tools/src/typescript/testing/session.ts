// What the three processes of a `ts_test` share: the helper, Node's runner with the reporter, and each test file.

import fs from "node:fs";

/** Captured early, since a test may mock them. `appendFileSync` would call the mocks. */
const [{ openSync, writeSync }, { stringify }] = [fs, JSON];

export const SESSION_VARIABLE = "BK_NODE_TEST_SESSION";
/** Between the names of a suite and a test, as in `fullName`. */
export const SEPARATOR = " > ";

/** An event for the helper alone: a case's function and subtests have passed, though Node has not said so yet. */
export const RETURNED = "returned";

/** Stored as JSON in the file that `SESSION_VARIABLE` names. */
export interface Session {
  /** Where the events go. Their form is in docs/testing.md. */
  readonly report: string;
  readonly onlyLists: boolean;
  /** Absent if all are chosen. */
  readonly chosen?: readonly string[];
  readonly tree: string;
  /** Absent if the scripts are the sources. */
  readonly origins?: string;
}

let descriptor: number | undefined;

export function tell({ report }: Session, event: string, name: string, fields: object = {}): void {
  descriptor ??= openSync(report, "a");
  writeSync(descriptor, `${stringify({ event, name: name.replaceAll("\n", " "), ...fields })}\n`);
}

/** Node may run more than was chosen, since it matches a test by its own name alone. A subtest goes with its parent. */
export function chooser({ chosen }: Session): (name: string) => boolean {
  const names = new Set(chosen);
  return (name) =>
    !chosen ||
    name
      .replaceAll("\n", " ")
      .split(SEPARATOR)
      .some((_, index, parts) => names.has(parts.slice(0, index + 1).join(SEPARATOR)));
}
