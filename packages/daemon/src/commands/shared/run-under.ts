// `--run-under`: puts a debugger or another tool in front of a program, behind the scripts that start it.

import { closeSync, openSync, readSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { shellQuote } from "@bk/protocol";
import { findOnPath, isProgram, searchedDirectories } from "../../execution/places/host/find-program.ts";
import type { CommandContext } from "../command.ts";

const WORD = /\s*((?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+)\s*/gsy;
const QUOTED = /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs;
const ASSIGNMENT = /^\w+=/;
/** Also `rust-gdb`, `gdb-multiarch` and those of cross toolchains. */
const GDB = /^(.+-)?gdb(-multiarch)?$/;
/**
 * gdb starts a program through `$SHELL`, or `sh` without it. dash drops a variable such as `CARGO_BIN_EXE_a-b`, and zsh and
 * fish run the user's start-up files. So gdb gets bash, and gives the program the `SHELL` that it would have had.
 */
const GDB_WITH_BASH = `if bk_shell=$(printenv SHELL); then bk_shell="set environment SHELL=$bk_shell"; else bk_shell="unset environment SHELL"; fi
SHELL=$BASH exec "$0" -iex "$bk_shell" "$@"`;

/**
 * Takes one step towards the real program. `env -- NAME=VALUE... nice -n 0` stays in front. The prelude's scripts, and
 * those that `write_launcher` makes, set up variables, descriptors and a directory, and end with `exec`. They run with an
 * alias for that word, which comes back here. So they need to know nothing of this, and start no slower without it.
 * The same goes for `sh -c` with such a text, or with one simple command, as a package's script mostly is.
 */
const STEP = `bk_front= bk_rest= bk_at=0 bk_state=program bk_program=
[ "$1 $2" != "env --" ] || bk_state=front
for bk_word; do
  bk_at=$((bk_at + 1))
  case $bk_state:$bk_at:$bk_word in
    front:[12]:* | front:*:*=* | front:*:nice | front:*:-n) bk_front="$bk_front \\"\\\${$bk_at}\\"" ;;
    front:*:0) bk_front="$bk_front \\"\\\${$bk_at}\\"" bk_state=program ;;
    rest:*) bk_rest="$bk_rest \\"\\\${$bk_at}\\"" ;;
    *) bk_program=$bk_word bk_state=rest; eval "bk_next=\\\${$((bk_at + 1))} bk_text=\\\${$((bk_at + 2))}" ;;
  esac
done
bk_enter='alias exec="exec /bin/sh -c \\"\\$BK_RUN_UNDER\\" sh"
'
bk_line=
case $bk_program:$bk_next in
  sh:prelude/*.sh | sh:*/prelude/*.sh)
    bk_script=$bk_enter$(sed 's/exec [0-9]</\\\\&/' "$bk_next")
    eval "exec $bk_front /bin/sh -c \\"\\$bk_script\\" $bk_rest" ;;
  sh:-c)
    case $bk_text in
      *'exec '*'"$@"') bk_script=$bk_enter$bk_text ;;
      *[\\;\\&\\|\\(\\<\\>]* | *'
'*) bk_script= ;;
      *) case $(command -v "\${bk_text%% *}") in */*) bk_script="$bk_enter exec $bk_text" ;; *) bk_script= ;; esac ;;
    esac
    bk_rest_of_shell=\${bk_rest#*\\}\\"*\\}\\"}
    [ -z "$bk_script" ] || eval "exec $bk_front /bin/sh -c \\"\\$bk_script\\" $bk_rest_of_shell" ;;
  */*:*) [ "$(head -c 2 "$bk_program" 2>/dev/null)" != '#!' ] || bk_line=$(sed "s,^..,,;q" "$bk_program") ;;
esac
if [ "$bk_line" ] && head -n 12 "$bk_program" | grep -q '^ *bk_link='; then
  bk_script=$bk_enter'. "$0"'
  eval "exec $bk_front /bin/sh -c \\"\\$bk_script\\" \\"\\$bk_program\\" $bk_rest"
fi
unset BK_RUN_UNDER
`;

export class RunUnder {
  readonly isGdb: boolean;
  private readonly words: string[];
  private readonly toolAt: number;

  constructor(
    readonly text: string,
    private readonly command: CommandContext,
  ) {
    const { absoluteCwd, env } = command.invocation;
    const words = splitWords(text);
    const at = words.findIndex((word) => !ASSIGNMENT.test(word));
    if (at < 0) throw new UserError("`--run-under` needs a command, such as `gdb` or `valgrind`");
    // A test starts in another directory.
    const name = words[at].includes("/") ? resolve(absoluteCwd, words[at]) : words[at];
    if (name.includes("/") ? !isProgram(name) : !findOnPath(name, searchedDirectories(env.PATH, absoluteCwd))) {
      const cause = name.includes("/") ? "is not an executable file" : "is not on PATH";
      throw new UserError(`--run-under: \`${words[at]}\` ${cause}`);
    }
    this.words = words.with(at, name);
    this.toolAt = at;
    this.isGdb = GDB.test(basename(name));
  }

  /** Whether it would only wait for the user to type. */
  get needsTerminal(): boolean {
    return this.isGdb && !this.words.some((word) => /^--?(batch|i?ex|i?x|eval-command|command)\b/.test(word));
  }

  /** `cell` is that of the program's target. */
  wrap(argv: readonly string[], cell: string): string[] {
    const words = this.isGdb ? this.gdbWords(cell) : this.words;
    if (isCompiledProgram(argv[0])) return [...(this.toolAt > 0 ? ["env", "--"] : []), ...words, ...argv];
    const tool = words.map(shellQuote).join(" ");
    // gdb cannot load a script, but it follows the interpreter into any program that it becomes.
    const interpreter = this.isGdb ? "\\$bk_line" : "";
    const last = `bk_script=${shellQuote(tool)}\neval "exec $bk_front env -- $bk_script ${interpreter} \\"\\$bk_program\\" $bk_rest"`;
    return ["env", `BK_RUN_UNDER=${STEP}${last}`, "/bin/sh", "-c", 'eval "$BK_RUN_UNDER"', "sh", ...argv];
  }

  /** A program names its sources from the project's root, its cell or its imported workspace, and never absolutely. */
  private gdbWords(cell: string): string[] {
    const { ctx, workspace, invocation } = this.command;
    const { project } = workspace;
    const imported = project.imports(ctx).map(({ directory }) => directory);
    const places = new Set([...imported, project.cells(ctx).sourcePath({ cell, path: "" }), ""]);
    const own = [...places].map((place) => `--directory=${resolve(project.root, place)}`);
    const bash = findOnPath("bash", searchedDirectories(invocation.env.PATH, invocation.absoluteCwd));
    const start = [...(bash ? [bash, "--norc", "-c", GDB_WITH_BASH] : []), this.words[this.toolAt]];
    const words = this.words.toSpliced(this.toolAt, 1, ...start, ...own, "-iex", "set breakpoint pending on");
    return words.some((word) => /^--?args$/.test(word)) ? words : [...words, "--args"];
  }
}

function isCompiledProgram(path: string): boolean {
  if (!isAbsolute(path) || !isProgram(path)) return false;
  const [start, descriptor] = [Buffer.alloc(2), openSync(path, "r")];
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return start.toString() !== "#!";
}

/** As a shell does, but it expands nothing. */
function splitWords(text: string): string[] {
  const matches = [...text.matchAll(WORD)];
  if (text.slice(matches.reduce((length, [whole]) => length + whole.length, 0)).trim() !== "")
    throw new UserError(`--run-under: \`${text}\` ends within a quote, or with a backslash`);
  const unquoted = (_: string, escaped?: string, single?: string, double?: string): string =>
    escaped ?? single ?? (double ?? "").replace(/\\([$`"\\])/g, "$1");
  return matches.map(([, word]) => word.replace(QUOTED, unquoted));
}
