// The `run` action where there is a server: the local cache, the remote one, and then the places where it may run.

import { TransientUserError } from "@bk/diagnostics";
import type { Command, RunAction } from "../../analysis/action.ts";
import type { BuildArtifact } from "../../analysis/artifact.ts";
import type { Content } from "../../files/content.ts";
import type { RemoteResult } from "../../remote/api.ts";
import type { Attempt } from "../attempt.ts";
import type { Built } from "../built.ts";
import { DepFiles, type PastRun } from "../dep-files.ts";
import { handleError } from "../exit.ts";
import { ActionFailure } from "../failure.ts";
import { checkOutputs, reuse } from "../jobs.ts";
import { type Plan, shownCommand } from "../plan.ts";
import { execute, withUndeclared } from "../run.ts";
import { NOT_FOUND } from "../start-failure.ts";
import type { Cluster } from "./cluster.ts";
import { depFileOutputs, readNote, writeNote } from "./dep-file-notes.ts";
import type { Place } from "./policy.ts";
import { type Hit, Route } from "./route.ts";

export async function runAction(cluster: Cluster, attempt: Attempt<RunAction>, plan: Plan): Promise<Built[]> {
  const { preference, allowCacheUpload, isCacheable } = attempt.action.options;
  const command = (): Command => plan.standalone ?? plan.command;
  const obstacle = plan.standalone ? undefined : "has a persistent worker and no `exe`";
  const route = await Route.of(cluster, attempt, plan, {
    preference,
    allowCacheUpload,
    isCacheable,
    obstacle,
    command,
  });
  return new RemoteRun(cluster, attempt, plan, route).perform();
}

class RemoteRun {
  private readonly depFiles: Partial<Record<Place, DepFiles>> = {};

  constructor(
    private readonly cluster: Cluster,
    private readonly attempt: Attempt<RunAction>,
    private readonly plan: Plan,
    private readonly route: Route,
  ) {}

  async perform(): Promise<Built[]> {
    const { route, attempt } = this;
    const recalled = await this.recall();
    if (recalled) return recalled;
    const hit = await route.lookUp((result) => this.isComplete(result));
    if (hit) {
      attempt.progress.exited({ ...hit.result, status: 0 });
      return this.adopt(hit);
    }
    return route.tryPlaces(
      { local: () => this.runHere(), remote: () => this.runThere() },
      (outcome) => outcome.status === "rejected" && outcome.reason instanceof ActionFailure,
    );
  }

  private async recall(): Promise<Built[] | undefined> {
    const { route, attempt } = this;
    for (const place of route.placement.places) {
      const keyed = route.keyed(place);
      let key: string | undefined = keyed.key;
      let outputs = reuse(attempt, key);
      if (!outputs) {
        key = await this.depFilesOf(place)?.match();
        outputs = key === undefined ? undefined : reuse(attempt, key, true);
      }
      if (!outputs || !key) continue;
      attempt.keyed = withUndeclared(keyed, this.depFiles[place]);
      // It may have been built before there was a server, or while that was down.
      const cached = attempt.keyed === this.plan ? attempt.services.cache.get(key) : undefined;
      if (cached && !cached.isRemote)
        route.publish({ ...cached, stdout: "", stderr: cached.stderr ?? "", wasCached: true });
      return outputs;
    }
    return undefined;
  }

  private async runHere(): Promise<Built[]> {
    const { attempt, plan } = this;
    const depFiles = this.depFilesOf("local");
    attempt.keyed = plan;
    const outputs = await execute(attempt, plan, depFiles, (built, stderr, seen) => {
      // The key does not cover files that only the dep file named.
      if (seen?.undeclared.length) return;
      const note = seen && writeNote(seen);
      this.route.publish({ outputs: built.map(({ content }) => content), stdout: "", stderr, note });
    });
    attempt.keyed = withUndeclared(plan, depFiles);
    return outputs;
  }

  private async runThere(): Promise<Built[]> {
    const { cluster, attempt, plan } = this;
    attempt.keyed = this.route.keyed("remote");
    const result = await this.route.execute();
    if (result.exitCode !== 0 || result.timedOut) throw await this.explain(result, describeExit(attempt, result));
    let contents: Content[];
    try {
      contents = checkOutputs(attempt, plan.parts.outputs, result.outputs);
    } catch (error) {
      throw error instanceof TransientUserError ? await this.explain(result, error.message) : error;
    }
    // A server that believes it has a blob keeps the bad copy, and then the command has to run here.
    const suspects = contents.filter((content) => cluster.wasCorrupt(content));
    if (suspects.length > 0) await cluster.download(attempt.ctx, plan.parts.outputs[0], suspects);
    return this.adopt({ place: "remote", result });
  }

  /** The outputs stay on the server. Sources were checked as they were uploaded, so an edit cannot have reached it. */
  private async adopt({ place, result }: Hit): Promise<Built[]> {
    const { attempt } = this;
    const { services } = attempt;
    const keyed = this.route.keyed(place);
    const contents = result.outputs as Content[];
    const outputs = attempt.linkedOutputs(contents);
    const depFiles = this.depFilesOf(place);
    const seen = place === "local" ? readNote(result.note, keyed.key) : await this.inspect(keyed.key, outputs);
    attempt.keyed = keyed;
    if (place === "remote" && !services.materializer.isExact(attempt.inputs)) services.distrust(attempt.action.key);
    else {
      services.cache.set(seen?.key ?? keyed.key, { outputs: contents, stderr: result.stderr, isRemote: true });
      if (seen) depFiles?.remember(seen);
    }
    return outputs;
  }

  private async inspect(key: string, outputs: readonly Built[]): Promise<PastRun | undefined> {
    const { cluster, attempt } = this;
    const depFiles = this.depFilesOf("remote");
    if (!depFiles) return undefined;
    const wanted = depFileOutputs(attempt.action, outputs);
    await Promise.all(wanted.map(({ path, content }) => cluster.tryToDownload(attempt.ctx, path, content)));
    return depFiles.inspect(key, outputs, true);
  }

  private async explain(result: RemoteResult, reason: string): Promise<ActionFailure> {
    const { cluster, attempt, plan } = this;
    const { action, ctx, services } = attempt;
    const texts = new Map<BuildArtifact, string | undefined>();
    for (const artifact of action.options.errorHandler?.outputs ?? []) {
      const index = action.outputs.indexOf(artifact);
      const content = result.outputs[index];
      if (content?.kind !== "file") continue;
      await cluster.tryToDownload(ctx, plan.parts.outputs[index], content);
      texts.set(artifact, services.store.getBytes(content.digest)?.toString());
    }
    const exit = { status: result.exitCode, stdout: result.stdout, stderr: result.stderr };
    const handled = await handleError(attempt, exit, (artifact) => texts.get(artifact));
    const context = [`it ran on ${result.worker ? `the remote worker ${result.worker}` : "a remote worker"}`];
    const remedy =
      result.exitCode === NOT_FOUND ? "a worker has only its own programs, and the declared inputs" : undefined;
    const failed = { command: shownCommand(plan), digest: this.route.keyed("remote").key, exit, ...handled };
    return new ActionFailure(action, reason, { context: context.concat(result.message || []), remedy }, failed);
  }

  private isComplete({ outputs }: RemoteResult): boolean {
    const declared = this.attempt.action.outputs;
    return outputs.every((content, index) => content && !(declared[index].isDirectory && content.kind === "file"));
  }

  private depFilesOf(place: Place): DepFiles | undefined {
    if (!this.attempt.action.options.hasDepFiles) return undefined;
    this.depFiles[place] ??= new DepFiles(this.attempt, this.route.keyed(place).parts);
    return this.depFiles[place];
  }
}

function describeExit({ action }: Attempt<RunAction>, { timedOut, exitCode }: RemoteResult): string {
  if (!timedOut) return `the command ended with non-zero exit code ${exitCode}`;
  const { timeoutSeconds } = action.options;
  return `the command timed out after ${timeoutSeconds ? `${timeoutSeconds} s` : "the server's own limit"}`;
}
