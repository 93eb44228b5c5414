// One performance of an action, and what the performers of every kind of action share.

import type { Action, RunAction } from "../../analysis/action.ts";
import type { ActionInput, Artifact, BuildArtifact } from "../../analysis/artifact.ts";
import { builtPath, outputPath, type PathResolver } from "../../analysis/layout.ts";
import type { ActionKey } from "../../analysis/owner.ts";
import type { Ctx } from "../../events/invocation.ts";
import { type Content, walkContent } from "../../files/content.ts";
import type { Files } from "../../files/files.ts";
import type { Plans } from "../../plans/plans.ts";
import type { OwnerPlan } from "../../plans/target-plan.ts";
import type { ConfigSection } from "../../project/config/buckconfig.ts";
import { isWithin } from "../../project/paths.ts";
import type { OutputRecords } from "../../store/output-records.ts";
import type { Store } from "../../store/store.ts";
import type { ActionCache } from "../cache/action-cache.ts";
import type { History } from "../cache/history/history.ts";
import type { Keyed } from "../cache/key.ts";
import type { Observer } from "../cache/reads/observer.ts";
import type { CopyChecker, ReadSets } from "../cache/reads/read-sets.ts";
import type { UndeclaredReads } from "../cache/reads/undeclared-reads.ts";
import { Built, type BuiltInput, flatten, isSource, pathHash } from "../disk/built.ts";
import type { InputGuard } from "../disk/input-guard.ts";
import type { Materializer } from "../disk/materializer.ts";
import type { RealPaths } from "../disk/real-paths.ts";
import { escapes, PathIndex } from "../disk/symlinks.ts";
import type { Host, Setting } from "../places/host/host.ts";
import type { SandboxSwitch } from "../places/sandbox/switch.ts";
import type { CommandJob } from "../places/threads/messages.ts";
import type { Pool } from "../places/threads/pool.ts";
import type { CopiedRun, StartJob, WorkingCopy } from "../places/working-copy/working-copy.ts";
import type { EarlyCopies } from "./early-copies.ts";
import type { FailedRun } from "./missing-deps/advice.ts";
import { ActionProgress } from "./progress.ts";

interface WorkingCopyService {
  view(attempt: Attempt, copy: WorkingCopy): CopyChecker;
  run(attempt: Attempt<RunAction>, copy: WorkingCopy, job: CommandJob, start: StartJob): Promise<CopiedRun>;
}

export interface ExecutionServices {
  readonly root: string;
  readonly outDir: string;
  paths(ctx: Ctx): PathResolver;
  readonly plans: Plans;
  readonly files: Files;
  readonly store: Store;
  readonly outputs: OutputRecords;
  readonly setting: Setting;
  /** A section of the root config. The reader depends on the whole config. */
  section(ctx: Ctx, name: string): ConfigSection;
  readonly host: Host;
  readonly sandbox: SandboxSwitch;
  readonly observer: Observer;
  readonly readSets: ReadSets;
  readonly undeclaredReads: UndeclaredReads;
  readonly realPaths: RealPaths;
  readonly guard: InputGuard;
  /** Loaded when a command first needs it. */
  workingCopies(): Promise<WorkingCopyService>;
  /** Says which targets have the headers or modules that a command has missed. */
  adviseOnDeps(ctx: Ctx, failed: FailedRun): Promise<string[]>;
  /** Whether a remote server is configured. */
  hasRemote(ctx: Ctx): boolean;
  /** Whether one that runs commands is. */
  mayRunRemotely(ctx: Ctx): boolean;
  readonly earlyCopies: EarlyCopies;
  readonly pool: Pool;
  readonly cache: ActionCache;
  readonly materializer: Materializer;
  readonly history: History;
  /** What had to be built before the action could be declared. */
  prerequisites(key: ActionKey): BuiltInput | undefined;
  /** The action's result holds for the running commands only. */
  distrust(key: ActionKey): void;
}

export class Attempt<Kind extends Action = Action> {
  readonly progress: ActionProgress;
  /** What decides its result, once that has been worked out. */
  keyed: Keyed | undefined = undefined;
  /** The inputs that the last `linkedOutputs` found to be linked to by their real paths. */
  linkedByRealPath: string[] = [];
  private byDeclaration: Map<ActionInput, BuiltInput> | undefined = undefined;

  constructor(
    readonly services: ExecutionServices,
    readonly ctx: Ctx,
    readonly action: Kind,
    readonly declared: readonly ActionInput[],
    /** What each of `declared` came to. */
    readonly inputs: readonly BuiltInput[],
    readonly ignoresCache: boolean,
    readonly owner: OwnerPlan,
  ) {
    this.progress = new ActionProgress(this, owner.rule);
  }

  input(declared: ActionInput): BuiltInput {
    this.byDeclaration ??= new Map(this.declared.map((each, index) => [each, this.inputs[index]]));
    const input = this.byDeclaration.get(declared);
    if (!input) throw new Error(`${declared} is not an input of ${this.action.key}`);
    return input;
  }

  built(artifact: Artifact): Built {
    return this.input(artifact) as Built;
  }

  /** Where the action writes its outputs. */
  outputPaths(): string[] {
    return this.action.outputs.map((artifact) => outputPath(this.services.outDir, artifact));
  }

  output(artifact: BuildArtifact, content: Content, links?: readonly Built[]): Built {
    const path = builtPath(this.services.outDir, artifact, artifact.contentBased ? pathHash(content) : undefined);
    return new Built(artifact, path, content, links);
  }

  /** The outputs of a command, each with the inputs and the other outputs that its symlinks lead to. */
  linkedOutputs(contents: readonly Content[]): Built[] {
    const { outputs } = this.action;
    const plain = outputs.map((artifact, index) => this.output(artifact, contents[index]));
    this.linkedByRealPath = [];
    if (contents.every(({ kind }) => kind === "file")) return plain;
    const { root, realPaths } = this.services;
    const targets = new Map(plain.map((built) => [built, escapes(built.content, built.path)]));
    let index: PathIndex | undefined;
    return plain.map((built, position) => {
      const reached = new Set([built]);
      for (const from of reached) {
        for (const target of targets.get(from) ?? []) {
          index ??= new PathIndex(flatten(this.inputs).concat(plain));
          const path = target.startsWith(`${root}/`) ? target.slice(root.length + 1) : target;
          const named = index.covering(path);
          for (const found of named) reached.add(found);
          // A link may also name an input by the real path that the input leads to.
          const real = named.length === 0 ? realPaths.of(path.startsWith("/") ? path : `${root}/${path}`) : undefined;
          for (const found of real === undefined ? [] : this.inputsAround(real)) reached.add(found);
        }
      }
      reached.delete(built);
      return reached.size === 0 ? built : this.output(outputs[position], built.content, [...reached]);
    });
  }

  /** The inputs that on disk hold the real path `real`, or lie in it. */
  private inputsAround(real: string): Built[] {
    const { root, realPaths, host } = this.services;
    return flatten(this.inputs).filter((built) => {
      const parts = isSource(built)
        ? Array.from(walkContent(built.content, built.path), ([path]) => path)
        : [built.path];
      return parts.some((path) => {
        const own = realPaths.of(`${root}/${path}`);
        if (own === undefined || !(isWithin(real, own) || isWithin(own, real))) return false;
        // The input's content stays the same if it comes to lead to an equal file, but the output's link must change.
        this.ctx.getSync(host.realPaths.node(path));
        this.linkedByRealPath.push(path);
        return true;
      });
    });
  }
}
