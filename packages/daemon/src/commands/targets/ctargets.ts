// `bk ctargets`: lists configured targets, as labels or as JSON.

import { DiagnosticError, renderDiagnostic } from "@bk/diagnostics";
import { ctargetsCommand } from "@bk/protocol/commands/targets.ts";
import type { ConfiguredTargets } from "../../configuration/configurator.ts";
import type { Incompatible } from "../../configuration/targets/incompatible.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { attrToJson } from "../../loading/attrs/format.ts";
import type { Json } from "../../loading/json.ts";
import { compareTargets } from "../../project/labels.ts";
import { formatCellPath } from "../../project/paths.ts";
import { indent } from "../../query/print.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { attributeFilter } from "../shared/printing.ts";
import { configurationFlags } from "../shared/target-lookup.ts";
import { type JsonRecord, RecordWriter } from "./printers.ts";

export const ctargetsHandler = defineHandler(ctargetsCommand, async (options, context) => {
  const { workspace, ctx, invocation, stdout } = context;
  const wanted = attributeFilter(options);
  const result = await workspace.configurator.configurePatterns(ctx, {
    patterns: options.args,
    ...configurationFlags(options, context),
    skipMissing: options.skipMissingTargets,
    skipIncompatible: true,
  });
  const errors = result.failures.map(({ pkg, error }): JsonRecord => {
    if (!options.keepGoing || !(error instanceof DiagnosticError)) {
      throw new AggregateError(result.failures.map((failure) => failure.error));
    }
    invocation.report(error);
    return [
      ["buck.package", pkg.toString()],
      ["buck.error", renderDiagnostic(error.diagnostic)],
    ];
  });

  const write = (text: string): void => stdout.write(text);
  const isJson = options.json || options.jsonReport || wanted !== undefined;
  const records = isJson ? new RecordWriter(write, false) : undefined;
  if (options.jsonReport) write('{\n"compatible_targets": ');
  else for (const error of errors) records?.add(error);
  for (const node of await listNodes(context, result)) {
    const callStack = options.stack ? await workspace.loader.callStack(ctx, node.label.target) : undefined;
    if (records) records.add(describeNode(node, wanted ?? (() => true), callStack));
    else write(`${node.label}\n${indent(callStack ?? "", "  ")}`);
    await stdout.drained();
  }
  records?.end();
  if (options.jsonReport) {
    write(',\n"incompatible_targets": ');
    const incompatibles = new RecordWriter(write, false);
    for (const incompatible of result.skipped) incompatibles.add(describeIncompatible(incompatible));
    incompatibles.end();
    write("}\n");
  }
  return { exitCode: 0 };
});

/** Sorted. A target that a transition moves is followed by the target that it becomes. */
async function listNodes(
  { workspace, ctx }: CommandContext,
  { targets }: ConfiguredTargets,
): Promise<Set<ConfiguredNode>> {
  const nodes = new Set<ConfiguredNode>();
  for (const { node } of targets.toSorted((a, b) => compareTargets(a.node.label.target, b.node.label.target))) {
    nodes.add(node);
    if (node.forward) nodes.add(await workspace.configurator.require(ctx, node.forward));
  }
  return nodes;
}

function describeNode(node: ConfiguredNode, wanted: (name: string) => boolean, callStack?: string): JsonRecord {
  const { target } = node.label;
  const special: [string, Json | undefined][] = [
    ["buck.target", target.toString()],
    ["buck.type", node.forward ? "forward" : node.target.rule.type],
    ["buck.deps", node.allDeps().map(String)],
    ["buck.inputs", node.inputs().map((input) => formatCellPath(target.pkg.file(input)))],
    ["buck.package", target.pkg.toString()],
    ["buck.oncall", node.target.oncall],
    ["buck.target_call_stack", callStack],
  ];
  return [
    ...special.filter((entry): entry is [string, Json] => entry[1] !== undefined && wanted(entry[0])),
    ...explicitAttributes(node, wanted),
  ];
}

function explicitAttributes(node: ConfiguredNode, wanted: (name: string) => boolean): [string, Json][] {
  const { forward, target } = node;
  if (forward) return wanted("actual") ? [["actual", forward.toString()]] : [];
  return target.rule.attributes
    .filter(({ name, index }) => target.isExplicit(index) && wanted(name))
    .map(({ name, index }) => [name, attrToJson(node.valueAt(index), (dep) => node.showDep(dep))]);
}

function describeIncompatible({ label, onlyByDependency, reason }: Incompatible): JsonRecord {
  return [
    ["buck.target", label.target.toString()],
    ["buck.incompatible.cause", onlyByDependency ? "InvalidIncompatible" : "ValidIncompatible"],
    ["buck.incompatible.reason", reason],
  ];
}
