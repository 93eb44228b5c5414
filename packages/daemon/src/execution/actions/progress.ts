// Tells the event log, and through it the console, how an action is getting on.

import { hostname } from "node:os";
import {
  type ActionData,
  type ActionEndData,
  ActionKind,
  type CommandData,
  type CommandExecutionData,
  DedupeEligibility,
  ExecutionKind,
  type ExecutorStage,
  isCacheHit,
  type OutputData,
} from "@bk/protocol";
import type { Action, Command } from "../../analysis/action.ts";
import { wholeArtifact } from "../../analysis/artifact.ts";
import { type ActionKey, ownerData } from "../../analysis/owner.ts";
import type { Ctx, EventSpan, Invocation } from "../../events/invocation.ts";
import { digestOf } from "../../files/digest.ts";
import type { History, Performance, RunOutcome } from "../cache/history/history.ts";
import { Built, type BuiltInput, configuredArtifact, type InputSet, measure } from "../disk/built.ts";
import type { JobExit } from "../places/threads/messages.ts";
import type { JobListener } from "../places/threads/pool.ts";

const HOSTNAME = hostname();
const KINDS: Record<Action["kind"], ActionData["kind"]> = {
  run: ActionKind.run,
  write: ActionKind.write,
  copy: ActionKind.copy,
  directory: ActionKind.symlinkedDir,
  download: ActionKind.downloadFile,
  cas: ActionKind.downloadFile,
  dynamic: ActionKind.run,
};

/** What it needs of an `Attempt`. */
interface Subject extends Performance {
  readonly ctx: Ctx;
  readonly services: { readonly history: History; prerequisites(key: ActionKey): BuiltInput | undefined };
}

export class ActionProgress {
  executionKind: ActionEndData["execution_kind"] = ExecutionKind.simple;
  command: CommandExecutionData | undefined = undefined;
  wallTimeMs = 0;
  private readonly invocation: Invocation;
  readonly data: ActionData;
  private readonly span: EventSpan<"ActionExecution">;
  private stage: EventSpan<"ExecutorStage"> | undefined = undefined;

  constructor(
    private readonly attempt: Subject,
    private readonly rule: string,
  ) {
    const { action, ctx } = attempt;
    this.invocation = ctx.session;
    const { owner, index } = action.key;
    this.data = {
      key: { owner: ownerData(owner), key: `${owner.dynamicPath}_${index}` },
      kind: KINDS[action.kind],
      name: { category: action.category, identifier: action.identifier ?? "" },
    };
    this.span = this.invocation.span("ActionExecution", this.data);
  }

  /** Ends the stage before it. */
  enter(stage: ExecutorStage | undefined, time = performance.now()): void {
    this.stage?.end({}, time);
    this.stage = stage && this.invocation.span("ExecutorStage", { stage }, this.span, time);
  }

  /** `stage` is entered when the job leaves the queue. */
  watchJob(stage: ExecutorStage | undefined): JobListener {
    let startedAt: number | undefined;
    if (stage) this.enter({ Local: { stage: { Queued: {} } } });
    return {
      started: (time) => {
        startedAt = time;
        this.enter(stage, time);
      },
      ended: (time) => {
        this.wallTimeMs = time - (startedAt ?? time);
        this.enter(undefined, time);
      },
      received: (bytes, total) => this.invocation.instant("DownloadProgress", { bytes, total_bytes: total }, this.span),
      warn: (message) => this.invocation.print(message),
    };
  }

  /** Its stdout is of interest only if it failed. */
  exited({ status, stdout, stderr, timedOut }: JobExit): void {
    this.command = {
      details: { signed_exit_code: status, cmd_stdout: status === 0 ? "" : stdout, cmd_stderr: stderr },
      status: { [timedOut ? "Timeout" : status === 0 ? "Success" : "Failure"]: {} },
    };
  }

  succeed(outputs: readonly Built[]): void {
    this.end(isCacheHit(this.executionKind) ? "reused" : "ran", outputs);
  }

  /** No message for an action that was cancelled. */
  fail(message: string | undefined): void {
    const { key, name } = this.data;
    if (message) this.invocation.instant("ActionError", { key, name, message, last_command: this.command }, this.span);
    this.end(message ? "failed" : "cancelled", []);
  }

  private end(outcome: RunOutcome | "cancelled", outputs: readonly Built[]): void {
    const { attempt, executionKind, command } = this;
    const { action, inputs, services } = attempt;
    this.enter(undefined);
    const runningMs = this.wallTimeMs || performance.now() - this.span.startTime;
    const awaited = inputs.concat(services.prerequisites(action.key) ?? []);
    const after = Chains.of(this.invocation).extend(action.key, awaited, this.span.id, runningMs)?.spanId;
    this.span.end({
      key: this.data.key,
      kind: this.data.kind,
      name: this.data.name,
      failed: outcome === "failed" || outcome === "cancelled",
      cancelled: outcome === "cancelled" || undefined,
      execution_kind: executionKind,
      wall_time_us: Math.ceil(1000 * runningMs),
      output_size: totalBytes(outputs),
      input_files_bytes: totalBytes(inputs),
      target_rule_type_name: this.rule,
      hostname: executionKind === ExecutionKind.local ? HOSTNAME : undefined,
      eligible_for_dedupe: dedupeEligibility(action, inputs),
      expected_eligible_for_dedupe: expectedEligibility(action),
      always_print_stderr: (action.kind === "run" && action.options.alwaysPrintStderr) || undefined,
      commands: command && [command],
      outputs: outputs.map(outputData),
      why: outcome === "cancelled" ? undefined : services.history.recordAction(attempt, outcome, outputs),
      after,
    });
  }
}

export function commandData({ argv, env, cwd }: Command, key: string): CommandData {
  return { argv, env: Array.from(env, ([name, value]) => ({ key: name, value })), action_digest: key, cwd };
}

function outputData({ path, content }: Built): OutputData {
  const { files, bytes } = measure(content);
  const digest = content.kind === "symlink" ? digestOf(content.target) : content.digest;
  return { tiny_digest: digest.slice(0, 8), path, file_count: files, total_bytes: bytes };
}

/** Transitive sets are left out: counting them would mean flattening them. */
function totalBytes(inputs: readonly BuiltInput[]): number {
  return inputs.reduce((sum, input) => sum + (input instanceof Built ? input.bytes : 0), 0);
}

/** What the rule said with `expect_eligible_for_dedupe`: 0 for true, 1 for false and 2 for nothing. */
function expectedEligibility(action: Action): number {
  const expected = action.kind === "run" ? action.options.expectEligibleForDedupe : undefined;
  return expected === undefined ? 2 : Number(!expected);
}

/** Whether no path of the action names its configuration, so that another configuration can have the same key. */
function dedupeEligibility(action: Action, inputs: readonly BuiltInput[]): number {
  if (!action.outputs.every(({ contentBased }) => contentBased)) return DedupeEligibility.ineligibleOutput;
  for (const input of inputs) {
    const configuration = configuredArtifact(input)?.owner.label.configuration;
    if (!configuration) continue;
    if (!configuration.isExec) return DedupeEligibility.ineligibleInput;
    if (configuration === action.key.owner.label.configuration) return DedupeEligibility.unknown;
  }
  return DedupeEligibility.eligible;
}

// Finds, for each action, the longest chain of this command's actions that led to it. The log has the last link.

interface ChainLink {
  readonly spanId: number;
  /** The running time of the action and of all before it in the chain. */
  readonly totalMs: number;
}

const ofCommand = new WeakMap<Invocation, Chains>();

class Chains {
  private readonly links = new Map<ActionKey | InputSet, ChainLink | undefined>();

  static of(invocation: Invocation): Chains {
    const chains = ofCommand.get(invocation) ?? new Chains();
    ofCommand.set(invocation, chains);
    return chains;
  }

  /** Returns the link before the new one. */
  extend(key: ActionKey, inputs: readonly BuiltInput[], spanId: number, runningMs: number): ChainLink | undefined {
    const pending = inputs.filter((input) => this.isUnvisited(input));
    for (let set = pending.at(-1); set; set = pending.at(-1)) {
      const before = pending.length;
      if (!this.links.has(set)) for (const member of set.members) if (this.isUnvisited(member)) pending.push(member);
      if (pending.length > before) continue;
      if (!this.links.has(set)) this.links.set(set, this.longest(set.members));
      pending.pop();
    }
    const previous = this.longest(inputs);
    this.links.set(key, { spanId, totalMs: runningMs + (previous?.totalMs ?? 0) });
    return previous;
  }

  private isUnvisited(input: BuiltInput): input is InputSet {
    return !(input instanceof Built) && !this.links.has(input);
  }

  private longest(inputs: readonly BuiltInput[]): ChainLink | undefined {
    let longest: ChainLink | undefined;
    for (const input of inputs) {
      const origin = input instanceof Built ? wholeArtifact(input.artifact) : input;
      const key = "members" in origin ? origin : origin.kind === "build" ? origin.action : undefined;
      const link = key && this.links.get(key);
      if (link && link.totalMs > (longest?.totalMs ?? -1)) longest = link;
    }
    return longest;
  }
}
