// Builds what some patterns match, in the way that costs least for what the command has to say about it.

import { UserError } from "@bk/diagnostics";
import type { Configurator, PatternRequest } from "../../configuration/configurator.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { type Skipped, showSkipped } from "../../configuration/targets/skipping.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { remember } from "../../general/collections.ts";
import { CancelledError, type Node } from "../../graph/index.ts";
import { merge, NO_SELECTION, type SelectedTarget } from "../../plans/selections.ts";
import { compareTargets } from "../../project/labels.ts";
import type { CommandLinePattern } from "../../project/patterns.ts";
import type { Project } from "../../project/project.ts";
import { parseDuration } from "../shared/quantities.ts";
import { PackageTree, type TreeServices } from "./package-tree.ts";
import { BuildTimeout, resultOf, resultsOfUnbuilt, type TargetResult } from "./results.ts";
import { type Goal, gather, TargetBuilder, type TargetServices } from "./target-builder.ts";

interface BuildRequest extends PatternRequest {
  readonly goal: Goal;
  readonly deadline?: Deadline;
  /** Whether the results must also list each target of `//pkg:` and `//pkg/...`, which takes time for each. */
  readonly itemized: boolean;
  /** Hears each listed result once, as soon as it is known. */
  readonly onResult?: (result: TargetResult) => void;
}

export interface BuildOutcome {
  /** Sorted by label. */
  readonly results: readonly TargetResult[];
  /** Those that belong to no listed target. All errors have been reported to the user. */
  readonly otherErrors: readonly unknown[];
}

interface BuildServices extends TargetServices, TreeServices {
  readonly project: Project;
  readonly configurator: Configurator;
}

/** What a build has found out so far, which is all there is if its time runs out. */
interface Progress {
  targets: readonly SelectedTarget[];
  unbuilt: readonly TargetResult[];
  otherErrors: unknown[];
  /** The targets that `onResult` has heard of. */
  readonly told: Set<ConfiguredProvidersLabel>;
}

export class Builds {
  private readonly builders = new Map<string, TargetBuilder>();
  private readonly trees = new Map<string, PackageTree>();

  constructor(private readonly services: BuildServices) {}

  /** For a command's root context. It throws only if the request itself is wrong. */
  async run(ctx: Ctx, request: BuildRequest): Promise<BuildOutcome> {
    const { graph } = this.services;
    const patterns = request.patterns.map((text) => this.parse(ctx, text, request));
    const progress: Progress = { targets: [], unbuilt: [], otherErrors: [], told: new Set() };
    const timeout = await withinDeadline(graph, ctx, request.deadline, (inner) =>
      this.build(inner, request, patterns, progress),
    );
    if (timeout) progress.otherErrors.push(timeout);

    const builder = this.builder(request.goal);
    const results = [...progress.unbuilt];
    for (const target of progress.targets) {
      const outcome = graph.peek(builder.node(target.label)) ?? (timeout && { ok: false, error: timeout });
      const result = resultOf(target, outcome);
      results.push(result);
      if (!progress.told.has(target.label)) request.onResult?.(result);
    }
    for (const { errors } of results) for (const error of errors) ctx.session.report(error);
    for (const error of progress.otherErrors) ctx.session.report(error);
    results.sort((a, b) => compareTargets(a.label.target, b.label.target));
    return { results, otherErrors: progress.otherErrors };
  }

  /** Throws for a pattern that nothing can be built from. */
  parse(ctx: Ctx, text: string, request: PatternRequest): CommandLinePattern {
    const { project, loader } = this.services;
    const pattern = project.commandLinePattern(ctx, text, request.cwd);
    if (request.universe?.length) return pattern;
    if (pattern.configuration !== undefined) {
      throw new UserError(`\`${text}\` names a configuration, which only --target-universe can look up`, {
        remedy: "add --target-universe with a target that depends on it, or choose one with --target-platforms",
      });
    }
    if (pattern.kind === "recursive" && !ctx.getSync(loader.directory(pattern.pkg))) {
      throw loader.tree.missingPackage(ctx, pattern.pkg);
    }
    return pattern;
  }

  private async build(
    ctx: Ctx,
    request: BuildRequest,
    patterns: readonly CommandLinePattern[],
    progress: Progress,
  ): Promise<void> {
    const { graph, project, configurator, plans } = this.services;
    const { failFast } = ctx.session.execution;
    const hasUniverse = Boolean(request.universe?.length);
    const listed: CommandLinePattern[] = [];
    const trees: Node<readonly Skipped[]>[] = [];
    for (const pattern of patterns) {
      if (request.itemized || hasUniverse || pattern.kind === "target") listed.push(pattern);
      else trees.push(this.tree(ctx, request, pattern.modifiers).node(pattern.kind, pattern.pkg));
    }

    const options = configurator.options(ctx, request);
    const universe = (request.universe ?? []).map((text) => project.commandLinePattern(ctx, text, request.cwd));
    const selection = await (hasUniverse
      ? plans.selections.selectWithin(ctx, listed, universe, options, request)
      : plans.selections.select(ctx, listed, options, request));
    showSkipped(ctx, selection.skipped, selection.missing);
    progress.targets = selection.targets;
    progress.unbuilt = resultsOfUnbuilt(selection);
    progress.otherErrors = selection.failures.filter(({ label }) => !label).map(({ error }) => error);
    for (const { error } of selection.failures) ctx.session.report(error);
    this.tellResults(ctx, request, progress);
    if (failFast && selection.failures.length > 0) return;
    if (hasUniverse && selection.targets.length + selection.failures.length === 0) {
      ctx.session.warn({ message: "nothing to build: the patterns match no target of the --target-universe" });
    }

    const builder = this.builder(request.goal);
    await gather<unknown>(ctx, [...progress.targets.map(({ label }) => builder.node(label)), ...trees], failFast);
    let skipped: readonly Skipped[] = [];
    for (const outcome of trees.map((tree) => graph.peek(tree))) {
      if (outcome?.ok) skipped = skipped.concat(outcome.value);
      else if (outcome) progress.otherErrors.push(outcome.error);
    }
    showSkipped(ctx, merge([{ ...NO_SELECTION, skipped }]).skipped);
  }

  private tellResults(ctx: Ctx, { goal, onResult }: BuildRequest, { targets, unbuilt, told }: Progress): void {
    if (!onResult) return;
    for (const result of unbuilt) onResult(result);
    const byLabel = new Map<ConfiguredProvidersLabel, SelectedTarget[]>();
    for (const target of targets) remember(byLabel, target.label, () => []).push(target);
    this.builder(goal).listeners.set(ctx.session, (label, outcome) => {
      told.add(label);
      for (const target of byLabel.get(label) ?? []) onResult(resultOf(target, outcome));
    });
  }

  builder(goal: Goal): TargetBuilder {
    return remember(this.builders, JSON.stringify(goal), () => new TargetBuilder(this.services, goal));
  }

  private tree(ctx: Ctx, request: BuildRequest, modifiers: readonly string[] | undefined): PackageTree {
    const options = this.services.configurator.options(ctx, request);
    const key = JSON.stringify([request.goal, String(options.platform), options.modifiers, modifiers]);
    return remember(
      this.trees,
      key,
      () => new PackageTree(this.services, this.builder(request.goal), options, modifiers),
    );
  }
}

// `--overall-timeout`: stops a build's work, and leaves the command time to say what was finished.

/** Node's timers take no more than this, which is 24 days. */
const LONGEST_MS = 2 ** 31 - 1;

interface Deadline {
  /** As the user wrote it. */
  readonly text: string;
  readonly milliseconds: number;
}

export function parseDeadline(text: string): Deadline {
  return { text, milliseconds: Math.min(parseDuration("--overall-timeout", text), LONGEST_MS) };
}

/** Runs `body` in a context of its own, whose unfinished work is cancelled when it ends or the time is up. */
export async function withinDeadline(
  graph: BuildGraph,
  ctx: Ctx,
  deadline: Deadline | undefined,
  body: (ctx: Ctx) => Promise<void>,
): Promise<BuildTimeout | undefined> {
  if (!deadline) return graph.read(ctx.session, ctx.signal, body).then(() => undefined);
  const expiry = new AbortController();
  const timer = setTimeout(() => expiry.abort(), deadline.milliseconds);
  try {
    await graph.read(ctx.session, AbortSignal.any([ctx.signal, expiry.signal]), body);
    return undefined;
  } catch (error) {
    if (!(error instanceof CancelledError) || ctx.signal.aborted) throw error;
    return new BuildTimeout(`the build timed out after ${deadline.text}`);
  } finally {
    clearTimeout(timer);
  }
}
