// Works out, from the commands' declarations, what the word at the cursor can become.

import { spawnSync } from "node:child_process";
import { type CommandDeclaration, type Flag, type Flags, globalFlags, NO_EFFECT, spellFlag } from "@bk/protocol";
import { listSpellings, matchCommand } from "../arguments/parse.ts";

/** The shell is frozen meanwhile, and the daemon may be busy with a command that sees other files. */
const TARGETS_TIMEOUT_MS = 5000;
const NAMES_TARGETS = /\b(PATTERN|TARGET|PLATFORM|MODIFIER)\b/;
const NAMES_FILES = /\b(PATH|FILE|DIR)\b/;

export type Candidates = readonly string[] | "files";

/** `words` follow `bk`, and the last is at the cursor. */
export function candidatesFor(commands: readonly CommandDeclaration[], words: readonly string[]): Candidates {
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
