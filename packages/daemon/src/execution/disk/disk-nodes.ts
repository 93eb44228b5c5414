// The nodes that keep artifacts on disk. Each changes when its output is damaged, and then writes it again.

import { type ActionInput, type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ActionKey, ProjectionKey } from "../../analysis/owner.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Content } from "../../files/content.ts";
import { andThen } from "../../graph/context.ts";
import type { Family } from "../../graph/index.ts";
import { type ArtifactNodes, getInputs } from "../actions/artifact-nodes.ts";
import type { ExecutionServices } from "../actions/attempt.ts";
import type { Built, BuiltInput } from "./built.ts";
import { linkTo } from "./symlinks.ts";

export class DiskNodes {
  readonly placed: Family<ActionInput, BuiltInput>;

  constructor(
    graph: BuildGraph,
    private readonly services: ExecutionServices,
    private readonly nodes: ArtifactNodes,
  ) {
    this.placed = graph.family({
      name: "on disk",
      pure: false,
      fingerprint: undefined,
      compute: (input, ctx) => this.place(ctx, input),
    });
  }

  placeAll(ctx: Ctx, inputs: readonly ActionInput[]): BuiltInput[] | Promise<BuiltInput[]> {
    return getInputs(
      ctx,
      inputs.map((input) => this.placed.node(input)),
    );
  }

  /** Puts an output on disk from the store, and comes to depend on its staying there. False if the store lacks it. */
  private keep(ctx: Ctx, path: string, content: Content): boolean | Promise<boolean> {
    ctx.getSync(this.services.outputs.guard(path));
    return this.services.materializer.restore(ctx, path, content);
  }

  private place(ctx: Ctx, input: ActionInput): BuiltInput | Promise<BuiltInput> {
    if (input.kind === "projection") return this.placeSet(ctx, input);
    return andThen(ctx.get(this.nodes.content(input)), (built) => {
      const artifact = wholeArtifact(input);
      if (artifact.kind === "source") return built;
      if (artifact !== input) return andThen(ctx.get(this.placed.node(artifact)), () => built);
      if (artifact.contentBased || built.links.length > 0) return this.placeWithLinks(ctx, artifact, built);
      return andThen(this.placeOne(ctx, built), () => built);
    });
  }

  private async placeSet(ctx: Ctx, key: ProjectionKey): Promise<BuiltInput> {
    await this.placeAll(ctx, await ctx.get(this.services.plans.members(key)));
    return ctx.get(this.nodes.content(key));
  }

  private async placeWithLinks(ctx: Ctx, artifact: BuildArtifact, built: Built): Promise<Built> {
    // The outputs of one action may link to each other, so they are placed here rather than through their nodes.
    const isSibling = (link: Built): boolean => actionOf(link) === actionOf(built);
    const others = built.links.filter((link) => !isSibling(link)).map((link) => link.artifact);
    await this.placeAll(ctx, others);
    for (const each of [built, ...built.links.filter(isSibling)]) await this.placeOne(ctx, each);
    if (artifact.contentBased) {
      const known = configuredPath(this.services.outDir, artifact);
      await this.keep(ctx, known, linkTo(known, built.path));
    }
    return built;
  }

  private placeOne(ctx: Ctx, built: Built): Promise<void> | undefined {
    const { materializer, outputs } = this.services;
    ctx.getSync(outputs.guard(built.path));
    return materializer.wasPlaced(built) ? undefined : materializer.placeOne(ctx, built);
  }
}

function actionOf({ artifact }: Built): ActionKey | undefined {
  return artifact.kind === "build" ? artifact.action : undefined;
}
