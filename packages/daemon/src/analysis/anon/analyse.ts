// The analysis of an anonymous target.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import { call, callSuspending, describeValue, fail, type Struct, type Value } from "@bk/starlark";
import { NO_PLATFORM } from "../../configuration/platforms/execution-platform.ts";
import type { Ctx } from "../../events/invocation.ts";
import { attrToStarlark } from "../../loading/attrs/format.ts";
import { RuleValue } from "../../loading/globals/rule.ts";
import { ProviderCollection } from "../../loading/providers/index.ts";
import type { Rule } from "../../loading/targets/rule.ts";
import { ActionRegistry } from "../actions/registry.ts";
import { type AnalysisServices, type AnonAnalysis, scriptOf } from "../analysis.ts";
import { SourceArtifact } from "../artifact.ts";
import { type ArtifactRef, InputArtifact } from "../artifacts/artifact-ref.ts";
import { evaluate } from "../evaluation.ts";
import { attributeStruct } from "../rules/attributes.ts";
import { AnalysisContext } from "../rules/context.ts";
import { type AnonPrerequisites, attributeValue } from "./attributes.ts";
import type { AnonOwner } from "./key.ts";

export async function analyseAnonTarget(services: AnalysisServices, ctx: Ctx, owner: AnonOwner): Promise<AnonAnalysis> {
  const settings = ctx.getSync(services.settings);
  const { request } = owner;
  const defined = (await services.loader.module(ctx, request.module)).globals.get(request.ruleName);
  if (!(defined instanceof RuleValue)) throw new UserError(`${request.module} has no rule \`${request.ruleName}\``);
  const { rule } = defined;
  const deps = await ctx.getAll(request.deps.map((dep) => services.targets.node(dep)));
  const promisers = await ctx.getAll(request.promisers.map((promiser) => services.anonTargets.node(promiser)));
  const attrs = makeAttributes(rule, owner, {
    providers: new Map(request.deps.map((dep, at) => [dep, deps[at].providers])),
    directCount: deps.length,
    queries: undefined,
    source: (attr) => services.sources.artifact(settings.cells, attr.package, attr.path),
    promised: (promiser, name) =>
      promisers[request.promisers.indexOf(promiser)].promised.get(name) ?? fail(`${promiser} promises no \`${name}\``),
  });
  const registry = new ActionRegistry(owner, { ...NO_PLATFORM, platform: request.platform }, settings, { attrs });
  const promised = new Map<string, ArtifactRef>();
  const scripted = await scriptOf(owner)?.runPart(ctx, registry, (context) =>
    callSuspending(rule.impl, [context, attrs]),
  );
  const result = await evaluate(services, ctx, {
    registry,
    rule,
    run: () =>
      scripted === undefined
        ? call(rule.impl, [new AnalysisContext(owner, registry.inputs, registry.facade)])
        : scripted,
    collect(value) {
      const providers = ProviderCollection.from(value, `the result of the rule \`${rule.name}\``, "fail");
      for (const [name, mapping] of rule.artifactPromiseMappings ?? []) {
        promised.set(name, checkPromised(name, call(mapping, [providers])));
      }
      return providers;
    },
  });
  return { ...result, promised };
}

function makeAttributes(rule: Rule, owner: AnonOwner, known: AnonPrerequisites): Struct {
  try {
    return attributeStruct(rule, (index) => {
      const { name, default: fallback = null } = rule.attributes[index];
      if (name === "name") return owner.label.target.name;
      const given = owner.request.attributes.get(name);
      return given === undefined ? attrToStarlark(fallback) : attributeValue(given, known);
    });
  } catch (error) {
    throw error instanceof DiagnosticError ? error.within(`while analysing ${owner}`) : error;
  }
}

function checkPromised(name: string, value: Value): ArtifactRef {
  const subject = `the mapping \`${name}\` in \`artifact_promise_mappings\``;
  if (!(value instanceof InputArtifact)) fail(`${subject} must give an artifact, but gave ${describeValue(value)}`);
  const artifact = value.known("promise");
  if (artifact.root instanceof SourceArtifact)
    fail(`${subject} must give the output of an action, but gave a source file`);
  if (artifact.associated.length > 0) {
    fail(`${subject} gave an artifact with associated artifacts`, {
      remedy: "call `without_associated_artifacts` on it",
    });
  }
  return artifact;
}
