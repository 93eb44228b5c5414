// `bk completion`: the script for each shell, and the words that bk offers when that script asks.

import { spawnSync } from "node:child_process";
import { UserError } from "@bk/diagnostics";
import { type CommandDeclaration, type Flag, type Flags, globalFlags, NO_EFFECT, spellFlag } from "@bk/protocol";
import { listSpellings, matchCommand } from "../arguments/parse.ts";
import { printLine } from "../console/stdio.ts";
import { defineLocalCommand, type LocalCommand } from "./local-command.ts";

// What each shell loads. A script only passes the words up to the cursor to `bk completion SHELL -- WORD...`, which
// prints `files`, or else `words` and a line for each candidate. So a saved script is good for later versions too.

const SCRIPTS = {
  bash: `_bk() {
  local line=\${COMP_LINE:0:COMP_POINT} typed kind word
  local -a words
  # COMP_WORDS is split at each colon. The dot keeps an empty last word.
  read -a words <<<"\${line//[\\"\\']/}."
  typed=\${words[\${#words[@]} - 1]%.}
  words[\${#words[@]} - 1]=$typed
  COMPREPLY=()
  {
    read -r kind
    while IFS= read -r word; do
      # Bash replaces only the part after the last colon or equals sign.
      [[ $typed == *"$2" ]] && word=\${word#"\${typed%"$2"}"}
      [[ $line == *[\\"\\']"$typed" ]] || printf -v word %q "$word"
      COMPREPLY+=("$word")
    done
  } < <("\${1/#\\~/$HOME}" completion bash -- "\${words[@]:1}" 2>/dev/null)
  if [[ $kind == files ]]; then
    compopt -o default
  elif [[ \${COMPREPLY[0]-} == *[/:] ]]; then
    compopt -o nospace
  fi
}
complete -F _bk bk`,

  zsh: `#compdef bk
_bk() {
  local -a lines
  lines=("\${(@f)$(\${(Q)~words[1]} completion zsh -- "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null)}")
  if [[ $lines[1] == files ]]; then
    compset -P '(--*=|@)'
    _files
  else
    shift lines
    compadd -S '' -- \${(M)lines:#*[/:]}
    compadd -- \${lines:#*[/:]}
  fi
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _bk "$@"; else compdef _bk bk; fi`,

  fish: `function __bk_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct | string unescape)
    set -l lines ($words[1] completion fish -- $words[2..] "$typed" 2>/dev/null)
    if test "$lines[1]" = files
        __fish_complete_path "$typed"
    else
        string join -- \\n $lines[2..]
    end
end
complete -c bk -f -a '(__bk_complete)'`,
} as const;

// Works out, from the commands' declarations, what the word at the cursor can become.

/** The shell is frozen meanwhile, and the daemon may be busy with a command that sees other files. */
const TARGETS_TIMEOUT_MS = 5000;
const NAMES_TARGETS = /\b(PATTERN|TARGET|PLATFORM|MODIFIER)\b/;
const NAMES_FILES = /\b(PATH|FILE|DIR)\b/;

export type Candidates = readonly string[] | "files";

/** `words` follow `bk`, and the last is at the cursor. */
function candidatesFor(commands: readonly CommandDeclaration[], words: readonly string[]): Candidates {
  const typed = words.at(-1) ?? "";
  const before = words.slice(0, -1);
  if (before.includes("--") || typed.startsWith("@")) return "files";
  const plain = withoutFlags(before, globalFlags);
  const asksHelp = plain[0] === "help";
  const match = asksHelp ? undefined : matchCommand(commands, plain);
  const flags = match?.command.flags ?? globalFlags;
  const targets = (text: string): string[] => askDaemon(text, before);

  const attached = /^(--[^=]+)=(.*)$/s.exec(typed);
  const pending = valuedFlag(attached?.[1] ?? before.at(-1) ?? "", flags);
  if (pending && (attached || !typed.startsWith("-"))) {
    const text = attached?.[2] ?? typed;
    const values = pending.choices ?? valuesFor(pending.value ?? "", text, targets);
    const start = typed.slice(0, typed.length - text.length);
    return values === "files" ? values : startingWith(text, values).map((value) => start + value);
  }
  if (typed.startsWith("-")) return startingWith(typed, flagNames(flags));
  if (!match) return startingWith(typed, nextWords(commands, asksHelp ? plain.slice(1) : plain));
  const { usage = "", choices } = match.command.positionals ?? {};
  const values = choices ? startingWith(typed, choices) : valuesFor(usage, typed, targets);
  const siblings = match.rest.length === 0 ? startingWith(typed, match.command.siblings ?? []) : [];
  return values === "files" ? values : [...siblings, ...values];
}

function valuesFor(placeholder: string, typed: string, targets: (typed: string) => string[]): Candidates {
  if (NAMES_TARGETS.test(placeholder)) return targets(typed);
  return NAMES_FILES.test(placeholder) ? "files" : [];
}

function valuedFlag(word: string, flags: Flags): Flag | undefined {
  const key = listSpellings(flags).get(word);
  return key === undefined || flags[key].kind === "boolean" ? undefined : flags[key];
}

function withoutFlags(words: readonly string[], flags: Flags): string[] {
  return words.filter((word, index) => !/^[-@]/.test(word) && !valuedFlag(words[index - 1] ?? "", flags));
}

function flagNames(flags: Flags): string[] {
  return Object.entries(flags)
    .filter(([, { kind, help }]) => kind !== "ordered" && kind !== "refused" && help !== NO_EFFECT)
    .flatMap(([key, { aliases = [] }]) => [spellFlag(key), ...aliases].map((name) => `--${name}`));
}

function nextWords(commands: readonly CommandDeclaration[], given: readonly string[]): string[] {
  const names = commands.flatMap(({ name, aliases = [] }) => [name, ...aliases]).map((name) => name.split(" "));
  const begun = names.filter((parts) => given.every((word, index) => parts[index] === word));
  return begun.flatMap((parts) => parts[given.length] ?? []);
}

function startingWith(typed: string, words: readonly string[]): string[] {
  return [...new Set(words)].filter((word) => word.startsWith(typed)).sort();
}

/** It keeps the daemon's config, so that a press of Tab throws none of its work away. */
function askDaemon(typed: string, before: readonly string[]): string[] {
  const isolation = before.filter(
    (word, index) => word.startsWith("--isolation-dir") || before[index - 1] === "--isolation-dir",
  );
  const args = [process.argv[1], "complete", "--reuse-current-config", `--target=${typed}`, ...isolation];
  const { stdout, status } = spawnSync(process.execPath, args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "ignore"],
    timeout: TARGETS_TIMEOUT_MS,
    maxBuffer: Infinity,
  });
  return status === 0 ? stdout.split("\n").slice(0, -1) : [];
}

const SHELLS = Object.keys(SCRIPTS) as (keyof typeof SCRIPTS)[];

export function completionCommand(allCommands: () => readonly CommandDeclaration[]): LocalCommand {
  return defineLocalCommand(
    {
      name: "completion",
      summary: "Print the script that makes a shell complete bk's commands, flags and targets",
      description: [
        "bash, in ~/.bashrc: source <(bk completion bash)",
        "zsh, in ~/.zshrc after compinit: source <(bk completion zsh)",
        "fish, in ~/.config/fish/config.fish: bk completion fish | source",
      ].join("\n"),
      positionals: { usage: "SHELL", help: SHELLS.join(", "), choices: SHELLS, min: 1, max: 1 },
      trailing: { usage: "WORD...", help: "For the script: print what the last of these words can become" },
      flags: {},
    },
    ({ args: [written], trailing }) => {
      const shell = SHELLS.find((name) => name === written);
      if (!shell) {
        throw new UserError(`there is no completion for \`${written}\``, {
          remedy: `name one of: ${SHELLS.join(", ")}`,
        });
      }
      if (trailing.length === 0) return printLine(SCRIPTS[shell]);
      const candidates = candidatesFor(allCommands(), trailing);
      printLine(candidates === "files" ? candidates : ["words", ...candidates].join("\n"));
    },
  );
}
