// `bk log diff …`: how two commands differ.

import { UserError } from "@bk/diagnostics";
import { type ConfigInput, countOf, describeAction, type FlagValues, flag, type GlobalOptions } from "@bk/protocol";
import { printLine } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { selectLog } from "../../log/select.ts";
import { stepsOf } from "../../log/steps.ts";
import { printLines } from "../../log/table.ts";
import { reproducerDigest } from "../../log/what-ran.ts";
import { defineLocalCommand } from "../local-command.ts";

const MAX_LISTED = 20;

const pairFlags = {
  path1: flag.string({ value: "PATH", help: "The first log" }),
  path2: flag.string({ value: "PATH", help: "The second log" }),
  recent1: flag.integer({ value: "N", conflicts: ["traceId1"], help: "The first log, by number; 1 by default" }),
  recent2: flag.integer({ value: "N", conflicts: ["traceId2"], help: "The second log, by number; 0 by default" }),
  traceId1: flag.string({ value: "UUID", help: "The first log, by trace id" }),
  traceId2: flag.string({ value: "UUID", help: "The second log, by trace id" }),
};

interface Result {
  readonly identity: string;
  readonly key: string | undefined;
  readonly outputs: string;
}

export const divergenceCommand = defineLocalCommand(
  {
    name: "log diff action-divergence",
    summary: "List the actions of two builds whose outputs differ",
    description: "One that differs although its command and inputs are the same is not deterministic.",
    flags: pairFlags,
  },
  (options) => {
    const [first, second] = openPair(options);
    const before = new Map(Array.from(resultsOf(first), (result) => [result.identity, result]));
    const [unstable, changed]: string[][] = [[], []];
    let shared = 0;
    for (const { identity, key, outputs } of resultsOf(second)) {
      const other = before.get(identity);
      if (other) shared++;
      if (!other || other.outputs === outputs) continue;
      (key !== undefined && key === other.key ? unstable : changed).push(`${identity}: ${other.outputs} -> ${outputs}`);
    }
    printSection("Other outputs from the same command and inputs", unstable);
    printSection("Other outputs from another command or other inputs", changed);
    const different = unstable.length + changed.length;
    printLine(`${countOf(shared, "action")} in both builds, ${different || "none"} with different outputs.`);
  },
);

export const externalConfigsCommand = defineLocalCommand(
  {
    name: "log diff external-configs",
    summary: "Compare the config that two commands got from outside the project's own files",
    flags: {
      ...pairFlags,
      format: flag.choice(["readable", "json"], {
        value: "FORMAT",
        help: "For people, or JSON lines after the heading",
      }),
    },
  },
  (options) => {
    const [before, after] = openPair(options).map(configOf);
    const [old, now] = [before, after].map((inputs) => new Map(inputs.map(({ key, value = "" }) => [key, value])));
    const print = (json: object, text: string): void =>
      printLine(options.format === "json" ? JSON.stringify(json) : text);
    const keys = [...new Set([...old.keys(), ...now.keys()])].filter((key) => old.get(key) !== now.get(key)).sort();
    for (const key of keys) {
      const [old_value, new_value] = [old.get(key), now.get(key)];
      if (new_value === undefined) print({ FirstOnly: { key, value: old_value } }, `- ${spell(key, old_value)}`);
      else if (old_value === undefined) print({ SecondOnly: { key, value: new_value } }, `+ ${spell(key, new_value)}`);
      else print({ Changed: { key, old_value, new_value } }, `- ${spell(key, old_value)}\n+ ${spell(key, new_value)}`);
    }
    const [oldList, newList] = [before, after].map((inputs) => inputs.map(({ key, value }) => spell(key, value)));
    const changes = diffLists(oldList, newList);
    const isSame = changes.every(({ tag }) => tag === "equal");
    if (options.format === "json" && !isSame) printLine(JSON.stringify({ FullDiff: { changes } }));
    if (options.format === "json" || keys.length > 0) return;
    printLine(isSame ? "No difference." : "The same settings, in another order.");
  },
);

/** The heading has three lines, as Buck2's has, since scripts skip that many. */
function openPair(options: FlagValues<typeof pairFlags> & GlobalOptions): OpenLog[] {
  const logs = ([1, 2] as const).map((side) => {
    const [path, recent, traceId] = [options[`path${side}`], options[`recent${side}`], options[`traceId${side}`]];
    if (path === undefined) {
      return new OpenLog(
        selectLog({ ...options, args: [], recent: recent ?? (traceId ? undefined : 2 - side), traceId }),
      );
    }
    if (recent === undefined && traceId === undefined) return new OpenLog(path);
    throw new UserError(`give only one of \`--path${side}\`, \`--recent${side}\` and \`--trace-id${side}\``);
  });
  const [first, second] = logs.map(({ commandLine }) => commandLine.replaceAll("\n", " "));
  printLines([`First:  ${first}`, `Second: ${second}`, ""]);
  return logs;
}

function* resultsOf(log: OpenLog): Generator<Result> {
  for (const step of stepsOf(log.records())) {
    const action = step.ended?.ActionExecution;
    if (!action || action.cancelled) continue;
    const outputs = action.failed ? "failed" : (action.outputs ?? []).map(({ tiny_digest }) => tiny_digest).join(" ");
    yield { identity: describeAction(action, true), key: reproducerDigest(step), outputs };
  }
}

function printSection(title: string, lines: readonly string[]): void {
  const more = lines.length > MAX_LISTED ? [`and ${lines.length - MAX_LISTED} more`] : [];
  if (lines.length > 0)
    printLine([`${title}, the earliest first:`, ...lines.slice(0, MAX_LISTED), ...more].join("\n  "));
}

function configOf(log: OpenLog): readonly ConfigInput[] {
  for (const { Event: event } of log.records()) {
    const config = event?.data.Instant?.data.ConfigInputs;
    if (config) return config.inputs;
  }
  return [];
}

function spell(key: string, value: string | undefined): string {
  return value ? `${key}=${value}` : key;
}

/** All between the common start and the common end counts as replaced. */
function diffLists(before: readonly string[], after: readonly string[]): { tag: string; value: string }[] {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const runs = [
    ["equal", before.slice(0, head)],
    ["delete", before.slice(head, before.length - tail)],
    ["insert", after.slice(head, after.length - tail)],
    ["equal", after.slice(after.length - tail)],
  ] as const;
  return runs.flatMap(([tag, values]) => values.map((value) => ({ tag, value })));
}
