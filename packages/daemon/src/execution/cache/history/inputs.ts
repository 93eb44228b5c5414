// Compares an action's inputs with those of its last run, and traces each that differs back to its causes.

import type { Cause, Difference } from "@bk/protocol";
import { type ActionInput, wholeArtifact } from "../../../analysis/artifact.ts";
import type { ActionKey, ProjectionKey } from "../../../analysis/owner.ts";
import { Built, type BuiltInput } from "../../disk/built.ts";
import type { Change, Findings } from "./compare.ts";
import { withoutHashes } from "./compare.ts";

/** Stands for the inputs of a transitive set that was added or removed, which are not listed. */
const SET_NAME = "set from a dependency";

export interface GivenInputs {
  readonly declared: readonly ActionInput[];
  /** What each of `declared` was built to. */
  readonly inputs: readonly BuiltInput[];
}

interface Trail {
  /** The epoch of the last run. */
  readonly since: number;
  lastChange(key: ActionKey | ProjectionKey): Change | undefined;
}

/** `before` and `after` are fingerprints. */
export function compareInputs(
  before: readonly string[],
  after: readonly string[],
  { declared, inputs }: GivenInputs,
  { since, lastChange }: Trail,
  findings: Findings,
): void {
  const [old, now] = [new Set(before), new Set(after)];
  const gone = before.filter((fingerprint) => !now.has(fingerprint));
  const gonePaths = new Set(gone.filter(namesPath).map((fingerprint) => withoutHashes(pathIn(fingerprint))));
  let goneSets = gone.filter((fingerprint) => !namesPath(fingerprint)).length;
  const note = (change: Difference["change"], name: string, causes?: readonly Cause[]): void => {
    findings.add([{ part: "input", change, name }], causes);
    const isSource = name !== SET_NAME && !name.startsWith("buck-out/");
    if (!causes && isSource) findings.globbed.push([{ kind: "source", name }]);
  };
  for (const [index, fingerprint] of after.entries()) {
    if (old.has(fingerprint)) continue;
    // Past the declared inputs come the files that only a dep file named.
    const [input, key] = [inputs.at(index), declared.at(index)];
    if (key?.kind === "projection") {
      const change = lastChange(key);
      if (change && change.epoch > since && goneSets-- > 0) {
        findings.add(change.differences, change.causes);
        findings.omitted += change.omitted;
      } else note("added", SET_NAME);
      continue;
    }
    const name = pathIn(fingerprint);
    const whole = input instanceof Built ? wholeArtifact(input.artifact) : undefined;
    if (!gonePaths.delete(withoutHashes(name))) note("added", name);
    else if (whole?.kind === "build") note("changed", name, lastChange(whole.action)?.causes ?? []);
    else note("changed", name, [{ kind: "source", name }]);
  }
  for (const path of gonePaths) note("removed", path);
  if (goneSets > 0) note("removed", SET_NAME);
}

function namesPath(fingerprint: string): boolean {
  return fingerprint.includes("\0");
}

function pathIn(fingerprint: string): string {
  return fingerprint.slice(0, fingerprint.indexOf("\0"));
}
