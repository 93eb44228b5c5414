// The environment of uquery: targets as their build files declare them.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import { blame } from "../../configuration/targets/blame.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import type { DepRole } from "../../loading/attrs/types.ts";
import type { Json } from "../../loading/json.ts";
import { MissingTargetError } from "../../loading/packages/package.ts";
import { packageModifiers } from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { compareTargets, type PackageLabel, type TargetLabel } from "../../project/labels.ts";
import type { DepKind, QueryGraph } from "../environment.ts";
import { parseLiteral, type QueryScope } from "../scope.ts";
import { targetSet } from "../sets.ts";
import { successors } from "../traversal.ts";
import { fileFunctions, type SourceEnvironment } from "./source-files.ts";
import { labelsIn, targetView } from "./target-view.ts";

const ROLES: Readonly<Record<Exclude<DepKind, "configuration">, readonly DepRole[] | undefined>> = {
  all: undefined,
  target: ["dep", "source", "configured", "transition", "split"],
  exec: ["exec"],
  toolchain: ["toolchain"],
};

/** What bk knows of a target beside what its build file says, in the order in which `uquery` prints it. */
const SPECIAL_ATTRIBUTES: ReadonlyMap<string, (target: TargetNode) => Json> = new Map<
  string,
  (target: TargetNode) => Json
>([
  ["buck.type", ({ rule }) => rule.name],
  ["buck.configuration_deps", (target) => target.configurationDeps().map(String)],
  ["buck.deps", (target) => target.deps().map(String)],
  ["buck.package", ({ label, buildFile }) => `${label.pkg}:${buildFile}`],
  ["buck.oncall", ({ oncall }) => oncall ?? null],
  ["buck.tree_modifiers", ({ settings }) => packageModifiers(settings) ?? null],
]);

export const unconfiguredView = targetView<TargetNode>({
  declarationOf: (node) => node,
  kind: ({ rule }) => rule.name,
  special: SPECIAL_ATTRIBUTES,
  valueAt: (node, index) => node.valueAt(index),
});

/** With `allowPartialGraph`, what fails to load is skipped, unless a word of the query names it. */
export function unconfiguredEnvironment(scope: QueryScope, allowPartialGraph = false): SourceEnvironment<TargetNode> {
  const { ctx, loader } = scope;
  const skipped = new Set<PackageLabel | TargetLabel>();
  const skip = (label: PackageLabel | TargetLabel, error: DiagnosticError): void => {
    if (!skipped.has(label)) ctx.session.warn({ message: `skipped ${label}: ${error.message}` });
    skipped.add(label);
  };
  const graph: QueryGraph<TargetNode> = {
    load: (labels) => ctx.settleAll(labels.map((label) => loader.targetNode(label))),
    deps: depsOf,
    async onBrokenDep(error, label, dependent) {
      if (allowPartialGraph) {
        skip(error instanceof MissingTargetError ? label : label.pkg, error);
        return undefined;
      }
      const blamed = await blame(ctx, loader, error, { from: dependent.label, to: label, verb: "refers to" });
      return blamed instanceof DiagnosticError ? blamed : error;
    },
  };
  return {
    ...graph,
    ...fileFunctions<TargetNode>(scope, {
      declarationOf: (node) => node,
      targetsOf: (packages) =>
        loader.targets(
          ctx,
          packages.map((pkg) => ({ kind: "package", pkg })),
        ),
    }),
    view: unconfiguredView,
    async resolve(literal) {
      const pattern = parseLiteral(scope, literal, "uquery");
      const { targets, failures } = await loader.match(ctx, [pattern]);
      for (const { pkg, error } of failures) {
        const isFound = pattern.kind === "recursive" && loader.tree.buildFile(ctx, pkg) !== undefined;
        if (!(allowPartialGraph && isFound && error instanceof UserError)) throw error;
        skip(pkg, error);
      }
      return targetSet(targets.map(({ node }) => node).sort((a, b) => compareTargets(a.label, b.label)));
    },
    tests: (targets) => successors(graph, targets, (node) => labelsIn(node.valueAt(AttrIndex.tests))),
  };
}

function depsOf(node: TargetNode, kind: DepKind): TargetLabel[] {
  if (kind !== "configuration") return node.deps(ROLES[kind]);
  return [...new Set(node.configurationDeps().map(({ target }) => target))];
}
