// `bk log why`.

import { posix, relative } from "node:path";
import { UserError } from "@bk/diagnostics";
import {
  type ActionEndData,
  ActionKind,
  countOf,
  describeAction,
  describeCause,
  explainWhy,
  flag,
  outcomeOf,
} from "@bk/protocol";
import { printLine, printNote } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logSelectionFlags, selectLog } from "../../log/select.ts";
import { stepsOf } from "../../log/steps.ts";
import { printLines } from "../../log/table.ts";
import { findProjectRoot, workingDirectory } from "../../project.ts";
import { defineLocalCommand } from "../local-command.ts";

const MAX_SUMMED_UP = 10;

export const whyCommand = defineLocalCommand(
  {
    name: "log why",
    summary: "Say why each action ran, and which change it traces back to",
    positionals: { usage: "[TARGET]", help: "Only its actions; //pkg: and //pkg/... work too", max: 1 },
    flags: {
      ...logSelectionFlags,
      log: flag.string({ value: "PATH", help: "A log file; by default the latest command's" }),
      format: flag.choice(["readable", "json"], { value: "FORMAT", help: "For people, or JSON lines" }),
    },
  },
  (options) => {
    const [pattern] = options.args;
    const isWanted = pattern === undefined ? (): boolean => true : matcherOf(pattern);
    const log = new OpenLog(selectLog({ ...options, args: options.log === undefined ? [] : [options.log] }));
    printNote(`Explaining: ${log.commandLine}`);
    const byCause = new Map<string, number>();
    const counts = { explained: 0, cached: 0 };
    function* lines(): Generator<string> {
      for (const step of stepsOf(log.records())) {
        const action = step.ended?.ActionExecution;
        if (!action || !isWanted(action)) continue;
        if (outcomeOf(action) === "cached") counts.cached++;
        const { why } = action;
        if (!why || !isWorthExplaining(action)) continue;
        counts.explained++;
        for (const cause of why.causes?.map(describeCause) ?? []) byCause.set(cause, (byCause.get(cause) ?? 0) + 1);
        if (options.format === "json") yield JSON.stringify({ identity: describeAction(action, true), ...why });
        else yield [describeAction(action, false), ...explainWhy(why)].join("\n  ");
      }
    }
    printLines(lines());
    if (counts.explained === 0) {
      const cached =
        counts.cached > 0 ? `${counts.cached} came from the cache` : "`bk log list` shows earlier commands";
      printNote(`No action${pattern === undefined ? "" : ` of ${pattern}`} ran; ${cached}.`);
    } else if (counts.explained > 1 && byCause.size > 0 && options.format !== "json") {
      const causes = [...byCause].sort((a, b) => b[1] - a[1]).slice(0, MAX_SUMMED_UP);
      printLine(["\nWhat changed:", ...causes.map(([name, n]) => `${name} (${countOf(n, "action")})`)].join("\n  "));
    }
  },
);

/** What bk does itself, such as writing a file of flags, matters only where a change came through it. */
function isWorthExplaining(action: ActionEndData): boolean {
  if (outcomeOf(action) === "cached") return false;
  return action.kind === ActionKind.run || action.kind === ActionKind.downloadFile || action.why?.reason === "changed";
}

/** It reads no config, so a pattern without a cell stands for that package in every cell. */
function matcherOf(pattern: string): (action: ActionEndData) => boolean {
  const parts = /^(?:@?([\w.-]*)\/\/)?([^:[]*)(?::([^:[]*))?(?:\[.*\])?$/.exec(pattern);
  if (!parts) throw new UserError(`\`${pattern}\` is not a target or a pattern`, { remedy: "write //pkg:name" });
  const [, cell, written, name] = parts;
  const cwd = workingDirectory();
  const base = cell === undefined ? relative(findProjectRoot(cwd) ?? cwd, cwd) : "";
  const isRecursive = /(^|\/)\.\.\.$/.test(written);
  const path = posix.join("/", base, isRecursive ? written.slice(0, -3) : written, "/");
  const wantedName = name ?? (isRecursive ? "" : posix.basename(path));
  return ({ key: { owner } }) => {
    const label = "TargetLabel" in owner ? owner.TargetLabel.label : "AnonTarget" in owner && owner.AnonTarget.name;
    if (!label) return false;
    const [ownCell, ownPath] = label.package.split("//");
    const directory = posix.join("/", ownPath, "/");
    const isInside = isRecursive ? directory.startsWith(path) : directory === path;
    return isInside && (!cell || cell === ownCell) && (wantedName === "" || wantedName === label.name);
  };
}
