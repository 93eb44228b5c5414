// Where transitions and `configured_dep` send a target or its dependencies.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { distinct } from "../../general/collections.ts";
import { INCOMING_TRANSITION } from "../../loading/attrs/attribute.ts";
import { displayAttr } from "../../loading/attrs/format.ts";
import { attrEquals, type DepAttr, isDepAttr } from "../../loading/attrs/values.ts";
import type { Loader } from "../../loading/loader.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { ConfiguredLabel } from "../labels.ts";
import { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import { blame, blameTarget } from "../targets/blame.ts";
import { Incompatible } from "../targets/incompatible.ts";
import { routeOf, type Selected, selectedValue, type Transitioned } from "../targets/node.ts";
import type { Selector } from "../targets/selection.ts";
import { attributesReadBy, checkSplit, type Transitions } from "./transitions.ts";

export type Routes = ReadonlyMap<unknown, Transitioned>;

export const NO_ROUTES: Routes = new Map();

export class Router {
  constructor(
    private readonly loader: Loader,
    private readonly definitions: Definitions,
    private readonly selector: Selector,
    private readonly transitions: Transitions,
  ) {}

  /** The configurations that outgoing transitions and `configured_dep`s lead to. */
  async outgoing(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    selected: Selected,
    deps: readonly DepAttr[],
  ): Promise<Routes> {
    const routes = new Map<unknown, Transitioned>();
    for (const dep of deps) {
      const route = routeOf(dep);
      try {
        if (route instanceof TargetLabel) {
          if (!routes.has(route)) routes.set(route, await ctx.get(this.definitions.platforms.node(route)));
          continue;
        }
        const transition = await this.transitions.find(ctx, route);
        checkSplit(transition, dep.type.role === "split");
        if (routes.has(route)) continue;
        routes.set(route, await this.transitions.apply(ctx, transition, label.configuration, target, selected));
      } catch (error) {
        throw await this.blameRoute(ctx, error, label, route);
      }
    }
    return routes;
  }

  /** Where an incoming transition moves the target: nothing when it leaves the configuration as it is. */
  async incoming(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    source: unknown,
  ): Promise<ConfiguredLabel | Incompatible | undefined> {
    let read: number[];
    let before: Selected | Incompatible;
    let configuration: Transitioned;
    try {
      const transition = await this.transitions.find(ctx, source);
      checkSplit(transition, false);
      read = attributesReadBy(transition, target);
      before = await this.selector.only(ctx, label, target, read);
      if (before instanceof Incompatible) return before;
      configuration = await this.transitions.apply(ctx, transition, label.configuration, target, before);
    } catch (error) {
      throw await this.blameRoute(ctx, error, label, source);
    }
    if (configuration === label.configuration || !(configuration instanceof Configuration)) return undefined;
    const forward = ConfiguredLabel.of(label.target, configuration);
    const after = await this.selector.only(ctx, forward, target, read);
    if (after instanceof Incompatible) return after;
    for (const index of read) {
      const [old, now] = [selectedValue(target, before, index), selectedValue(target, after, index)];
      if (attrEquals(old, now)) continue;
      // The transition would have a reason to move the target again.
      const attribute = target.rule.attributes[index].name;
      throw new UserError(`the incoming transition of ${label.target} reads \`${attribute}\`, and also changes it`, {
        place: await this.loader.placeOf(ctx, label.target, { attribute }),
        remedy: "do not `select` on what the transition changes",
        context: [
          `in ${label.configuration} it is ${displayAttr(old)}`,
          `in ${configuration} it is ${displayAttr(now)}`,
        ],
      });
    }
    return forward;
  }

  private blameRoute(ctx: Ctx, error: unknown, label: ConfiguredLabel, route: unknown): Promise<unknown> {
    const from = label.target;
    if (route instanceof TargetLabel)
      return blame(ctx, this.loader, error, { from, to: route, verb: "uses the platform" });
    if (!(route instanceof ProvidersLabel))
      return blameTarget(ctx, this.loader, error, label, "while running a transition for");
    return blame(ctx, this.loader, error, { from, to: route.target, verb: "uses the transition" });
  }
}

export function incomingTransitionOf(target: TargetNode): unknown {
  if (!target.rule.supportsIncomingTransition) return target.rule.cfg;
  const value = target.valueAt(INCOMING_TRANSITION.index);
  return isDepAttr(value) ? value.label : target.rule.cfg;
}

export function configureDeps(
  deps: readonly DepAttr[],
  own: Configuration,
  routes: Routes,
): readonly ConfiguredLabel[] {
  if (routes.size === 0) return distinct(deps.map(({ label }) => ConfiguredLabel.of(label.target, own)));
  return distinct(
    deps.flatMap((dep) => {
      const route = routes.get(routeOf(dep)) ?? own;
      const configurations = route instanceof Configuration ? [route] : [...route.values()];
      return configurations.map((each) => ConfiguredLabel.of(dep.label.target, each));
    }),
  );
}
