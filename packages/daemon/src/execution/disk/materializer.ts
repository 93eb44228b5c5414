// Puts built artifacts on disk, when a running command or the user needs them there.

import { renameSync } from "node:fs";
import { TransientUserError } from "@bk/diagnostics";
import { type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import type { Ctx } from "../../events/invocation.ts";
import { type Content, contentAt, sameContent } from "../../files/content.ts";
import { explainFailure, removePath } from "../../files/disk.ts";
import type { OutputRecords } from "../../store/output-records.ts";
import type { WorkerSetup } from "../places/threads/messages.ts";
import type { Pool } from "../places/threads/pool.ts";
import { type Built, type BuiltInput, flatten, measure } from "./built.ts";
import { clearOutput } from "./output-paths.ts";

interface MaterializerPorts {
  /** An artifact that the caller already depends on, at any distance. */
  current(artifact: BuildArtifact): Built;
  /** Performs the artifact's action again, without the cache. */
  remake(ctx: Ctx, artifact: BuildArtifact): Promise<Built>;
  /** Brings what the store lacks from a remote server, as far as there is one that has it. */
  download(ctx: Ctx, path: string, content: Content): Promise<void> | undefined;
}

export class Materializer {
  readonly locks = new PathLocks();
  /** Each command looks at the disk anew. */
  private command = 1;
  /** Artifacts that the store had lost, and that came out differently when they were made again. */
  private readonly substitutes = new Map<Built, Content>();
  /** A look at a directory costs as much as it has files, so all projections into it share one in each command. */
  private readonly projectedInto = new Map<Built, Promise<void> | undefined>();

  constructor(
    private readonly setup: WorkerSetup,
    private readonly outputs: OutputRecords,
    private readonly pool: Pool,
    private readonly ports: MaterializerPorts,
  ) {}

  begin(): void {
    this.command++;
    this.substitutes.clear();
    this.projectedInto.clear();
  }

  /** Places the inputs, and all that they link to. The caller does not come to depend on their staying there. */
  place(ctx: Ctx, inputs: readonly BuiltInput[]): Promise<void> | undefined {
    const { command } = this;
    const visited: BuiltInput[] = [];
    const missing = flatten(inputs, (input) => input.placedFor === command || !visited.push(input))
      .map((built) => this.placeOne(ctx, built))
      .filter((placing) => placing !== undefined);
    const mark = (): void => {
      for (const input of visited) input.placedFor = command;
    };
    if (missing.length > 0) return allFinished(missing).then(mark);
    mark();
    return undefined;
  }

  /** Whether the running commands have already made it or found it on disk. */
  wasPlaced(built: Built): boolean {
    return built.placedFor === this.command;
  }

  /** Places one artifact, without what it links to. */
  placeOne(ctx: Ctx, built: Built): Promise<void> | undefined {
    const artifact = wholeArtifact(built.artifact);
    if (artifact.kind === "source") return undefined;
    if (artifact !== built.artifact) return this.placeForProjection(ctx, this.ports.current(artifact));
    const content = this.substitutes.get(built) ?? built.content;
    return this.isThere(built.path, content) ? undefined : this.restoreOrRemake(ctx, built);
  }

  /** What placing it would put at its path. */
  contentOf({ artifact, content }: Built): Content {
    const whole = wholeArtifact(artifact);
    if (this.substitutes.size === 0 || whole.kind === "source") return content;
    const substitute = this.substitutes.get(this.ports.current(whole));
    return (substitute && contentAt(substitute, artifact.kind === "projected" ? artifact.subpath : "")) ?? content;
  }

  /** Whether what was placed for these inputs is what their fingerprints say. */
  isExact(inputs: readonly BuiltInput[]): boolean {
    if (this.substitutes.size === 0) return true;
    return flatten(inputs).every(({ artifact }) => {
      const whole = wholeArtifact(artifact);
      return whole.kind === "source" || !this.substitutes.has(this.ports.current(whole));
    });
  }

  /** False if the store lacks a file. */
  restore(ctx: Ctx, path: string, content: Content): Promise<boolean> {
    return this.locks.hold([path], () => this.restoreHeld(ctx, path, content));
  }

  /** For a caller that holds the path's lock. */
  async restoreHeld(ctx: Ctx, path: string, content: Content): Promise<boolean> {
    if (this.outputs.has(path, content)) return true;
    const downloading = this.ports.download(ctx, path, content);
    if (downloading) await downloading;
    const span = ctx.session.span("Materialization", {});
    let success = false;
    try {
      this.outputs.forget(path);
      success = await this.pool.restore(path, content);
      if (success) this.outputs.record(path, content);
      return success;
    } finally {
      const { files, bytes } = measure(content);
      span.end({ path, file_count: files, total_bytes: bytes, success });
    }
  }

  /** Takes over an output that a job has left at `from`, whose lock the caller holds. */
  adopt(built: Built, from: string): Promise<void> | undefined {
    if (built.path !== from) return this.locks.hold([built.path], async () => this.move(built, from));
    this.outputs.record(from, built.content);
    if (built.links.length === 0) built.placedFor = this.command;
    return undefined;
  }

  private placeForProjection(ctx: Ctx, whole: Built): Promise<void> | undefined {
    // The first to ask may have been cancelled.
    if (this.projectedInto.has(whole)) return this.projectedInto.get(whole)?.catch(() => this.placeOne(ctx, whole));
    const placing = this.placeOne(ctx, whole);
    this.projectedInto.set(whole, placing);
    return placing;
  }

  private isThere(path: string, content: Content): boolean {
    return !this.locks.isHeld(path) && this.outputs.has(path, content);
  }

  private async restoreOrRemake(ctx: Ctx, built: Built): Promise<void> {
    const artifact = built.artifact as BuildArtifact;
    if (await this.restore(ctx, built.path, this.substitutes.get(built) ?? built.content)) return;
    const { content } = await this.ports.remake(ctx, artifact);
    if (!sameContent(content, built.content)) this.substitutes.set(built, content);
    if (await this.restore(ctx, built.path, content)) return;
    throw new TransientUserError(`${artifact} vanished from the cache during the build`, { remedy: "build again" });
  }

  private move({ path, content }: Built, from: string): void {
    const { root } = this.setup;
    try {
      if (this.outputs.has(path, content)) {
        removePath(`${root}/${from}`);
        return;
      }
      this.outputs.forget(path);
      clearOutput(this.setup, path);
      renameSync(`${root}/${from}`, `${root}/${path}`);
      this.outputs.record(path, content);
    } catch (error) {
      throw explainFailure(error, `write ${path}`);
    }
  }
}

/** Unlike `Promise.all`, it leaves nothing running behind a failure. */
export async function allFinished<Value>(promises: readonly (Value | Promise<Value>)[]): Promise<Value[]> {
  return (await Promise.allSettled(promises)).map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

// Lets one writer at a time have a path. Two configurations of a target share its content-based paths.

export class PathLocks {
  private readonly held = new Map<string, Promise<void>>();

  isHeld(path: string): boolean {
    return this.held.has(path);
  }

  async hold<Result>(paths: readonly string[], body: () => Promise<Result>): Promise<Result> {
    for (let busy = this.firstHeld(paths); busy; busy = this.firstHeld(paths)) await busy;
    let release = (): void => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    for (const path of paths) this.held.set(path, released);
    try {
      return await body();
    } finally {
      for (const path of paths) this.held.delete(path);
      release();
    }
  }

  private firstHeld(paths: readonly string[]): Promise<void> | undefined {
    const path = paths.find((each) => this.held.has(each));
    return path === undefined ? undefined : this.held.get(path);
  }
}
