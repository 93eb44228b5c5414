// The `--help` of a script.

import { repr } from "@bk/starlark";
import type { Main } from "../main.ts";
import type { CliArg } from "./declarations.ts";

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
