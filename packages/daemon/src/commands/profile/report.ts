// Prints a profile's costliest functions, and writes its files.

import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ExitCode } from "@bk/protocol";
import type { CallTree, Frame } from "@bk/starlark";
import type { Profile } from "../../events/profile.ts";
import type { CommandContext } from "../command.ts";
import { explainWriteFailure } from "../shared/destination.ts";
import { flameGraph } from "./flame-graph.ts";
import { describeFrame, formatTime, stacksOf } from "./stacks.ts";

const LISTED_FUNCTIONS = 10;

interface Totals {
  own: number;
  withCallees: number;
  calls: number;
}

/** After an error there is no report: it would lack whatever did not run. */
export async function reportProfile(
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
