// How `bk --help` groups the commands.

import type { CommandDeclaration } from "@bk/protocol";

export type Row = readonly [term: string, text: string];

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

export function groupCommands(commands: readonly CommandDeclaration[]): [title: string, rows: Row[]][] {
  const firstWord = ({ name }: CommandDeclaration): string => name.split(" ")[0];
  const rowsOf = (word: string): Row[] => {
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
