// What an IDE needs to know about one target, from its attributes and its providers.

import { FieldsObject, List, type Value } from "@bk/starlark";
import type { Artifact } from "../../analysis/artifact.ts";
import { InputArtifact } from "../../analysis/artifacts/artifact-ref.ts";
import { outputsOf } from "../../analysis/outputs.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import { type DepAttr, isListAttr } from "../../loading/attrs/values.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { baseName, resolvePath } from "../../project/paths.ts";
import type { IdeServices } from "../services.ts";

const EDGE_KINDS = ["exported_deps", "exported_provided_deps", "deps", "provided_deps", "runtime_deps"] as const;

export type EdgeKind = (typeof EDGE_KINDS)[number];

export interface JavaEdge {
  readonly kind: EdgeKind;
  readonly to: TargetLabel;
}

/** Any target that provides a JVM library, or a `java_binary`. Paths are relative to the project's root. */
export interface JavaTarget {
  readonly label: TargetLabel;
  readonly role: "library" | "prebuilt" | "test" | "binary";
  /** Nothing in an external cell. */
  readonly directory: string | undefined;
  readonly labels: readonly string[];
  readonly edges: readonly JavaEdge[];
  /** Its own package's `.java` files. */
  readonly sources: readonly string[];
  /** The rest of `srcs`: outputs of other targets, and archives. */
  readonly otherSources: readonly Artifact[];
  readonly resources: readonly string[];
  readonly resourcesRoot: string | undefined;
  readonly jar: Artifact | undefined;
  readonly sourceJar: Artifact | undefined;
  /** The folder that annotation processors write. */
  readonly generatedSources: Artifact | undefined;
  /** What javac sees besides the dependencies, such as `android.jar`. */
  readonly platformJars: readonly Artifact[];
  readonly level: number | undefined;
}

/** Whether to analyse a target at all. Other rules count when one of these depends on them. */
export function looksLikeJava({ target: { rule } }: ConfiguredNode): boolean {
  return ["resources_root", "binary_jar", "main_class"].some((name) => rule.attribute(name) !== undefined);
}

export function labelsOf(node: ConfiguredNode): string[] {
  const labels = node.get("labels") ?? null;
  return isListAttr(labels) ? labels.filter((label) => typeof label === "string") : [];
}

export function isDefaultTarget({ pkg, name }: TargetLabel): boolean {
  return name === baseName(pkg.path);
}

export function directoryOf({ project }: IdeServices, ctx: Ctx, { pkg }: TargetLabel): string | undefined {
  const cells = project.cells(ctx);
  return cells.get(pkg.cell).external ? undefined : cells.projectPath(pkg);
}

/** The node and its dependencies must have been analysed. */
export function readJavaTarget(services: IdeServices, ctx: Ctx, node: ConfiguredNode): JavaTarget | undefined {
  const { analyzer, project } = services;
  const label = node.label.target;
  const rule = node.target.rule.name;
  const { providers } = ctx.getSync(analyzer.analysis(node.label));
  const info = providers.providers.find(({ provider }) => provider.name === "JavaLibraryInfo");
  if (!info && !looksLikeJava(node)) return undefined;
  const library = info?.attribute("library");
  const field = (name: string): Value => (library instanceof FieldsObject && library.attribute(name)) || null;
  const artifactsOf = (attribute: string): Artifact[] => {
    const found: Artifact[] = [];
    visitAttr(node.get(attribute) ?? null, {
      source: (source) =>
        found.push(analyzer.services.sources.artifact(project.cells(ctx), source.package, source.path)),
      dep(dep) {
        const { target, unconfigured } = node.resolveDep(dep);
        const whole = ctx.getSync(analyzer.analysis(target)).providers;
        for (const output of defaultOutputs(whole.subTarget(unconfigured.subTargets, target))) found.push(output);
      },
    });
    return found;
  };
  const directory = directoryOf(services, ctx, label);
  const isOwn = (artifact: Artifact): boolean =>
    directory !== undefined && artifact.kind === "source" && artifact.pkg === label.pkg;
  const pathsOf = (artifacts: readonly Artifact[]): string[] =>
    artifacts.flatMap((artifact) => (artifact.kind === "source" && isOwn(artifact) ? artifact.path : []));
  const isOwnJava = (artifact: Artifact): boolean => isOwn(artifact) && `${artifact}`.endsWith(".java");
  const srcs = artifactsOf("srcs");
  const [prebuilt] = artifactsOf("binary_jar");
  const actual = depsOf(node, "actual");
  // An alias has the providers of its `actual`, and only passes that on.
  const partOf = (name: string): Artifact | undefined =>
    actual.length > 0 ? undefined : defaultOutputs(providers.defaultInfo.field("sub_targets").get(name))[0];
  const resourcesRoot = node.get("resources_root");
  // The default output of an `android_resource` is no jar.
  const jars = library === undefined ? defaultOutputs(providers) : artifactsIn(field("jar"));
  const level = field("source_level");
  return {
    label,
    role: prebuilt ? "prebuilt" : rule.endsWith("_test") ? "test" : info ? "library" : "binary",
    directory,
    labels: labelsOf(node),
    edges: [
      ...actual.map(({ label: { target } }): JavaEdge => ({ kind: "exported_deps", to: target })),
      ...EDGE_KINDS.flatMap((kind) =>
        depsOf(node, kind).map(({ label: { target } }) => ({
          kind: prebuilt && kind === "deps" ? "exported_deps" : kind,
          to: target,
        })),
      ),
    ],
    sources: pathsOf(srcs.filter(isOwnJava)),
    otherSources: srcs.filter((artifact) => !isOwnJava(artifact)),
    resources: pathsOf(artifactsOf("resources")),
    resourcesRoot:
      directory !== undefined && typeof resourcesRoot === "string" ? resolvePath(directory, resourcesRoot) : undefined,
    jar: prebuilt ?? (info && actual.length === 0 ? jars[0] : undefined),
    sourceJar: prebuilt ? artifactsOf("source_jar")[0] : partOf("sources"),
    generatedSources: partOf("generated_sources"),
    platformJars: actual.length > 0 ? [] : ["platform_jars", "provided_jars"].map(field).flatMap(artifactsIn),
    level: typeof level === "string" ? Number(level.replace(/^1\./, "")) || undefined : undefined,
  };
}

function depsOf(node: ConfiguredNode, attribute: string): DepAttr[] {
  const deps: DepAttr[] = [];
  visitAttr(node.get(attribute) ?? null, { dep: (dep) => deps.push(dep) });
  return deps;
}

function defaultOutputs(providers: ProviderCollection | undefined): readonly Artifact[] {
  return providers ? outputsOf(providers).defaultOutputs : [];
}

function artifactsIn(value: Value): Artifact[] {
  if (value instanceof List) return value.items.flatMap(artifactsIn);
  return value instanceof InputArtifact ? [value.artifact] : [];
}
