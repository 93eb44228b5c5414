// What an incremental command is given: its previous outputs or state, and the digests of its inputs.

import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import type { RunAction } from "../../analysis/action.ts";
import { configuredPath, OUTPUT_PLACEHOLDER, ownerDirectory } from "../../analysis/layout.ts";
import { type Content, walkContent } from "../../files/content.ts";
import { digestHash, digestOf } from "../../files/digest.ts";
import { explainFailure, removePath } from "../../files/disk.ts";
import { type Built, flatten } from "../disk/built.ts";
import { allFinished } from "../disk/materializer.ts";
import { makeParents } from "../disk/output-paths.ts";
import type { Attempt } from "./attempt.ts";

const STATE_FOLDER = "incremental-1";

/**
 * Puts all the outputs of the action's last result at `paths`, whose locks the caller holds. What lies there may be
 * a mix of several results, or the remains of a failure. False if the command has to start from nothing.
 */
export async function restorePrevious(attempt: Attempt<RunAction>, paths: readonly string[]): Promise<boolean> {
  const { ctx, services } = attempt;
  let contents: Content[];
  try {
    contents = JSON.parse(readFileSync(`${services.root}/${statePath(attempt)}`, "utf8"));
  } catch {
    return false;
  }
  const restored = contents.map((content, index) => services.materializer.restoreHeld(ctx, paths[index], content));
  return !(await allFinished(restored)).includes(false);
}

/** In buck-out rather than in the store, so that `bk clean` makes the next run a full one. */
export function rememberPrevious(attempt: Attempt<RunAction>, outputs: readonly Built[]): void {
  const { services } = attempt;
  const path = statePath(attempt);
  try {
    makeParents(services, path);
    writeFileSync(`${services.root}/${path}.new`, JSON.stringify(outputs.map(({ content }) => content)));
    renameSync(`${services.root}/${path}.new`, `${services.root}/${path}`);
  } catch (error) {
    throw explainFailure(error, `write ${path}`);
  }
}

/** The directory of a command with `keeps_state`. */
export interface KeptState {
  /** Project-relative. */
  readonly path: string;
  readonly isWarm: boolean;
  close(exit: { readonly status: number | null }): void;
}

/** Nothing where a command should start from nothing. The caller holds the locks of the outputs. */
export function openState(attempt: Attempt<RunAction>, isSandboxed: boolean): KeptState | undefined {
  if (!attempt.action.options.keepsState || isSandboxed) return undefined;
  const path = statePath(attempt).replace(/\.json$/, "");
  const absolute = `${attempt.services.root}/${path}`;
  if (attempt.ignoresCache) removePath(absolute);
  const isWarm = existsSync(absolute);
  if (!isWarm) mkdirSync(absolute, { recursive: true });
  // Status 1 is an error in the user's code. After a crash, the state itself may be the cause.
  return { path, isWarm, close: ({ status }) => (status === 0 || status === 1 ? undefined : removePath(absolute)) };
}

export function metadataPath({ action, services }: Attempt<RunAction>, name: string): string {
  const hash = action.outputs.every(({ contentBased }) => contentBased) ? OUTPUT_PLACEHOLDER : undefined;
  return `${ownerDirectory(services.outDir, action.key.owner, hash)}/${name}`;
}

export function metadataText(attempt: Attempt<RunAction>): string {
  const digests = new Map<string, string>();
  for (const built of flatten(attempt.action.metadataInputs.map((input) => attempt.input(input)))) {
    for (const [path, part] of walkContent(built.content, built.path)) {
      if (part.kind === "file") digests.set(path, part.digest);
    }
  }
  const paths = [...digests.keys()].sort();
  return JSON.stringify({ version: 1, digests: paths.map((path) => ({ path, digest: digests.get(path) })) });
}

function statePath({ ctx, action, services }: Attempt<RunAction>): string {
  const { outDir } = services;
  const outputs = action.outputs.map((artifact) => configuredPath(outDir, artifact));
  if (ctx.getSync(services.sandbox.isOn)) outputs.push("sandbox");
  return `${outDir}/${STATE_FOLDER}/${digestHash(digestOf(outputs.join("\0")))}.json`;
}
