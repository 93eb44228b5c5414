// The action key: a hash of all that decides a command's result. `bk log why` compares the same parts to explain a rerun.
//
// A result may be reused under an equal key on these conditions:
// - The key, with the run's facts (`reads/facts.ts`), covers all that the command uses. Without the program's content,
//   a new compiler at the old path would be given the old one's objects.
// - The command saw the inputs that the key describes. A source that is saved in mid-compile would store the new text's
//   object under the old text's key, so `action-cache.ts` checks the inputs again before it keeps a result.
//   `disk/input-guard.ts` keeps commands from changing each other's generated inputs.
// - Different parts never give the same text. Each has its kind and its length, or `["a", "b"]` could equal one
//   argument with a line feed in it.
// - Any two runs with the same key and facts give results that are equally good. A command that writes today's date
//   breaks this, and bk cannot tell: it is given the date of its first run.
// - Only successes are stored. A failure could come from a full disk, and would then outlast it.
//
// bk puts the checkout's path into no part, which is what lets checkouts share results.

import { type Digest, digestOf } from "../../files/digest.ts";
import type { BuiltInput } from "../disk/built.ts";

/** Raise it whenever the same key could stand for another result than before. */
const KEY_VERSION = 1;

export interface KeyParts {
  /** With every artifact as its path from the project's root. */
  readonly argv: readonly string[];
  /** Those that the rule sets. Inherited ones differ between any two shells, and would leave nothing to share. */
  readonly env: ReadonlyMap<string, string>;
  /** The client's values of the variables that `[bk] action_env` names. */
  readonly inherited: readonly (readonly [name: string, value: string])[];
  /** The content of each program that is not an artifact. */
  readonly tools: readonly (readonly [name: string, content: string])[];
  /** A command can learn them from a file of arguments, and some write them into the output. */
  readonly outputs: readonly string[];
  /** How it runs, such as its timeout and whether in the sandbox: a pass outside says nothing of one inside. */
  readonly options: string;
  /** Path, content and executable bit. A renamed header changes `__FILE__`, so content alone is not enough. */
  readonly inputs: readonly Pick<BuiltInput, "fingerprint">[];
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
