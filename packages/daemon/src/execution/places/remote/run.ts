// The `run` action where there is a server: the local cache, the remote one, and then the places where it may run.

import { TransientUserError } from "@bk/diagnostics";
import type { Command, RunAction } from "../../../analysis/action.ts";
import { type BuildArtifact, wholeArtifact } from "../../../analysis/artifact.ts";
import { type Content, contentAt } from "../../../files/content.ts";
import type { RemoteResult } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { handleError } from "../../actions/explain-exit.ts";
import { ActionFailure } from "../../actions/failure.ts";
import { checkOutputs } from "../../actions/outputs.ts";
import { type PreparedRun, shownCommand } from "../../actions/prepare-run.ts";
import { execute, reuseRun } from "../../actions/run.ts";
import type { Usage } from "../../cache/dep-files/dep-files.ts";
import { type RecordedRun, RecordedRuns, resultKey } from "../../cache/recorded-runs.ts";
import type { Built } from "../../disk/built.ts";
import { NOT_FOUND } from "../local/launcher.ts";
import type { Cluster } from "./cluster.ts";
import type { ExecutionPlace } from "./policy.ts";
import { type RemoteHit, Route } from "./route.ts";

export async function runAction(cluster: Cluster, attempt: Attempt<RunAction>, plan: PreparedRun): Promise<Built[]> {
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
  private readonly runs: Partial<Record<ExecutionPlace, RecordedRuns>> = {};

  constructor(
    private readonly cluster: Cluster,
    private readonly attempt: Attempt<RunAction>,
    private readonly plan: PreparedRun,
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
      const runs = this.runsAt(place);
      const outputs = await reuseRun(attempt, runs);
      if (!outputs || !runs.current) continue;
      // It may have been built before there was a server, or while that was down.
      const cached = place === "local" ? attempt.services.cache.get(runs.current.key) : undefined;
      if (cached && !cached.isRemote)
        route.publish({ ...cached, stdout: "", stderr: cached.stderr ?? "", wasCached: true }, runs.current);
      return outputs;
    }
    return undefined;
  }

  private runHere(): Promise<Built[]> {
    const { attempt, plan } = this;
    attempt.keyed = plan;
    return execute(attempt, plan, this.runsAt("local"), (built, stderr, run) =>
      this.route.publish(
        { outputs: built.map(({ content }) => content), stdout: "", stderr, note: writeNote(run) },
        run,
      ),
    );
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
  private async adopt({ place, result, reads }: RemoteHit): Promise<Built[]> {
    const { attempt } = this;
    const { services } = attempt;
    const contents = result.outputs as Content[];
    const outputs = attempt.linkedOutputs(contents);
    const runs = this.runsAt(place);
    const run =
      place === "local"
        ? runs.adopt({ ...readNote(result.note), key: resultKey(this.plan.key, reads), reads })
        : await this.inspect(outputs);
    if (place === "remote" && !services.materializer.isExact(attempt.inputs)) services.distrust(attempt.action.key);
    else {
      services.cache.set(run.key, { outputs: contents, stderr: result.stderr, isRemote: true });
      runs.remember(run);
    }
    return outputs;
  }

  private async inspect(outputs: readonly Built[]): Promise<RecordedRun> {
    const { cluster, attempt } = this;
    const wanted = attempt.action.options.hasDepFiles ? depFileOutputs(attempt.action, outputs) : [];
    await Promise.all(wanted.map(({ path, content }) => cluster.tryToDownload(attempt.ctx, path, content)));
    return this.runsAt("remote").describe({ outputs, ranElsewhere: true });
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

  private runsAt(place: ExecutionPlace): RecordedRuns {
    this.runs[place] ??= new RecordedRuns(
      this.attempt,
      this.route.keyed(place),
      place === "local" && this.plan.isObserved,
    );
    return this.runs[place];
  }
}

function describeExit({ action }: Attempt<RunAction>, { timedOut, exitCode }: RemoteResult): string {
  if (!timedOut) return `the command ended with non-zero exit code ${exitCode}`;
  const { timeoutSeconds } = action.options;
  return `the command timed out after ${timeoutSeconds ? `${timeoutSeconds} s` : "the server's own limit"}`;
}

// Sends what a dep file said along with an uploaded result, so that a cache hit need not download that file.

const VERSION = 1;

function writeNote({ used, fingerprint }: Partial<Usage>): string | undefined {
  return used && JSON.stringify({ version: VERSION, used, fingerprint });
}

/** Undefined if there is none, or it is of another version. */
function readNote(note: string | undefined): Usage | undefined {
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
function depFileOutputs(action: RunAction, outputs: readonly Built[]): { path: string; content: Content }[] {
  return action.depFiles.flatMap(({ output }) => {
    const whole = outputs.find(({ artifact }) => artifact === wholeArtifact(output));
    const content = whole && contentAt(whole.content, output.kind === "projected" ? output.subpath : "");
    return whole && content ? [{ path: whole.path, content }] : [];
  });
}
