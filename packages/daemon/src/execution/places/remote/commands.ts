// Describes a command to the server: for a worker to run, or as the name of a result from a machine like this one.

import { readFileSync } from "node:fs";
import { release } from "node:os";
import { shellQuote } from "@bk/protocol";
import type { Command, RunAction } from "../../../analysis/action.ts";
import { type Content, type DirectoryContent, directoryContent, fileContent } from "../../../files/content.ts";
import { unlessAbsent } from "../../../files/disk.ts";
import type { RemoteCommand } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { metadataText } from "../../actions/incremental.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import { arrange, type DirectoryPart } from "../../actions/write-and-copy.ts";
import { flatten } from "../../disk/built.ts";
import { PathIndex } from "../../disk/symlinks.ts";

/** Stands for the project's root in a command with absolute paths. No argument can hold it otherwise. */
export const UNKNOWN_ROOT = "/\0";

const FAILS = "/bin/false";
const NOTHING = directoryContent([]);
/** Raise it whenever a result under the same key would have to be read differently. */
const LOCAL_RESULT_VERSION = "bk-local-1";
/** The shell finds the program on the worker's PATH, or on its own if the worker sets none. */
const PREAMBLE = "export PATH; cd -P .; bk_root=$PWD; unset OLDPWD; ";
const SET_TMPDIR = 'export TMPDIR="$bk_root/$BUCK_SCRATCH_PATH"; ';

/** Names that some shell gives a meaning to, resets or refuses to assign. */
const SHELL_VARIABLE =
  /^(_|BASH.*|DIRSTACK|EPOCH.*|EUID|FUNCNAME|GROUPS|HISTCMD|IFS|LINENO|OPT(ARG|ERR|IND)|PIPESTATUS|PPID|PS[0-4]|S?RANDOM|SECONDS|SHELLOPTS|UID)$/;

let system: string | undefined;

/** What a worker is told to start, in the project's root. Its environment has nothing of this machine's. */
export function forWorker({ services }: Attempt, { argv, env, cwd }: Command, { parts }: PreparedRun): Command {
  const scratch = ["BUCK_SCRATCH_PATH", scratchPath(services.outDir)] as const;
  const all = new Map([...parts.inherited, scratch, ...env]);
  const late = [...all].filter(([name, value]) => !isPlainVariable(name) || value.includes(UNKNOWN_ROOT));
  for (const [name] of late) all.delete(name);
  // `env` would take a program's path with a `=` for one more variable, so the shell sets those that it can.
  const assignments = (plain: boolean): string[] =>
    late.filter(([name]) => isPlainVariable(name) === plain).map((pair) => pair.join("="));
  const [exported, others] = [assignments(true), assignments(false)];
  const words = others.length > 0 ? ["/usr/bin/env", "--", ...others, ...argv] : argv;
  const exports = exported.length > 0 ? `export ${withRoot(exported)}; ` : "";
  const enter = cwd ? `cd -P ${shellQuote(`./${cwd}`)} && ` : "";
  const start = `${PREAMBLE}${all.has("TMPDIR") ? "" : SET_TMPDIR}${exports}${enter}exec`;
  if (!words.some((word) => word.includes(UNKNOWN_ROOT))) {
    return { argv: ["/bin/sh", "-c", `${start} "$@"`, "sh", ...words], env: all };
  }
  return { argv: ["/bin/sh", "-c", `${start} ${withRoot(words)}`, "sh"], env: all };
}

function withRoot(words: readonly string[]): string {
  return words.map((word) => word.split(UNKNOWN_ROOT).map(shellQuote).join('"$bk_root"')).join(" ");
}

/** The inputs as they would be placed now, the scratch directory, and the directory in which the command starts. */
export function inputRoot(attempt: Attempt<RunAction>, { metadataPath, command }: PreparedRun): DirectoryContent {
  const { materializer, outDir, store } = attempt.services;
  const artifacts = flatten(attempt.inputs);
  const index = new PathIndex(artifacts);
  const part = (path: string, content: Content): DirectoryPart => [
    path === "" || path === "." ? [] : path.split("/"),
    content,
  ];
  const parts = [scratchPath(outDir), command.cwd ?? []].flat().map((path) => part(path, NOTHING));
  for (const built of artifacts) {
    if (index.locate(built.path)?.built === built) parts.push(part(built.path, materializer.contentOf(built)));
  }
  if (metadataPath) parts.push(part(metadataPath, fileContent(store.putBytes(metadataText(attempt)), false)));
  return arrange(parts, 0) as DirectoryContent;
}

/**
 * The key stands for the inputs, which spares walking them, and has the programs and variables of this machine.
 * No worker's result can have this digest, and a worker that is sent it fails.
 */
export function asLocalResult(
  { parts, isObserved }: PreparedRun,
  key: string,
  compilers: readonly string[],
): Pick<RemoteCommand, "argv" | "env" | "inputs" | "salt"> {
  system ??= describeSystem();
  const salt = [LOCAL_RESULT_VERSION, isObserved ? "observed" : system, key, ...compilers].join(" ");
  return { argv: [FAILS, parts.argv[0] ?? ""], env: new Map(), inputs: NOTHING, salt };
}

/** The key has its checksums, so every machine and every target shares it. */
export function asDownload(key: string): RemoteCommand {
  const salt = `${LOCAL_RESULT_VERSION} ${key}`;
  return {
    argv: [FAILS, "download"],
    env: new Map(),
    inputs: NOTHING,
    outputs: ["download"],
    platform: new Map(),
    salt,
  };
}

/** Names the list of bundles for one row of stored plans. */
export function asPlanRow(row: string): RemoteCommand {
  return { ...asDownload(row), argv: [FAILS, "plans"], outputs: ["plans"] };
}

/** Stands for the system's headers and libraries, where no observation says which were read. */
function describeSystem(): string {
  const text = unlessAbsent(() => readFileSync("/etc/os-release", "utf8"));
  return (
    text
      ?.match(/^(ID|VERSION_ID)=.*$/gm)
      ?.sort()
      .join(" ") ?? release().split(".")[0]
  );
}

/** Whether a shell passes it on faithfully. */
function isPlainVariable(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name) && !SHELL_VARIABLE.test(name);
}

function scratchPath(outDir: string): string {
  return `${outDir}/tmp/remote`;
}
