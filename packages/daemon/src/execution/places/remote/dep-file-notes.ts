// Sends what a dep file said along with an uploaded result, so that a cache hit need not download that file.

import type { RunAction } from "../../../analysis/action.ts";
import { wholeArtifact } from "../../../analysis/artifact.ts";
import { type Content, contentAt } from "../../../files/content.ts";
import type { Usage } from "../../cache/dep-files/dep-files.ts";
import type { Built } from "../../disk/built.ts";

const VERSION = 1;

export function writeNote({ used, fingerprint }: Partial<Usage>): string | undefined {
  return used && JSON.stringify({ version: VERSION, used, fingerprint });
}

/** Undefined if there is none, or it is of another version. */
export function readNote(note: string | undefined): Usage | undefined {
  try {
    const { version, used, fingerprint } = JSON.parse(note ?? "{}");
    if (version !== VERSION || typeof fingerprint !== "string") return undefined;
    return {
      used: used.map(([path, subpath]: unknown[]) => [`${path}`, `${subpath}`]),
      undeclared: [],
      fingerprint,
    };
  } catch {
    return undefined;
  }
}

/** The dep files among a command's outputs. */
export function depFileOutputs(action: RunAction, outputs: readonly Built[]): { path: string; content: Content }[] {
  return action.depFiles.flatMap(({ output }) => {
    const whole = outputs.find(({ artifact }) => artifact === wholeArtifact(output));
    const content = whole && contentAt(whole.content, output.kind === "projected" ? output.subpath : "");
    return whole && content ? [{ path: whole.path, content }] : [];
  });
}
