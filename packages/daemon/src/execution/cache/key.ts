// What decides the result of a command. One description feeds the hash, and can feed an explanation of a change.

import { type Digest, digestOf } from "../../files/digest.ts";
import type { Input } from "../disk/built.ts";

/** Raise it whenever the same key could stand for another result than before. */
const KEY_VERSION = 1;

export interface KeyParts {
  readonly argv: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  /** The client's values of the variables that `[bk] action_env` names. */
  readonly inherited: readonly (readonly [name: string, value: string])[];
  /** The content of each program that is not an artifact. */
  readonly tools: readonly (readonly [name: string, content: string])[];
  readonly outputs: readonly string[];
  readonly options: string;
  readonly inputs: readonly Pick<Input, "fingerprint">[];
}

export interface Keyed {
  readonly key: string;
  readonly parts: KeyParts;
  /** For an observed run, the sets of facts about what else it read. `key` covers them. */
  readonly reads?: readonly Digest[];
}

/** The first item of the `options`, a JSON array, of a command for a remote worker. */
export const FOR_WORKER = "remote";

export type PartKind = "argument" | "variable" | "inherited" | "tool" | "output" | "options" | "input";

export function describeKey(parts: KeyParts, visit: (kind: PartKind, value: string) => void): void {
  for (const argument of parts.argv) visit("argument", argument);
  for (const name of [...parts.env.keys()].sort()) visit("variable", `${name}=${parts.env.get(name)}`);
  for (const [name, value] of parts.inherited) visit("inherited", `${name}=${value}`);
  for (const [name, content] of parts.tools) visit("tool", `${name}\0${content}`);
  for (const output of parts.outputs) visit("output", output);
  visit("options", parts.options);
  for (const { fingerprint } of parts.inputs) visit("input", fingerprint);
}

export function actionKey(parts: KeyParts): Digest {
  let text = `${KEY_VERSION} ${process.platform} ${process.arch}\n`;
  describeKey(parts, (kind, value) => {
    text += `${kind} ${value.length} ${value}\n`;
  });
  return digestOf(text);
}
