// A script's command line: sorts the words after `--` by the arguments that they belong to, and explains them.

import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import { repr } from "@bk/starlark";
import { errorCode } from "../../files/disk.ts";
import { compareText } from "../../project/paths.ts";
import type { Main } from "../main.ts";
import type { CliArg } from "./declarations.ts";

/** By the argument's name, sorted. A `json_file` has the file's text, so that a change to it makes another request. */
export type Words = ReadonlyMap<string, readonly string[]>;

type Declared = ReadonlyMap<string, CliArg>;

export function asksForHelp(args: Declared, words: readonly string[]): boolean {
  const known = spellings(args);
  return words.some((word) => (word === "--help" || word === "-h") && !known.has(word));
}

export function readWords(
  args: Declared,
  words: readonly string[],
  { script, absoluteCwd, pipedText }: { script: string; absoluteCwd: string; pipedText: ReadonlyMap<string, string> },
): Words {
  const known = spellings(args);
  const help = `see \`bk bxl ${script} -- --help\``;
  const given = new Map<string, string[]>();
  for (let next = 0; next < words.length; ) {
    const word = words[next++];
    const [, spelling, attached] = /^(--[^=]*|-.)(?:=?(.+)|=)?$/su.exec(word) ?? [];
    const name = known.get(spelling);
    const form = name === undefined ? undefined : args.get(name)?.form;
    if (name === undefined || !form) {
      const remedy = didYouMean(spelling ?? word, known.keys()) ?? help;
      throw new UserError(`the script has no argument \`${spelling ?? word}\``, { remedy });
    }
    const values = word === spelling ? [] : [attached ?? ""];
    while (word === spelling && isValue(words[next]) && (form.isList || values.length === 0))
      values.push(words[next++]);
    if (!form.isList && values.length === 0) {
      if (form.kind !== "bool") throw new UserError(`\`${spelling}\` needs a value`, { remedy: help });
      values.push("true");
    }
    if (!form.isList && given.has(name)) throw new UserError(`\`--${name}\` is given twice`, { remedy: help });
    const texts =
      form.kind === "json_file"
        ? values.map((path) => pipedText.get(path) ?? decodeText(readBytes(name, path, absoluteCwd), path))
        : values;
    given.set(name, (given.get(name) ?? []).concat(texts));
  }
  const missing = [...args].filter(([name, { fallback }]) => fallback === undefined && !given.has(name));
  if (missing.length > 0) {
    throw new UserError(`the script needs ${missing.map(([name]) => `\`--${name}\``).join(", ")}`, { remedy: help });
  }
  return new Map([...given].sort(([a], [b]) => compareText(a, b)));
}

function spellings(args: Declared): Map<string, string> {
  const known = new Map<string, string>();
  for (const [name, { about }] of args) {
    known.set(`--${name}`, name);
    if (about.short) known.set(`-${about.short}`, name);
  }
  return known;
}

/** A negative number is no flag. */
function isValue(word: string | undefined): boolean {
  return word !== undefined && !/^-[^\d.]/.test(word);
}

function readBytes(name: string, path: string, directory: string): Buffer {
  let cause: string | undefined = "it is not a file";
  try {
    // Reading anything else could block the daemon.
    if (statSync(resolve(directory, path)).isFile()) return readFileSync(resolve(directory, path));
  } catch (error) {
    cause = errorCode(error) === "ENOENT" ? "there is no such file" : errorCode(error);
  }
  throw new UserError(`cannot read \`${path}\`, the value of \`--${name}\`: ${cause}`);
}

// The text of `--help`.

export function scriptHelp(script: string, { args, doc }: Main): string {
  const usage = [...args].map(([name, arg]) => (arg.fallback === undefined ? ` ${spell(name, arg)}` : ""));
  const optional = usage.includes("") ? " [OPTION...]" : "";
  const paragraphs = [doc.trim(), `Usage: bk bxl ${script}${args.size > 0 ? " --" : ""}${usage.join("")}${optional}`];
  const entries = [...args].map(([name, arg]) => describe(name, arg));
  if (entries.length > 0) paragraphs.push(["Arguments:", ...entries].join("\n"));
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
}

function spell(name: string, { form: { kind, variants, isList } }: CliArg): string {
  const value = variants?.join("|") ?? (kind === "bool" ? "[true|false]" : kind.toUpperCase());
  return `--${name} ${value}${isList ? "..." : ""}`;
}

function describe(name: string, arg: CliArg): string {
  const { fallback, about } = arg;
  const note = fallback === undefined ? " (required)" : fallback === null ? "" : ` (default: ${repr(fallback)})`;
  const lines = about.doc.trim().match(/\S.*/g) ?? [];
  return [`  ${about.short ? `-${about.short}, ` : ""}${spell(name, arg)}${note}`, ...lines].join("\n      ");
}
