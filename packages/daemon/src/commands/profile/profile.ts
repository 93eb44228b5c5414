// `bk profile loading` and `bk profile analysis`: record the Starlark that they run, and report where its time went.

import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ExitCode } from "@bk/protocol";
import { profileAnalysis, profileLoading } from "@bk/protocol/commands/starlark.ts";
import type { CallTree, Frame } from "@bk/starlark";
import { ActionRegistry } from "../../analysis/actions/registry.ts";
import type { Profile } from "../../events/invocation.ts";
import type { Matches } from "../../loading/loader.ts";
import { ModuleContext } from "../../loading/modules/context.ts";
import { BuildFileContext } from "../../loading/packages/build-file-context.ts";
import { PackageFileContext } from "../../loading/packages/package-file-context.ts";
import type { Pattern } from "../../project/patterns.ts";
import { type CommandContext, defineHandler, type Handler } from "../command.ts";
import { explainWriteFailure } from "../shared/destination.ts";
import { analysedTargets } from "../shared/target-lookup.ts";
import { describeFrame, flameGraph, formatTime, stacksOf } from "./flame-graph.ts";

const loading = defineHandler(profileLoading, async (options, context) => {
  const { workspace, ctx, invocation } = context;
  const profile = invocation.profile as Profile;
  const preludeCell = workspace.loader.prelude(ctx)?.cell;
  profile.select = (file) => {
    if (file instanceof BuildFileContext) return `load/${file.setup.pkg}`;
    if (file instanceof PackageFileContext) return `load_packagefile/${file.directory}`;
    return file instanceof ModuleContext && file.id.cell !== preludeCell ? `load/${file.id}` : undefined;
  };
  for (const { error } of (await load(options.args, context)).failures) invocation.report(error);
  await reportProfile(profile, profileLoading.name, options, context);
});

const analysis = defineHandler(profileAnalysis, async (options, context) => {
  const profile = context.invocation.profile as Profile;
  // Before they are configured, since that may analyse some of them.
  const named = new Set((await load(options.args, context)).targets.map(({ label }) => label.target));
  profile.select = (registry) =>
    registry instanceof ActionRegistry && (options.recursive || named.has(registry.owner.label.target))
      ? `analysis/${registry.owner}`
      : undefined;
  await analysedTargets(options, context);
  await reportProfile(profile, profileAnalysis.name, options, context);
});

function load(texts: readonly string[], { workspace, ctx, invocation }: CommandContext): Promise<Matches<Pattern>> {
  const patterns = texts.map((text) => workspace.project.commandLinePattern(ctx, text, invocation.cwd));
  return workspace.loader.match(ctx, patterns);
}

export const profileHandlers: readonly Handler[] = [loading, analysis].map((each) => ({ ...each, isProfiled: true }));

// Prints a profile's costliest functions, and writes its files.

const LISTED_FUNCTIONS = 10;

interface Totals {
  own: number;
  withCallees: number;
  calls: number;
}

/** After an error there is no report: it would lack whatever did not run. */
async function reportProfile(
  { profiler: { root }, evaluations }: Profile,
  command: string,
  { args, output }: { readonly args: readonly string[]; readonly output: string | undefined },
  { invocation, stdout }: CommandContext,
): Promise<void> {
  if (invocation.exitCode !== ExitCode.success) return;
  stdout.write(lines(costliestFunctions(root)));
  if (output === undefined) return;
  const files = {
    "flame.svg": flameGraph(root, ["bk", command, ...args].join(" ")),
    "flame.src": lines(foldedStacks(root)),
    "targets.txt": lines([...evaluations].sort()),
  };
  const directory = resolve(invocation.absoluteCwd, output);
  try {
    mkdirSync(directory, { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  } catch (error) {
    throw explainWriteFailure(error, `write the profile into ${directory}`);
  }
  invocation.print(`The flame graph is ${join(directory, "flame.svg")}`);
}

function lines(texts: readonly string[]): string {
  return texts.map((text) => `${text}\n`).join("");
}

/** The format of `flamegraph.pl`, which has no way to escape a `;`. The count is in microseconds. */
function foldedStacks(root: CallTree): string[] {
  return Array.from(stacksOf(root), ({ frames, tree }) => {
    const names = frames.map((frame) => describeFrame(frame).replaceAll(";", ","));
    return `${names.join(";")} ${Math.ceil(tree.ownMilliseconds * 1000)}`;
  });
}

function costliestFunctions(root: CallTree): string[] {
  const totals = new Map<Frame, Totals>();
  for (const { frames, frame, tree } of stacksOf(root)) {
    const total = totals.get(frame) ?? { own: 0, withCallees: 0, calls: 0 };
    totals.set(frame, total);
    total.own += tree.ownMilliseconds;
    total.calls += tree.calls;
    const isRecursive = frames.indexOf(frame) < frames.length - 1;
    if (!isRecursive) total.withCallees += tree.milliseconds;
  }
  const row = (cells: readonly string[], name: string): string =>
    `${cells.map((cell) => cell.padStart(12)).join(" ")}  ${name}`;
  const costliest = [...totals].sort(([, a], [, b]) => b.own - a.own).slice(0, LISTED_FUNCTIONS);
  return [
    row(["Own time", "With callees", "Calls"], "Function"),
    ...costliest.map(([frame, { own, withCallees, calls }]) =>
      row([formatTime(own), formatTime(withCallees), `${calls}`], describeFrame(frame)),
    ),
    `Total: ${formatTime(root.milliseconds)}`,
  ];
}
