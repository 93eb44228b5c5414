// Scripts as nodes of the graph: one for each function, list of arguments and choice of configuration.

import { hash } from "node:crypto";
import { DiagnosticError } from "@bk/diagnostics";
import { callSuspending, fail, type Steps, type Value } from "@bk/starlark";
import type { ActionRegistry } from "../analysis/actions/registry.ts";
import type { Analysis, BxlScript } from "../analysis/analysis.ts";
import { resolveInputs } from "../analysis/args/scan.ts";
import type { ActionInput } from "../analysis/artifact.ts";
import { evaluate } from "../analysis/evaluation.ts";
import { Owner } from "../analysis/owner.ts";
import type { TopLevelOptions } from "../configuration/configurator.ts";
import { ConfiguredLabel } from "../configuration/labels.ts";
import { Configuration } from "../configuration/platforms/configuration.ts";
import { NO_PLATFORM } from "../configuration/platforms/execution-platform.ts";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import { remember } from "../general/collections.ts";
import { type Family, InternTable, type Node } from "../graph/index.ts";
import { ProviderCollection } from "../loading/providers/index.ts";
import { PackageLabel } from "../project/labels.ts";
import { convertWords } from "./cli/convert.ts";
import type { Words } from "./cli/words.ts";
import { CONTEXT } from "./context/context.ts";
import { findMain, type ScriptLabel } from "./main.ts";
import { type ScriptRoot, ScriptRun, type ScriptScope, type Tools } from "./run.ts";
import { type Stream, Transcript } from "./transcript.ts";

export interface ScriptRequest {
  readonly label: ScriptLabel;
  /** What the labels in `words` are relative to. */
  readonly cwd: string;
  readonly words: Words;
  readonly options: TopLevelOptions;
}

export interface ScriptResult extends Analysis {
  readonly transcript: Transcript;
  /** What the command has to build. */
  readonly ensured: readonly ActionInput[];
  readonly tools: Tools | undefined;
}

type Layers = Omit<ScriptScope, "ctx" | "cwd" | "options">;

const RULE = { name: "bxl", type: "bxl" };
const NO_PROVIDERS = new ProviderCollection([]);

export class Scripts {
  /** Hears what a script streams while it runs for a command. */
  readonly listeners = new WeakMap<Invocation, (stream: Stream) => void>();
  private readonly results: Family<ScriptInstance, ScriptResult>;
  private readonly instances = new InternTable<string, ScriptInstance>();

  constructor(
    graph: BuildGraph,
    private readonly layers: Layers,
  ) {
    this.results = graph.family({
      name: "script",
      pure: false,
      fingerprint: undefined,
      compute: (script, ctx) => script.run(ctx, (stream) => this.listeners.get(ctx.session)?.(stream)),
      describe: ({ owner }) => `${owner}`,
    });
  }

  node(request: ScriptRequest): Node<ScriptResult> {
    const { label, cwd, words, options } = request;
    const identity = [label, words.size > 0 && cwd, [...words], `${options.platform}`, options.modifiers];
    const digest = hash("sha256", JSON.stringify(identity)).slice(0, 16);
    return remember(this.instances, digest, () => new ScriptInstance(digest, request, this.layers, this.results))
      .result;
  }
}

class ScriptInstance implements BxlScript {
  readonly owner: Owner;

  constructor(
    readonly hash: string,
    private readonly request: ScriptRequest,
    private readonly layers: Layers,
    private readonly results: Family<ScriptInstance, ScriptResult>,
  ) {
    const { file, name } = request.label;
    const label = ConfiguredLabel.of(PackageLabel.of(file.cell, file.path).target(name), Configuration.unspecified);
    this.owner = new Owner(label, undefined, undefined, this);
  }

  /** Not a field: the family's table holds this key until the node is freed, so the key must not hold the node. */
  get result(): Node<ScriptResult> {
    return this.results.node(this);
  }

  async run(ctx: Ctx, onStream: ScriptRoot["onStream"]): Promise<ScriptResult> {
    const { label, cwd, words } = this.request;
    const transcript = new Transcript();
    const scope = this.scope(transcript.recording(ctx));
    try {
      const main = await findMain(ctx, scope.loader, label);
      const cliArgs = await convertWords({ ...scope, cwd }, main.args, words);
      const root: ScriptRoot = { cliArgs, transcript, ensured: new Set(), onStream };
      const run = new ScriptRun(scope, this.owner, root);
      await this.drive(ctx, run, mainSteps(main.impl));
      const analysis = await this.finish(ctx, run.registry);
      return { ...analysis, transcript, ensured: resolveInputs(root.ensured), tools: run.tools };
    } catch (error) {
      throw error instanceof DiagnosticError ? transcript.attachTo(error.with({})) : error;
    }
  }

  async runPart(ctx: Ctx, registry: ActionRegistry, body: (context: Value) => Steps): Promise<Value> {
    const run = new ScriptRun(this.scope(ctx), registry.owner);
    run.registry = registry;
    // The script may still be waiting for an anonymous target, but has ended before its dynamic actions start.
    if (registry.owner.anonHash === undefined) run.tools = (await ctx.get(this.result)).tools;
    return this.drive(ctx, run, body(CONTEXT));
  }

  private async drive(ctx: Ctx, run: ScriptRun, steps: Steps): Promise<Value> {
    const value = await this.layers.loader.evaluateSuspending(ctx, run, steps);
    for (const target of run.resolved) target.checkAssertions();
    return value;
  }

  private finish(ctx: Ctx, registry: ActionRegistry | undefined): Analysis | Promise<Analysis> {
    if (!registry) return { providers: NO_PROVIDERS, actions: [], sets: [], rule: RULE.name, execution: NO_PLATFORM };
    const { services } = this.layers.analyzer;
    return evaluate(services, ctx, { registry, rule: RULE, run: () => null, collect: () => NO_PROVIDERS });
  }

  private scope(ctx: Ctx): ScriptScope {
    const { label, options } = this.request;
    return { ...this.layers, ctx, options, cwd: this.layers.project.cells(ctx).get(label.file.cell).path };
  }
}

function* mainSteps(impl: Value): Steps {
  if ((yield* callSuspending(impl, [CONTEXT])) === null) return null;
  return fail("the `impl` of a script must return `None`", { remedy: "show results with `ctx.output.print`" });
}
