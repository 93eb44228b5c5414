// What the rest of execution knows of a working copy: the artifact that describes one, and what a run in one gives.

import type { WorkingCopySettings } from "../../../analysis/action.ts";
import type { Access } from "../../cache/reads/accesses.ts";
import type { Fact } from "../../cache/reads/facts.ts";
import { Built } from "../../disk/built.ts";
import type { CommandJob, JobResult } from "../threads/messages.ts";

export interface Layer {
  /** From the project's root. */
  readonly path: string;
  readonly built: Built;
  /** The copies have hard links to one set of its files. */
  readonly isShared: boolean;
}

/** Its content only names the layers, so that they are not put on disk for a command that turns out to be cached. */
export class WorkingCopy extends Built {
  constructor(
    { artifact, path, content }: Built,
    readonly layers: readonly Layer[],
    readonly settings: WorkingCopySettings,
  ) {
    super(artifact, path, content);
  }
}

export interface CopiedRun {
  readonly result: JobResult;
  /** About the copy. */
  readonly facts: readonly Fact[];
  /** Those that the files which it opened mention. */
  readonly variables: readonly string[];
  /** What it read elsewhere. */
  readonly accesses: readonly Access[];
  /** A shared file that it read, and that another command has written to. */
  readonly edited?: string;
}

export type StartJob = (job: CommandJob) => Promise<JobResult>;
