// The dep files that C compilers write with `-MD`: how to read them, and when they leave something out.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { RunAction } from "../../../analysis/action.ts";
import { type Digest, digestOf } from "../../../files/digest.ts";
import { statIfPresent } from "../../../files/disk.ts";
import { isRacy, stampOf } from "../../../files/stamp.ts";
import { isWithin } from "../../../project/paths.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { type BuiltInput, flatten } from "../../disk/built.ts";
import { PathIndex, type SymlinkHop } from "../../disk/symlinks.ts";

const RULE = /^((?:\\.|[^\\\n])*?):(?:[ \t]|$)(.*)/;
const WORD = /(?:\\[ \t]|[^ \t])+/g;

/** The prerequisites of all the rules. A line without `target: ` has none. */
export function prerequisitesIn(text: string): string[] {
  return text
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)
    .flatMap((line) => RULE.exec(line)?.[2].match(WORD) ?? [])
    .map((word) => word.replace(/\\([ \t#:])|\$(\$)/g, "$1$2"));
}

// Tells when a compiler's dep file may be incomplete. The preprocessor writes it, so it lacks what the assembler reads
// afterwards, as in `asm(".incbin \"logo.h\"")`. Clang's assembler cannot list those files, so bk looks for the directives.

/** `incbin` also finds the macros that are named after it. `options.include` is no directive, but `"\n.include"` is. */
const DIRECTIVE = /incbin|(?:(?<![\w)\]])|\\[nt])\.include\b/i;
const MAX_REMEMBERED_FILES = 100_000;

/** By digest, or by path and stamp. Most headers are read by many commands. */
const answers = new Map<string, boolean>();

/**
 * Whether a directive stands in the command, in one of its untagged files (such as an argument file), or in a file that
 * its dep file has `listed`. Those paths are relative to the project's root. A macro in a library's header may hold it.
 */
export function assemblerMayRead(
  attempt: Attempt<RunAction>,
  listed: readonly string[],
  untagged: readonly BuiltInput[],
): boolean {
  if (listed.length === 0) return false;
  const { action, ctx, inputs, services } = attempt;
  if (action.render(services.paths(ctx)).args.some((argument) => DIRECTIVE.test(argument))) return true;
  const index = new PathIndex(flatten(inputs));
  const paths = new Set([...listed, ...flatten(untagged).map(({ path }) => path)]);
  return [...paths].some((path) => {
    if (isWithin(path, "..")) return machineFileHasDirective(join(services.root, path));
    const location = index.locate(path);
    const last = location && index.follow(location).at(-1);
    if (last?.content?.kind === "file") return inputHasDirective(attempt, last, last.content.digest);
    const bytes = bytesAt(join(services.root, path));
    return bytes !== undefined && hasDirective(bytes);
  });
}

/** True also if the content is not on this machine, or has changed since the command read it. */
function inputHasDirective({ services }: Attempt, { built, subpath }: SymlinkHop, digest: Digest): boolean {
  let answer = answers.get(digest);
  if (answer === undefined) {
    const onDisk = bytesAt(join(services.root, built.path, subpath));
    const bytes = onDisk && digestOf(onDisk) === digest ? onDisk : services.store.getBytes(digest);
    if (!bytes) return true;
    answer = hasDirective(bytes);
    if (answers.size >= MAX_REMEMBERED_FILES) answers.clear();
    answers.set(digest, answer);
  }
  return answer;
}

function machineFileHasDirective(path: string): boolean {
  const stats = statIfPresent(path);
  if (!stats?.isFile()) return false;
  const key = `${path} ${stampOf(stats)}`;
  const answer = answers.get(key) ?? hasDirective(readFileSync(path));
  if (!isRacy(stats, Date.now())) answers.set(key, answer);
  return answer;
}

function bytesAt(path: string): Buffer | undefined {
  return statIfPresent(path)?.isFile() ? readFileSync(path) : undefined;
}

/** A file with a NUL is not source text. It may be the compiler itself, which has the words. */
function hasDirective(bytes: Buffer): boolean {
  return !bytes.includes(0) && DIRECTIVE.test(bytes.toString("latin1"));
}
