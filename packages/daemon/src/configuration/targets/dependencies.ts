// Fetches the configured dependencies of a target, and checks that it may have them.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { CycleError, type Node, type Outcome } from "../../graph/index.ts";
import type { DepAttr } from "../../loading/attrs/values.ts";
import type { Loader } from "../../loading/loader.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { ConfiguredLabel } from "../labels.ts";
import { blame, failWith, notVisibleError } from "./blame.ts";
import { Incompatible } from "./incompatible.ts";
import type { ConfiguredNode, MaybeCompatible } from "./node.ts";

/** The labels in a target's attributes, by the way in which they are configured. It is a visitor. */
export class References {
  /** In the target's configuration, or in one that does not depend on the execution platform. */
  readonly deps: DepAttr[] = [];
  readonly execDeps: TargetLabel[] = [];
  readonly toolchains: TargetLabel[] = [];
  readonly plugins: DepAttr[] = [];

  dep(dep: DepAttr): void {
    switch (dep.type.role) {
      case "dep":
      case "source":
      case "transition":
      case "split":
      case "configured":
        this.deps.push(dep);
        break;
      case "exec":
        this.execDeps.push(dep.label.target);
        break;
      case "toolchain":
        this.toolchains.push(dep.label.target);
        break;
      case "plugin":
        this.plugins.push(dep);
        break;
    }
  }
}

export class Dependencies {
  constructor(
    private readonly loader: Loader,
    private readonly node: (label: ConfiguredLabel) => Node<MaybeCompatible>,
  ) {}

  /**
   * An incompatible dependency outranks a broken one, since the target will not be built anyway.
   * Those in `exempt` came through other targets, which had to see them.
   */
  fetch(
    ctx: Ctx,
    dependent: ConfiguredLabel,
    labels: readonly ConfiguredLabel[],
    exempt?: ReadonlySet<TargetLabel>,
  ): ConfiguredNode[] | Incompatible | Promise<ConfiguredNode[] | Incompatible> {
    if (labels.length === 0) return [];
    const settled = ctx.settleAll(labels.map(this.node));
    if (!(settled instanceof Promise)) return this.check(ctx, dependent, labels, exempt, settled);
    return settled.then(
      (outcomes) => this.check(ctx, dependent, labels, exempt, outcomes),
      (error) => failWith(error instanceof CycleError ? this.placeCycle(ctx, error, dependent.target, labels) : error),
    );
  }

  private check(
    ctx: Ctx,
    dependent: ConfiguredLabel,
    labels: readonly ConfiguredLabel[],
    exempt: ReadonlySet<TargetLabel> | undefined,
    outcomes: readonly Outcome<MaybeCompatible>[],
  ): ConfiguredNode[] | Incompatible | Promise<never> {
    const from = dependent.target;
    const nodes: ConfiguredNode[] = new Array(outcomes.length);
    for (let at = 0; at < outcomes.length; at++) {
      const outcome = outcomes[at];
      if (!outcome.ok) continue;
      const dependency = outcome.value;
      if (!dependency.compatible) return new Incompatible(dependent, { kind: "dependency", dependency });
      nodes[at] = dependency;
    }
    for (let at = 0; at < outcomes.length; at++) {
      const outcome = outcomes[at];
      const to = labels[at].target;
      if (!outcome.ok) return failWith(blame(ctx, this.loader, outcome.error, { from, to, verb: "depends on" }));
      const { target } = nodes[at];
      if (!target.isVisibleTo(from) && !exempt?.has(to))
        return failWith(notVisibleError(ctx, this.loader, from, target));
    }
    return nodes;
  }

  /** A plugin is configured only by the targets that use it, but the one that names it must be allowed to. */
  async checkPlugins(ctx: Ctx, from: TargetLabel, plugins: readonly DepAttr[]): Promise<void> {
    const outcomes = await ctx.settleAll(plugins.map(({ label }) => this.loader.targetNode(label.target)));
    for (const [at, outcome] of outcomes.entries()) {
      const reference = { from, to: plugins[at].label.target, verb: "has the plugin" };
      if (!outcome.ok) throw await blame(ctx, this.loader, outcome.error, reference);
      if (outcome.value.rule.kind === "toolchain") {
        const error = new UserError(`\`${reference.to}\` is a toolchain, which cannot be a plugin`);
        throw await blame(ctx, this.loader, error, reference);
      }
      if (!outcome.value.isVisibleTo(from)) throw await notVisibleError(ctx, this.loader, from, outcome.value);
    }
  }

  private async placeCycle(
    ctx: Ctx,
    error: CycleError,
    from: TargetLabel,
    labels: readonly ConfiguredLabel[],
  ): Promise<CycleError> {
    const members = new Set(error.members);
    const next = labels.find((label) => members.has(label.toString()));
    return error.with({ place: await this.loader.placeOf(ctx, from, { label: next?.target }) });
  }
}
