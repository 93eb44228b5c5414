// The functions for scripts that are not methods of their context.

import {
  type Builtin,
  builtin,
  Dict,
  Float,
  fail,
  List,
  NativeType,
  p,
  StarlarkFunction,
  StarlarkObject,
  str,
  type TypeInfo,
  t,
  type Value,
  waitingBuiltin,
} from "@bk/starlark";
import { argumentsType } from "../analysis/args/argument.ts";
import { Scan } from "../analysis/args/scan.ts";
import { artifactType } from "../analysis/artifacts/artifact-ref.ts";
import { attrType } from "../loading/globals/attrs.ts";
import { packagePathType } from "../loading/globals/labels.ts";
import { defineRule, ruleType } from "../loading/globals/rule.ts";
import { jsonToStarlark } from "../loading/json.ts";
import type { PackageSettings } from "../loading/packages/package-settings.ts";
import { visibilityCapsToJson, visibilityToJson } from "../loading/targets/visibility.ts";
import { PackageLabel } from "../project/labels.ts";
import { targetSet } from "../query/sets.ts";
import { CONTEXT, scriptContextType } from "./context/context.ts";
import { flattenInputs, pathOfArtifact } from "./context/ensured.ts";
import { pathOf } from "./expressions.ts";
import { ScriptRun, type ScriptScope, scopeOf } from "./run.ts";
import { fileSetType, fileSetValue } from "./values/files.ts";
import {
  configuredNodeType,
  configuredSet,
  configuredSetType,
  unconfiguredNodeType,
  unconfiguredSet,
  unconfiguredSetType,
} from "./values/nodes.ts";

class Instant extends StarlarkObject {
  readonly start = performance.now();

  get type(): TypeInfo {
    return instantType;
  }
}

export const instantType: NativeType<Instant> = new NativeType<Instant>({
  name: "bxl.Instant",
  doc: "A moment, from `now`.",
})
  .method(
    { name: "elapsed_millis", doc: "The time since.", returns: t.float },
    ({ start }) => new Float(performance.now() - start),
  )
  .method(
    { name: "elapsed_secs", doc: "The time since.", returns: t.float },
    ({ start }) => new Float((performance.now() - start) / 1000),
  );

const pathParams = { ctx: p.positional(scriptContextType), abs: p.named(t.bool).default(false) };

/** These are both globals and members of `bxl`. */
export const commonFunctions: readonly Builtin[] = [
  builtin(
    {
      name: "ctarget_set",
      doc: "A set of configured nodes.",
      params: { nodes: p.either(t.sequence(configuredNodeType)).default(List.empty) },
      returns: configuredSetType,
    },
    ({ nodes }) => configuredSet(targetSet(nodes.items.map(({ node }) => node))),
  ),
  builtin(
    {
      name: "utarget_set",
      doc: "A set of unconfigured nodes.",
      params: { nodes: p.either(t.sequence(unconfiguredNodeType)).default(List.empty) },
      returns: unconfiguredSetType,
    },
    ({ nodes }) => unconfiguredSet(targetSet(nodes.items.map(({ node }) => node))),
  ),
  builtin({ name: "file_set", doc: "An empty set of files.", returns: fileSetType }, () => fileSetValue(new Map())),
  builtin(
    {
      name: "get_path_without_materialization",
      doc: "Where an artifact would be. Nothing is built.",
      params: { artifact: p.positional(artifactType), ...pathParams },
      returns: t.string,
    },
    ({ artifact, abs }, thread) => pathOfArtifact(scopeOf(thread), artifact.artifact, abs),
  ),
  waitingBuiltin(
    {
      name: "get_paths_without_materialization",
      doc: "Where the artifacts of a command line would be. Nothing is built.",
      params: { cmd_line: p.positional(argumentsType), ...pathParams },
      returns: t.list(t.string),
    },
    async ({ cmd_line, abs }, thread) => {
      const run = ScriptRun.of(thread);
      const artifacts = await flattenInputs(run, new Scan().add(cmd_line).inputs);
      return new List(artifacts.map((artifact) => pathOfArtifact(run.scope, artifact, abs)));
    },
  ),
  builtin(
    { name: "now", doc: "For timing parts of a script. Nothing else may call it.", returns: instantType },
    (_, thread) => {
      thread.contextAs(ScriptRun, "`now` can be called only while a BXL script is running");
      return new Instant();
    },
  ),
  builtin(
    { name: "fail_no_stacktrace", doc: "As `fail`, but shows only the message.", params: { args: p.rest(t.any) } },
    ({ args }) => fail(args.items.map(str).join(" "), { stack: [] }),
  ),
];

const package_path = p.positional(t.union(t.string, packagePathType));

function settingsOf(
  scope: ScriptScope,
  given: (typeof package_path)["received"],
): PackageSettings | Promise<PackageSettings> {
  const { cell, path } = typeof given === "string" ? pathOf(scope, given) : given.pkg;
  return scope.loader.settings(scope.ctx, PackageLabel.of(cell, path));
}

function settingReader(name: string, doc: string, read: (settings: PackageSettings) => Value): Builtin {
  return waitingBuiltin({ name, doc, params: { package_path } }, async (args, thread) =>
    read(await settingsOf(scopeOf(thread), args.package_path)),
  );
}

/** These are only members of `bxl`. */
export const namespacedFunctions: readonly Builtin[] = [
  waitingBuiltin(
    {
      name: "read_package_value",
      doc: "What the `PACKAGE` files of a directory say for a key, or `None`.",
      params: { package_path, key: p.positional(t.string) },
    },
    async (args, thread) => (await settingsOf(scopeOf(thread), args.package_path)).values.get(args.key)?.value ?? null,
  ),
  settingReader("read_package_visibility", "The `visibility` that its `PACKAGE` files give a directory.", (settings) =>
    jsonToStarlark(visibilityToJson(settings.visibility)),
  ),
  settingReader(
    "read_package_within_view",
    "The `within_view` that its `PACKAGE` files give a directory.",
    (settings) => jsonToStarlark(visibilityToJson(settings.withinView)),
  ),
  settingReader("read_package_visibility_cap", "The most that a directory's targets can be visible to.", (settings) =>
    jsonToStarlark(visibilityCapsToJson(settings.visibilityCaps)),
  ),
  builtin(
    {
      name: "anon_rule",
      doc: "Defines a rule for a script's anonymous targets, which may itself query, analyse and build.",
      params: {
        impl: p.named(t.callable).doc("Takes a `bxl.Context` and a struct of attributes, and returns providers."),
        attrs: p.named(t.dict(t.string, attrType)),
        doc: p.named(t.string).default(""),
        artifact_promise_mappings: p.named(t.dict(t.string, t.callable)).default(Dict.empty),
      },
      returns: ruleType,
    },
    (args, thread) => {
      const declared = args.impl instanceof StarlarkFunction ? args.impl.types[0] : undefined;
      if (declared && !declared.matches(CONTEXT)) {
        fail(`the first parameter of \`impl\` gets a \`bxl.Context\`, but is declared as \`${declared.name}\``);
      }
      const artifactPromiseMappings = new Map(args.artifact_promise_mappings.entries());
      const rest = { kind: "normal", usesPlugins: [], artifactPromiseMappings, isScripted: true } as const;
      return defineRule("bxl.anon_rule", args, rest, thread);
    },
  ),
];
