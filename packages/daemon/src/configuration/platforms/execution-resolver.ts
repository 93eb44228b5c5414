// Chooses a target's execution platform: the first that suits the target, its toolchains and all their tools.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { distinct, remember, sameItems } from "../../general/collections.ts";
import { type Family, InternTable, type Node, type Outcome } from "../../graph/index.ts";
import { MissingPackageError, MissingTargetError } from "../../loading/packages/package.ts";
import type { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import type { Modifiers } from "../choosing/modifiers.ts";
import { ConfiguredLabel } from "../labels.ts";
import type { ConfigurationServices } from "../services.ts";
import type { MaybeCompatible } from "../targets/node.ts";
import { Configuration } from "./configuration.ts";
import type { Definitions } from "./definitions.ts";
import {
  describeSkipped,
  type ExecutionPlatform,
  type ExecutionResolution,
  LOCAL_EXECUTOR,
  NO_MODIFIED_DEPS,
  resolutionsEqual,
  type SkippedPlatform,
  type SkipReason,
} from "./execution-platform.ts";
import { type RegisteredPlatforms, readRegistry, registriesEqual } from "./registered-platforms.ts";

/** What one target asks of an execution platform. Interned, since most targets of a rule ask the same. */
export interface ExecutionNeeds {
  /** The target's, which its toolchains share. */
  readonly configuration: Configuration;
  /** Set for a toolchain, whose platform is already chosen. */
  readonly execConfiguration: Configuration | undefined;
  /** Whose buckconfig the constraints read. */
  readonly cell: string;
  readonly constraints: readonly ProvidersLabel[];
  readonly execDeps: readonly TargetLabel[];
  readonly toolchains: readonly TargetLabel[];
}

export interface ResolverPorts {
  node(label: ConfiguredLabel): Node<MaybeCompatible>;
  /** Nothing for a toolchain that is incompatible. */
  needsOfToolchain(ctx: Ctx, label: ConfiguredLabel): Promise<ExecutionNeeds | undefined>;
}

const UNREGISTERED_ID = "<legacy_global_exec_platform>";

export class ExecutionResolver {
  readonly registry: Node<RegisteredPlatforms | undefined>;
  private readonly resolutions: Family<ExecutionNeeds, ExecutionResolution>;
  /** The needs of a toolchain and of those that it uses. */
  private readonly toolchainNeeds: Family<ConfiguredLabel, readonly ExecutionNeeds[]>;
  private readonly interned = new InternTable<string, ExecutionNeeds>();
  private latest: ExecutionNeeds | undefined = undefined;

  constructor(
    private readonly services: ConfigurationServices,
    private readonly definitions: Definitions,
    private readonly modifiers: Modifiers,
    private readonly ports: ResolverPorts,
  ) {
    const { graph, project } = services;
    this.registry = graph
      .family({
        name: "execution platforms",
        pure: true,
        compute: (_: null, ctx) => readRegistry(ctx, project, definitions),
        equals: registriesEqual,
      })
      .node(null);
    this.resolutions = graph.family({
      name: "execution platform",
      pure: true,
      compute: (needs, ctx) => this.choose(ctx, needs),
      equals: resolutionsEqual,
      describe: ({ execDeps, toolchains }) =>
        `the choice of an execution platform for ${[...toolchains, ...execDeps].join(", ")}`,
    });
    this.toolchainNeeds = graph.family({
      name: "toolchain needs",
      pure: true,
      compute: async (label, ctx) => {
        const needs = await ports.needsOfToolchain(ctx, label);
        return needs ? this.withToolchains(ctx, this.intern(needs)) : [];
      },
      equals: sameItems,
      describe: String,
    });
  }

  resolve(ctx: Ctx, needs: ExecutionNeeds): ExecutionResolution | Promise<ExecutionResolution> {
    return ctx.get(this.resolutions.node(this.intern(needs)));
  }

  private intern(needs: ExecutionNeeds): ExecutionNeeds {
    // Neighbouring targets mostly ask the same, which spares spelling it out.
    if (this.latest && needsEqual(this.latest, needs)) return this.latest;
    const { configuration, execConfiguration, cell, constraints, execDeps, toolchains } = needs;
    const text = [configuration, execConfiguration, cell, ...constraints, "", ...execDeps, "", ...toolchains].join(
      "\n",
    );
    this.latest = remember(this.interned, text, () => needs);
    return this.latest;
  }

  private async choose(ctx: Ctx, needs: ExecutionNeeds): Promise<ExecutionResolution> {
    const skipped: SkippedPlatform[] = [];
    const platform = await this.platformFor(ctx, needs, skipped);
    const exec = platform?.configuration ?? Configuration.unspecifiedExec;
    const modifiedExecDeps = await this.modify(ctx, needs.execDeps, exec);
    return {
      platform,
      skipped,
      modifiedExecDeps,
      execDeps: needs.execDeps.map((tool) => ConfiguredLabel.of(tool, modifiedExecDeps.get(tool) ?? exec)),
      toolchainDeps: needs.toolchains.map((toolchain) => ConfiguredLabel.of(toolchain, needs.configuration, exec)),
    };
  }

  private async platformFor(
    ctx: Ctx,
    needs: ExecutionNeeds,
    skipped: SkippedPlatform[],
  ): Promise<ExecutionPlatform | undefined> {
    const { configuration, execConfiguration } = needs;
    // Configuration rules run nothing, and the registry is made of them.
    if (configuration === Configuration.unbound) return undefined;
    const registry = await ctx.get(this.registry);
    if (!registry) return { id: UNREGISTERED_ID, configuration, executor: LOCAL_EXECUTOR };
    if (!execConfiguration) return this.firstSuitable(ctx, registry, await this.withToolchains(ctx, needs), skipped);
    return [...registry.platforms, registry.fallback].find((each) => each?.configuration === execConfiguration);
  }

  private async firstSuitable(
    ctx: Ctx,
    { platforms, fallback, isStrict }: RegisteredPlatforms,
    all: readonly ExecutionNeeds[],
    skipped: SkippedPlatform[],
  ): Promise<ExecutionPlatform | undefined> {
    for (const platform of platforms) {
      const reason = await this.objection(ctx, all, platform.configuration);
      if (!reason) return platform;
      skipped.push({ platform, reason });
    }
    if (!isStrict) return fallback;
    throw new UserError("no execution platform is compatible", { context: skipped.map(describeSkipped) });
  }

  private async objection(
    ctx: Ctx,
    all: readonly ExecutionNeeds[],
    candidate: Configuration,
  ): Promise<SkipReason | undefined> {
    for (const { constraints, cell } of all) {
      const conditions = await ctx.getAll(constraints.map((key) => this.definitions.conditions.node(key)));
      const failed = conditions.findIndex((condition) => !this.definitions.holds(ctx, condition, candidate, cell));
      if (failed >= 0) return { kind: "constraint", constraint: constraints[failed] };
    }
    const tools = distinct(all.flatMap(({ execDeps }) => execDeps));
    const modified = await this.modify(ctx, tools, candidate);
    const nodes = tools.map((tool) => this.ports.node(ConfiguredLabel.of(tool, modified.get(tool) ?? candidate)));
    for (const node of successes(await ctx.settleAll(nodes))) {
      if (!node.compatible) return { kind: "exec_dep", incompatible: node };
    }
    return undefined;
  }

  private async withToolchains(ctx: Ctx, needs: ExecutionNeeds): Promise<readonly ExecutionNeeds[]> {
    const nodes = needs.toolchains.map((each) =>
      this.toolchainNeeds.node(ConfiguredLabel.of(each, needs.configuration)),
    );
    return distinct([needs, ...successes(await ctx.settleAll(nodes)).flat()]);
  }

  private async modify(
    ctx: Ctx,
    tools: readonly TargetLabel[],
    base: Configuration,
  ): Promise<ReadonlyMap<TargetLabel, Configuration>> {
    if (tools.length === 0 || !base.isBound || !(await this.services.loader.cfgConstructor(ctx)))
      return NO_MODIFIED_DEPS;
    const outcomes = await ctx.settleAll(
      tools.map((tool) => this.modifiers.ofExecDeps.node(ConfiguredLabel.of(tool, base))),
    );
    const modified = new Map<TargetLabel, Configuration>();
    for (const [at, outcome] of outcomes.entries()) {
      if (outcome.ok) modified.set(tools[at], outcome.value);
      else if (!(outcome.error instanceof MissingTargetError || outcome.error instanceof MissingPackageError)) {
        throw outcome.error;
      }
    }
    return modified;
  }
}

function needsEqual(a: ExecutionNeeds, b: ExecutionNeeds): boolean {
  return (
    a.configuration === b.configuration &&
    a.execConfiguration === b.execConfiguration &&
    a.cell === b.cell &&
    sameItems(a.constraints, b.constraints) &&
    sameItems(a.execDeps, b.execDeps) &&
    sameItems(a.toolchains, b.toolchains)
  );
}

/**
 * A broken tool or toolchain rules out no platform. The target meets the same error when it asks for its
 * dependencies, and there it is known which line names them.
 */
function successes<V>(outcomes: readonly Outcome<V>[]): V[] {
  const values: V[] = [];
  for (const outcome of outcomes) {
    if (outcome.ok) values.push(outcome.value);
    else if (!(outcome.error instanceof UserError)) throw outcome.error;
  }
  return values;
}
