// The analysis layer: runs rules on configured targets, and answers what each artifact's action is.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import type { Configurator } from "../configuration/configurator.ts";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { andThen } from "../graph/context.ts";
import type { Node } from "../graph/index.ts";
import type { Loader } from "../loading/loader.ts";
import { cancellably } from "../loading/modules/thread.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { Project } from "../project/project.ts";
import type { Action, ActionSubError, UnloweredAction } from "./action.ts";
import { Run } from "./actions/run-action.ts";
import {
  type Analysis,
  type AnalysisServices,
  type AnalyzerPorts,
  type Settings,
  scriptOf,
  type TargetAnalysis,
} from "./analysis.ts";
import { analyseAnonTarget } from "./anon/analyse.ts";
import { AnonOwner } from "./anon/key.ts";
import type { ActionInput, BuildArtifact } from "./artifact.ts";
import { analyseDynamic } from "./dynamic/analyse.ts";
import { type HandledFailure, runErrorHandler } from "./errors/handler.ts";
import type { ActionKey, Owner, ProjectionKey } from "./owner.ts";
import { analyseTarget } from "./rules/analyse.ts";
import { SourceTable } from "./rules/sources.ts";

export interface AnalyzerSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly loader: Loader;
  readonly configurator: Configurator;
  readonly ports: AnalyzerPorts;
}

export class Analyzer {
  /** For scripts, which declare actions and resolve attributes as rules do. */
  readonly services: AnalysisServices;

  constructor({ graph, project, loader, configurator, ports }: AnalyzerSetup) {
    const settings = graph.family({
      name: "analysis settings",
      pure: true,
      compute: (_: null, ctx): Settings => ({
        cells: project.cells(ctx),
        contentBasedDeclarations:
          project.rootBoolean(ctx, "buck2", "declare_output_has_content_based_path_default") ?? false,
        contentBasedActions: project.rootBoolean(ctx, "buck2", "action_has_content_based_path_default") ?? false,
      }),
    });
    const services: AnalysisServices = {
      loader,
      configurator,
      ports,
      sources: new SourceTable(),
      settings: settings.node(null),
      targets: graph.family({
        name: "analysis",
        pure: true,
        compute: (label, ctx) => analyseTarget(services, ctx, label),
        describe: String,
      }),
      anonTargets: graph.family({
        name: "anonymous target",
        pure: true,
        compute: (owner, ctx) => analyseAnonTarget(services, ctx, owner),
        describe: String,
      }),
      dynamics: graph.family({
        name: "dynamic action",
        pure: true,
        compute: (key, ctx) => analyseDynamic(services, ctx, key),
        describe: (key) => `a dynamic action of ${key.owner}`,
      }),
      resultOf: (owner) => this.resultOf(owner),
    };
    this.services = services;
  }

  analysis(label: ConfiguredLabel): Node<TargetAnalysis> {
    return this.services.targets.node(label);
  }

  providers(
    ctx: Ctx,
    { target, unconfigured }: ConfiguredProvidersLabel,
  ): ProviderCollection | Promise<ProviderCollection> {
    return andThen(ctx.get(this.analysis(target)), ({ providers }) =>
      providers.subTarget(unconfigured.subTargets, target),
    );
  }

  /** For the owner of a dynamic action's declarations, this builds what its function reads. */
  result(ctx: Ctx, owner: Owner): Analysis | Promise<Analysis> {
    return ctx.get(this.resultOf(owner));
  }

  action(ctx: Ctx, key: ActionKey): Action | Promise<Action> {
    return andThen(this.result(ctx, key.owner), ({ actions }) => this.lower(ctx, actions[key.index] ?? failGone(key)));
  }

  lower(ctx: Ctx, action: UnloweredAction): Action {
    try {
      return cancellably(ctx, () => action.lower());
    } catch (error) {
      const lacksPlace = error instanceof DiagnosticError && !error.diagnostic.place;
      throw lacksPlace ? error.with({ place: action.site?.place() }) : error;
    }
  }

  /** The artifacts of one node of a set, and the same projection of its children. */
  members(ctx: Ctx, key: ProjectionKey): ActionInput[] | Promise<ActionInput[]> {
    return andThen(this.result(ctx, key.owner), (analysis) => this.membersIn(analysis, key));
  }

  membersIn({ sets }: Analysis, key: ProjectionKey): ActionInput[] {
    const set = sets.at(key.set);
    return set?.definition.projections[key.projection] ? set.members(key.projection) : failGone(key);
  }

  /** For an output of a dynamic action, what its function bound at the same path. That may be dynamic again. */
  resolveDynamic(ctx: Ctx, artifact: BuildArtifact): BuildArtifact | Promise<BuildArtifact> {
    return andThen(
      ctx.get(this.services.dynamics.node(artifact.action)),
      ({ bound }) => bound.get(artifact) ?? failGone(artifact),
    );
  }

  /** Throws if the `error_handler` itself fails. */
  handleActionError(ctx: Ctx, action: UnloweredAction, failure: HandledFailure): ActionSubError[] {
    const handler = action instanceof Run ? action.extras?.errorHandler : undefined;
    return handler ? this.services.loader.evaluate(ctx, action, () => runErrorHandler(handler, failure)) : [];
  }

  resultOf(owner: Owner): Node<Analysis> {
    const { targets, anonTargets, dynamics } = this.services;
    if (owner.dynamic) return dynamics.node(owner.dynamic);
    if (owner instanceof AnonOwner) return anonTargets.node(owner);
    return scriptOf(owner)?.result ?? targets.node(owner.label);
  }
}

/** Only a key from an earlier analysis can lead here. */
export function failGone(key: ActionKey | ProjectionKey | BuildArtifact): never {
  throw new UserError(`${key} is no longer declared`);
}
