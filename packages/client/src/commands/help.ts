// Writes help text from the commands' declarations.

import { type CommandDeclaration, type Flag, globalFlags, NO_EFFECT, spellFlag } from "@bk/protocol";
import { groupCommands, type Row } from "./overview.ts";

const WIDTH = 100;
const MAX_TERM_WIDTH = 34;

export function listHelp(prefix: string, commands: readonly CommandDeclaration[]): string {
  const rows = commands.map(({ name, summary }): Row => [`bk ${name}`.slice(prefix.length + 1), summary]);
  const groups = prefix === "bk" ? groupCommands(commands) : [["Commands", rows] as const];
  const termWidth = widthOfTerms(groups.flatMap(([, members]) => members));
  return [
    ...(prefix === "bk" ? ["bk builds Buck2 projects."] : []),
    `Usage: ${prefix} COMMAND [OPTIONS]`,
    ...groups.map(([title, members]) => section(title, members, termWidth)),
    ...flagSections(Object.entries(globalFlags)),
    `\`${prefix} COMMAND --help\` describes a command${prefix === "bk" ? ", or lists those behind `...`.\n" : ". "}\`@FILE\` stands for the lines of FILE.`,
  ].join("\n\n");
}

export function commandHelp(command: CommandDeclaration): string {
  const { name, aliases, summary, description, positionals, trailing, flags } = command;
  const usage = ["bk", name, "[OPTIONS]", positionals?.usage, trailing && `[-- ${trailing.usage}]`];
  const argumentRows = [positionals, trailing].flatMap((words): Row[] => (words ? [[words.usage, words.help]] : []));
  const entries = Object.entries(flags);
  const ownFirst = [...entries.filter(([key]) => !(key in globalFlags)), ...Object.entries(globalFlags)];
  const paragraphs = [
    summary,
    `Usage: ${usage.filter(Boolean).join(" ")}`,
    aliases && `Also: ${aliases.map((alias) => `bk ${alias}`).join(", ")}`,
    description && wrap(description, WIDTH).join("\n"),
    argumentRows.length > 0 && section("Arguments", argumentRows),
    ...flagSections(ownFirst),
  ];
  return paragraphs.filter(Boolean).join("\n\n");
}

function flagSections(entries: readonly (readonly [string, Flag])[]): string[] {
  const shown = entries.filter(([, { kind }]) => kind !== "ordered" && kind !== "refused");
  const rows = shown.filter(([, { help }]) => help !== NO_EFFECT).map(([key, flag]) => describeFlag(key, flag));
  const inert = shown.filter(([, { help }]) => help === NO_EFFECT).map(([key]) => `--${spellFlag(key)}`);
  return [section("Options", rows), wrap(`Accepted, with no effect: ${inert.join(", ")}`, WIDTH).join("\n")];
}

function describeFlag(key: string, { kind, short, aliases = [], value = "VALUE", choices, help, implied }: Flag): Row {
  const spellings = [spellFlag(key), ...aliases].map((name) => `--${name}`).join(", ");
  const placeholder = kind === "boolean" ? "" : implied === undefined ? ` ${value}` : ` [${value}]`;
  return [
    `${short ? `-${short}, ` : "    "}${spellings}${placeholder}`,
    choices ? `${help} [${choices.join(", ")}]` : help,
  ];
}

function widthOfTerms(rows: readonly Row[]): number {
  return Math.min(MAX_TERM_WIDTH, Math.max(...rows.map(([term]) => term.length)));
}

function section(title: string, rows: readonly Row[], termWidth = widthOfTerms(rows)): string {
  const indent = `\n${" ".repeat(termWidth + 4)}`;
  const lines = rows.map(([term, text]) => {
    const head = term.length > termWidth ? `  ${term}${indent}` : `  ${term.padEnd(termWidth)}  `;
    return head + wrap(text, WIDTH - termWidth - 4).join(indent);
  });
  return [`${title}:`, ...lines].join("\n");
}

function wrap(text: string, width: number): string[] {
  return text.split("\n").flatMap((paragraph) => {
    const lines: string[] = [];
    for (const word of paragraph.split(" ")) {
      if (lines.length > 0 && lines[lines.length - 1].length + word.length < width)
        lines[lines.length - 1] += ` ${word}`;
      else lines.push(word);
    }
    return lines;
  });
}
