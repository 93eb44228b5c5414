// Expands `@FILE` and `--flagfile FILE` into the arguments that the file holds, one on each line.

import { existsSync, realpathSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { type Diagnostic, type Place, renderDiagnostic, UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import { loadOffline } from "@bk/protocol/offline.ts";
import { printNote } from "../console/stdio.ts";
import { isStream, readWhole } from "../files/streams.ts";
import { findProjectRoot, requireProjectRoot, workingDirectory } from "../project.ts";

const MAX_NESTING = 32;
const MAX_ARGUMENTS = 1_000_000;
const STDIN = "-";

/** With an `error`, `words` are those that could still be found. `paths` are those of the files. */
export async function expandArgfiles(
  argv: readonly string[],
): Promise<{ words: string[]; paths: string[]; error?: unknown }> {
  const expansion = new Expansion(workingDirectory());
  let error: unknown;
  // Expands one word at a time, so that after a bad file the later flags are still found, and their stale reports
  // removed.
  for (let index = 0; index < argv.length; ) {
    const words = argv.slice(index, index + (argv[index] === "--flagfile" ? 2 : 1));
    index += words.length;
    await expansion.add(words.map((text) => ({ text }))).catch((thrown: unknown) => {
      error ??= thrown;
    });
  }
  return { words: expansion.argv, paths: expansion.paths, error };
}

class Expansion {
  readonly argv: string[] = [];
  readonly paths: string[] = [];
  private readonly openFiles: string[] = [];
  private wordCount = 0;
  private afterSeparator = false;

  constructor(private readonly cwd: string) {}

  async add(words: readonly ArgfileWord[]): Promise<void> {
    for (let index = 0; index < words.length; index++) {
      const { text, place } = words[index];
      if (++this.wordCount > MAX_ARGUMENTS) throw new UserError(`more than ${MAX_ARGUMENTS} arguments`, { place });
      this.afterSeparator ||= text === "--";
      if (this.afterSeparator) this.argv.push(text);
      else if (text === "--flagfile") await this.addFile(words[++index]?.text ?? "", place);
      else if (text.startsWith("--flagfile=")) await this.addFile(text.slice("--flagfile=".length), place);
      else if (text.startsWith("@")) await this.addFile(text.slice(1), place);
      else if (!text.startsWith("--#")) this.argv.push(text);
    }
  }

  private async addFile(reference: string, place: Place | undefined): Promise<void> {
    if (reference === "") throw new UserError("`@` and `--flagfile` need the path of an argument file", { place });
    const [, written = reference, flavors] = /^(.*\.py)#(.*)$/s.exec(reference) ?? [];
    const path = written === STDIN ? STDIN : await this.locate(written, place);
    const file = path === STDIN ? "<stdin>" : isStream(path) ? written : relative(this.cwd, path);
    if (this.openFiles.includes(file)) {
      throw new UserError(`argument files include each other: ${[...this.openFiles, file].join(" -> ")}`, { place });
    }
    if (this.openFiles.length === MAX_NESTING) {
      throw new UserError(`argument files are nested more than ${MAX_NESTING} deep`, { place });
    }
    const bytes = path.endsWith(".py") ? runScript(path, flavors, place) : readBytes(path, written, place);
    const warn = (warning: Diagnostic): void => printNote(renderDiagnostic(warning));
    const words = wordsOfLines(decodeText(bytes, file), file, warn);
    if (path !== STDIN) this.paths.push(path);
    this.openFiles.push(file);
    await this.add(words).finally(() => this.openFiles.pop());
  }

  /** A relative path starts at the working directory or else, as in Buck2, at the root of its cell. */
  private async locate(written: string, place: Place | undefined): Promise<string> {
    const [, cell, pathInCell] = /^([^/]*)\/\/(.*)$/s.exec(written) ?? [];
    let path = cell === undefined ? resolve(this.cwd, written) : join(await this.cellDirectory(cell), pathInCell);
    if (cell === undefined && !existsSync(path) && findProjectRoot(this.cwd)) {
      path = resolve(await this.cellDirectory(""), written);
    }
    if (!existsSync(path)) throw new UserError(`the argument file \`${written}\` does not exist`, { place });
    // What a shell's `<(command)` names is a pipe, which has no real path.
    return isStream(path) ? path : realpathSync(path);
  }

  private cellDirectory(alias: string): Promise<string> {
    return loadOffline().cellDirectory(requireProjectRoot(this.cwd), this.cwd, alias);
  }
}

function readBytes(path: string, written: string, place: Place | undefined): Buffer {
  try {
    return readWhole(path === STDIN ? "/dev/fd/0" : path);
  } catch (error) {
    throw new UserError(`cannot read the argument file \`${written}\`: ${(error as Error).message}`, { place });
  }
}

function runScript(path: string, flavors: string | undefined, place: Place | undefined): Buffer {
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const result = spawnSync("python3", flavors === undefined ? [path] : [path, "--flavors", flavors], {
    env: { ...process.env, BUCK2_ARG_FILE: "1" },
    maxBuffer: 256 * 1024 * 1024,
  });
  if (result.status === 0) return result.stdout;
  const detail = result.error ? `cannot run python3: ${result.error.message}` : result.stderr.toString();
  throw new UserError(`the argument script \`${path}\` failed`, { place, detail });
}

// Turns the lines of an argument file into arguments, forgiving what people type out of habit from the shell.

export interface ArgfileWord {
  readonly text: string;
  /** Absent for the command line itself. */
  readonly place?: Place;
}

const FLAG_NAME = /^--?[\w-]+$/;
const FLAG_AND_VALUE = /^\s*(--?[a-zA-Z][\w-]*)\s+([^\s#].*)$/s;
/** Spaces, comments and quotes around a flag's name, an argument file or a label are slips, and are removed. */
const PLAIN = /^(--?[\w-]+|@\S+|(--[\w-]+=)?([\w@.-]*\/\/|:)[^\s"']*)$/;
const TRAILING_COMMENT = /\s+(#|--#).*$/s;
const QUOTED = /^(["'])((?:(?!\1).)*)\1$/s;

const STRAY_TEXT = [
  [TRAILING_COMMENT, "a comment", "move the comment to a line of its own"],
  [/^([^\s=(]+=){0,2}\s*["'“‘].*["'”’]\s*$/s, "quotes", "write it without them: a line is one argument"],
  [/^\s|\s$|^([^\s=(]+=){1,2}\s|^[^\s=(]+(=[^\s=(]+)?\s+=\s/, "a stray space", "remove the space"],
] as const;

/** Spaces, comments and quotes that may be intended are kept, as in Buck2, and reported to `warn`. */
export function wordsOfLines(text: string, file: string, warn: (warning: Diagnostic) => void): ArgfileWord[] {
  const words: ArgfileWord[] = [];
  let isForProgram = false;
  for (const [index, excerpt] of text.split(/\r\n?|\n/).entries()) {
    const place = { file, line: index + 1, excerpt };
    const mayBeValue = FLAG_NAME.test(words.at(-1)?.text ?? "") && /^#[^\s#]\S*$/.test(excerpt);
    if (excerpt.trim() === "") continue;
    if (isForProgram) words.push({ text: FLAG_NAME.test(excerpt.trim()) ? excerpt.trim() : excerpt, place });
    else if (mayBeValue || !/^\s*(--)?#/.test(excerpt)) {
      for (const part of split(excerpt)) {
        const word = tidy(part);
        const [, found, remedy] = STRAY_TEXT.find(([pattern]) => pattern.test(word)) ?? [];
        const message = `this argument has ${found}, which bk takes as part of it`;
        // The line is not shown, since it may hold a credential.
        if (found) warn({ severity: "warning", message, remedy, place: { file, line: place.line } });
        words.push({ text: word, place });
        isForProgram ||= word === "--";
      }
    }
  }
  return words;
}

/** `-c a.b=c` is two arguments. */
function split(line: string): string[] {
  const [, flag, value] = FLAG_AND_VALUE.exec(line) ?? [];
  return flag === undefined || value.startsWith("--#") ? [line] : [flag, ...split(value)];
}

function tidy(word: string): string {
  const bare = word.replace(TRAILING_COMMENT, "").trim().replace(QUOTED, "$2");
  if (PLAIN.test(bare)) return bare;
  return /^\s+[-@]/.test(word) ? word.trimStart() : word;
}
