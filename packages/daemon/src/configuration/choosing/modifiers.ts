// Applies modifiers: by the two Starlark functions given to `set_cfg_constructor`, or else as plain constraints.

import { didYouMean, UserError } from "@bk/diagnostics";
import { attributeNames, call, Dict, elementsOf, List, t, type Value } from "@bk/starlark";
import type { Ctx } from "../../events/invocation.ts";
import { remember } from "../../general/collections.ts";
import { type Family, InternTable, type Node } from "../../graph/index.ts";
import { isJsonObject, type Json, jsonToStarlark, writeJson } from "../../loading/json.ts";
import {
  type CfgConstructor,
  type PackageSettings,
  packageModifiers,
} from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { PackageLabel, type ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { type LabelScope, parsePattern, parseProvidersLabel } from "../../project/patterns.ts";
import type { ConfiguredLabel } from "../labels.ts";
import { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import type { ConfigurationServices } from "../services.ts";
import { platformInfo, toConfiguration, toPlatformInfo } from "../starlark/providers.ts";

/** All that the constructor is told. Targets that agree in it share one run. */
interface Construction {
  /** Tells its prints from those of another run, in any daemon. */
  toString(): string;
  /** A configuration, or the platform that gives it. */
  readonly base: Configuration | TargetLabel;
  /** `[bk] default_modifiers`, the weakest of all. */
  readonly defaults: readonly string[];
  readonly fromPackage: Json;
  readonly fromTarget: Json;
  readonly fromCommandLine: readonly string[];
  readonly ruleName: string;
  readonly isExecDep: boolean;
}

type Request = Pick<Construction, "base" | "defaults" | "fromCommandLine">;

const MAX_NAME_WORDS_LENGTH = 80;
const STAGE0_RESULT = t.tupleOf(t.sequence(t.string), t.any);

export class Modifiers {
  /** From an exec dep in its platform's configuration to the configuration that it is built in. */
  readonly ofExecDeps: Family<ConfiguredLabel, Configuration>;
  private readonly results: Family<Construction, Configuration>;
  private readonly constructions = new InternTable<string, Construction>();
  private readonly packageTexts = new WeakMap<PackageSettings, string>();

  constructor(
    private readonly services: ConfigurationServices,
    private readonly definitions: Definitions,
  ) {
    const { graph } = services;
    this.results = graph.family({
      name: "modifiers",
      pure: true,
      compute: (construction, ctx) => this.run(ctx, construction),
    });
    this.ofExecDeps = graph.family({
      name: "exec dep modifiers",
      pure: true,
      compute: (label, ctx) => this.ofExecDep(ctx, label),
    });
  }

  /** Nothing when the target has no modifiers from anywhere. */
  node(
    { key }: CfgConstructor,
    target: TargetNode,
    { base, defaults, fromCommandLine, isExecDep }: Request & Pick<Construction, "isExecDep">,
  ): Node<Configuration> | undefined {
    const { metadata, modifiers, settings, rule } = target;
    if (isJsonObject(metadata) && metadata.has(key)) {
      throw new UserError(`${target.label} has modifiers in \`metadata["${key}"]\`, where they are not read`, {
        remedy: "move them to the `modifiers` attribute",
      });
    }
    const fromPackage = packageModifiers(settings) ?? null;
    const fromTarget = Array.isArray(modifiers) && modifiers.length === 0 ? null : modifiers;
    if (fromPackage === null && fromTarget === null && defaults.length + fromCommandLine.length === 0) return undefined;
    const packageText = this.packageTexts.get(settings) ?? writeJson(fromPackage);
    this.packageTexts.set(settings, packageText);
    const text = `${base} ${isExecDep} ${rule.name} ${writeJson([defaults, fromTarget, fromCommandLine])} ${packageText}`;
    const make = (): Construction => ({
      base,
      defaults,
      fromPackage,
      fromTarget,
      fromCommandLine,
      ruleName: rule.name,
      isExecDep,
      toString: () => text,
    });
    return this.results.node(remember(this.constructions, text, make));
  }

  /** For a project without a constructor, where only the defaults and the command line's modifiers count. */
  plainNode({ base, defaults, fromCommandLine }: Request): Node<Configuration> | undefined {
    if (defaults.length + fromCommandLine.length === 0) return undefined;
    const text = `${base} ${writeJson([defaults, fromCommandLine])}`;
    const make = (): Construction => ({
      toString: () => text,
      base,
      defaults,
      fromPackage: null,
      fromTarget: null,
      fromCommandLine,
      ruleName: "",
      isExecDep: false,
    });
    return this.results.node(remember(this.constructions, text, make));
  }

  /** The platform's own constraints take the command line's place, so that they win over the tool's. */
  private async ofExecDep(ctx: Ctx, { target, configuration: base }: ConfiguredLabel): Promise<Configuration> {
    const { loader } = this.services;
    const stages = await loader.cfgConstructor(ctx);
    const fromCommandLine = Array.from(base.constraints.values(), ({ value }) => value.toString());
    const node =
      stages &&
      this.node(stages, await loader.target(ctx, target), { base, defaults: [], fromCommandLine, isExecDep: true });
    return node ? ctx.get(node) : base;
  }

  private async run(ctx: Ctx, construction: Construction): Promise<Configuration> {
    const { loader } = this.services;
    const { base, defaults, fromPackage, fromTarget, fromCommandLine } = construction;
    const platform = base instanceof TargetLabel ? await ctx.get(this.definitions.platforms.node(base)) : base;
    const stages = await loader.cfgConstructor(ctx);
    if (!stages) return this.override(ctx, platform, construction);
    const apply = (to: Configuration, changes: Partial<Construction>): Promise<Configuration> =>
      this.construct(ctx, stages, to, { ...construction, ...changes });
    if (defaults.length === 0) return apply(platform, {});
    // A constructor has no place for defaults, so they go through it first, by themselves.
    const usual = await apply(platform, { fromPackage: null, fromTarget: null, fromCommandLine: defaults });
    return fromPackage === null && fromTarget === null && fromCommandLine.length === 0 ? usual : apply(usual, {});
  }

  private async construct(
    ctx: Ctx,
    stages: CfgConstructor,
    platform: Configuration,
    construction: Construction,
  ): Promise<Configuration> {
    const { loader } = this.services;
    const invoke = (stage: Value, named: Record<string, Value>): Value =>
      loader.evaluate(ctx, undefined, () => call(stage, [], Dict.from(Object.entries(named))));
    const first = invoke(stages.stage0, {
      legacy_platform: platform.isBound ? toPlatformInfo(platform) : null,
      package_modifiers: jsonToStarlark(construction.fromPackage),
      target_modifiers: jsonToStarlark(construction.fromTarget),
      cli_modifiers: new List([...construction.fromCommandLine]),
      rule_name: construction.ruleName,
      aliases: stages.aliases,
      extra_data: stages.extraData,
      configuring_exec_dep: construction.isExecDep,
    });
    const [names, params] = STAGE0_RESULT.check(first, "the result of `stage0`").items;
    const texts = [...new Set(elementsOf(names).map(String))];
    const labels = await this.resolve(ctx, texts, attributeNames(stages.aliases));
    refuseRivalSanitizers(labels.filter((_, at) => construction.fromCommandLine.includes(texts[at])));
    const refs = new Dict(texts, await ctx.getAll(labels.map((label) => this.definitions.providers.node(label))));
    const result = platformInfo.check(invoke(stages.stage1, { refs, params }), "the result of `stage1`");
    return this.definitions.announce(ctx, toConfiguration(result, platform.isExec));
  }

  /** Each modifier is the label of some constraints, and the later one wins. */
  private async override(
    ctx: Ctx,
    platform: Configuration,
    { defaults, fromCommandLine }: Request,
  ): Promise<Configuration> {
    const labels = await this.resolve(ctx, [...defaults, ...fromCommandLine], []);
    refuseRivalSanitizers(labels.slice(defaults.length));
    const conditions = await ctx.getAll(labels.map((label) => this.definitions.conditions.node(label)));
    const chosen = new Map(platform.constraints);
    for (const [at, { constraints, values }] of conditions.entries()) {
      if (values.length > 0) {
        throw new UserError(`\`${labels[at]}\` asks for buckconfig values, which a modifier cannot set`, {
          remedy: "use -c",
        });
      }
      for (const constraint of constraints) chosen.set(constraint.setting, constraint);
    }
    // Equal choices give one configuration however they are spelled, and so share their outputs.
    if (platform.isBound && [...chosen.values()].every((each) => platform.satisfies(each))) return platform;
    const constraints = [...chosen.values()].filter(({ value, defaultValue }) => value !== defaultValue);
    const words = constraints.map(({ value }) => value.subTargets.at(-1) ?? value.target.name).sort();
    const name = `cfg:${words
      .join("-")
      .replace(/[\s#()]/g, "_")
      .slice(0, MAX_NAME_WORDS_LENGTH)}`;
    return this.definitions.announce(ctx, Configuration.of(name, constraints, false));
  }

  private async resolve(ctx: Ctx, texts: readonly string[], aliases: readonly string[]): Promise<ProvidersLabel[]> {
    const scope = this.definitions.rootScope(ctx);
    const labels: ProvidersLabel[] = [];
    for (const text of texts) labels.push(await resolveModifier(ctx, this.services, text, scope, aliases));
    return labels;
  }
}

// What a modifier's name stands for: a label, a name in `[alias]`, or a build mode of bk's prelude.

const MODES_PACKAGE = "modes";

/** `aliases` are those of the project's constructor, which has had its turn. */
async function resolveModifier(
  ctx: Ctx,
  services: ConfigurationServices,
  text: string,
  scope: LabelScope,
  aliases: readonly string[],
): Promise<ProvidersLabel> {
  if (text.includes("//")) return parseProvidersLabel(text, scope);
  const own = await aliasedModifier(ctx, services, text);
  if (own) return own;
  const modes = await modesOfPrelude(ctx, services);
  const mode = modes.find(({ target }) => target.name === text);
  if (mode) return mode;
  const names = [...new Set([...aliases, ...modes.map(({ target }) => target.name)])];
  const choices = names.length > 0 ? `one of ${names.join(", ")}, or ` : "";
  throw new UserError(`the modifier \`${text}\` is neither an alias nor an absolute label`, {
    remedy: didYouMean(text, names) ?? `write ${choices}a constraint value's label, such as \`//cfg:mode[release]\``,
  });
}

/** The later of two values would win, and the user would trust a check that is not made. */
function refuseRivalSanitizers(labels: readonly ProvidersLabel[]): void {
  const has = (name: string): boolean => labels.some((label) => `${label}` === `prelude//${MODES_PACKAGE}:${name}`);
  if (!has("asan") || !has("tsan")) return;
  throw new UserError("`asan` and `tsan` cannot be in one program", {
    remedy: "name the target once for each, as in `bk test '//...?asan' '//...?tsan'`",
  });
}

/** An alias of a program or an archive may well be called `release`, and is no modifier. */
async function aliasedModifier(
  ctx: Ctx,
  { project, loader }: ConfigurationServices,
  name: string,
): Promise<ProvidersLabel | undefined> {
  const cell = project.cells(ctx).root.name;
  const written = project.targetAlias(ctx, cell, name);
  const pattern = written === undefined ? undefined : parsePattern(written, project.labelScope(ctx, cell));
  if (pattern?.kind !== "target") return undefined;
  try {
    const { rule } = await loader.target(ctx, pattern.label.target);
    return rule.kind === "configuration" ? pattern.label : undefined;
  } catch (error) {
    throw error instanceof UserError
      ? error.within(`\`[alias] ${name}\` stands for ${written}, which may be a modifier`)
      : error;
  }
}

async function modesOfPrelude(ctx: Ctx, { loader }: ConfigurationServices): Promise<ProvidersLabel[]> {
  const prelude = loader.prelude(ctx);
  const pkg = prelude && PackageLabel.of(prelude.cell, MODES_PACKAGE);
  if (!pkg || loader.tree.buildFile(ctx, pkg) === undefined) return [];
  return Array.from((await loader.package(ctx, pkg)).targets.values(), ({ label }) => label.providers());
}
