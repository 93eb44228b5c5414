// Finds the compilers that a shell script names. Its key holds only the shell, which is too little between machines.

import { readFileSync } from "node:fs";
import type { RunAction } from "../../../analysis/action.ts";
import { contentKey } from "../../../files/content.ts";
import { unlessAbsent } from "../../../files/disk.ts";
import { SMALL_BLOB_SIZE } from "../../../store/store.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import { Built } from "../../disk/built.ts";

const SHELL = /^(.*\/)?(sh|bash|dash|zsh|env)$/;
const NAMES = "cc|c\\+\\+|gcc|g\\+\\+|clang|clang\\+\\+|ld|javac|java|kotlinc|rustc|cargo|go|python|protoc";
/** With any absolute directory, cross-compiling prefix and version. */
const COMPILER = new RegExp(
  `(?<![\\w./+-])(/[\\w./+-]*/)?(\\w+-\\w+-[\\w-]*)?(${NAMES})(-?\\d[\\d.]*)?(?![\\w./+-])`,
  "g",
);
/** As in `env bash -e SCRIPT`. */
const SCRIPT_POSITIONS = 4;

/** Each as its name and its content. */
export async function namedCompilers(attempt: Attempt<RunAction>, { command }: PreparedRun): Promise<string[]> {
  const { ctx, services, inputs } = attempt;
  const isShell = SHELL.test(command.argv[0] ?? "");
  const words = command.argv.slice(0, isShell ? SCRIPT_POSITIONS : 1).map((word) => word.replace(/^\.\//, ""));
  const texts = isShell ? [...command.argv, ...command.env.values()] : [];
  for (const input of inputs) {
    if (!(input instanceof Built && words.includes(input.path))) continue;
    const text = await readScript(attempt, input);
    if (text && (isShell || /^#!.*sh\b/.test(text))) texts.push(text);
  }
  const found: string[] = [];
  for (const name of [...new Set(texts.join("\n").match(COMPILER))].sort()) {
    const path = name.startsWith("/") ? name : ctx.getSync(services.host.program(name, command.env.get("PATH")));
    const content = path && (await ctx.get(services.files.content(path)));
    if (content) found.push(`${name}=${contentKey(content)}`);
  }
  return found;
}

/** Only a source or a written file, which every machine has without a download. */
async function readScript(
  { ctx, services }: Attempt,
  { artifact, path, content, bytes }: Built,
): Promise<string | undefined> {
  if (content.kind !== "file" || bytes > SMALL_BLOB_SIZE) return undefined;
  if (artifact.kind === "source") return unlessAbsent(() => readFileSync(`${services.root}/${path}`, "utf8"));
  const isWritten =
    artifact.kind === "build" && (await ctx.get(services.plans.action(artifact.action))).action.kind === "write";
  return isWritten ? services.store.getBytes(content.digest)?.toString() : undefined;
}
