// Writes help text from the commands' declarations.

import { type CommandDeclaration, type Flag, globalFlags, NO_EFFECT, spellFlag } from "@bk/protocol";

const WIDTH = 100;
const MAX_TERM_WIDTH = 34;

export function listHelp(prefix: string, commands: readonly CommandDeclaration[]): string {
  const rows = commands.map(({ name, summary }): HelpRow => [`bk ${name}`.slice(prefix.length + 1), summary]);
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
  const argumentRows = [positionals, trailing].flatMap((words): HelpRow[] =>
    words ? [[words.usage, words.help]] : [],
  );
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

function describeFlag(
  key: string,
  { kind, short, aliases = [], value = "VALUE", choices, help, implied }: Flag,
): HelpRow {
  const spellings = [spellFlag(key), ...aliases].map((name) => `--${name}`).join(", ");
  const placeholder = kind === "boolean" ? "" : implied === undefined ? ` ${value}` : ` [${value}]`;
  return [
    `${short ? `-${short}, ` : "    "}${spellings}${placeholder}`,
    choices ? `${help} [${choices.join(", ")}]` : help,
  ];
}

function widthOfTerms(rows: readonly HelpRow[]): number {
  return Math.min(MAX_TERM_WIDTH, Math.max(...rows.map(([term]) => term.length)));
}

function section(title: string, rows: readonly HelpRow[], termWidth = widthOfTerms(rows)): string {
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

// How `bk --help` groups the commands.

export type HelpRow = readonly [term: string, text: string];

/** By a command's first word. One that is not listed goes under "Others". */
const GROUPS: Readonly<Record<string, readonly string[]>> = {
  "Build and test": ["build", "run", "test", "targets", "clean"],
  "Set up a project": ["init", "import", "project", "maven", "expand-external-cell"],
  "Write build files": ["help", "docs", "fmt", "starlark", "lsp"],
  "Ask about the graph": ["uquery", "cquery", "aquery", "ctargets", "audit", "bxl", "root"],
  "See what a build did": ["log", "profile"],
  "Daemon, cache and shell": ["status", "server", "kill", "cache", "completion", "complete", "debug", "version"],
};

/** The commands that start with one of these words share a line. */
const FAMILIES = new Map([
  ["audit", "Show config, cells, providers and other facts of the project"],
  ["cache", "Show the cache's size, or carry it to another machine"],
  ["log", "Say what a command ran and why, and where the time went"],
  ["maven", "Lock, inspect and publish Maven artifacts"],
  ["profile", "Show which Starlark functions take the time"],
]);

function groupCommands(commands: readonly CommandDeclaration[]): [title: string, rows: HelpRow[]][] {
  const firstWord = ({ name }: CommandDeclaration): string => name.split(" ")[0];
  const rowsOf = (word: string): HelpRow[] => {
    const family = FAMILIES.get(word);
    if (family) return [[`${word} ...`, family]];
    return commands.filter((command) => firstWord(command) === word).map(({ name, summary }) => [name, summary]);
  };
  const listed = Object.values(GROUPS).flat();
  const others = [...new Set(commands.map(firstWord))].filter((word) => !listed.includes(word));
  return Object.entries({ ...GROUPS, Others: others })
    .filter(([, words]) => words.length > 0)
    .map(([title, words]) => [title, words.flatMap(rowsOf)]);
}
