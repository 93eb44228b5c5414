// Finds a host's user and password in `.netrc`, as curl reads it.

import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { explainFailure, isAbsence } from "../../../files/disk.ts";

export interface Login {
  /** Absent for the `default` entry. */
  readonly machine?: string;
  login?: string;
  password?: string;
}

/** A macro, which ends at an empty line; a comment; a quoted word; a plain word. */
const TOKEN = /macdef[ \t].*(?:\r?\n.+)*|#.*|"(?:[^"\\]|\\.)*"|\S+/y;
const VALUE = /"(?:[^"\\]|\\.)*"|\S+/y;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

export function readNetrc({ NETRC, HOME }: Readonly<Record<string, string | undefined>>, root: string): Login[] {
  if (!NETRC && !HOME) return [];
  const path = resolve(root, NETRC || `${HOME}/.netrc`);
  try {
    // Leniently: other tools share the file, and a comment in another encoding must not stop every download.
    return parseNetrc(readFileSync(path, "utf8"), path);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw explainFailure(error, `read ${path}`);
  }
}

/** Its errors quote nothing from the file. */
export function parseNetrc(text: string, path: string): Login[] {
  const logins: Login[] = [];
  let offset = 0;
  const next = (pattern: RegExp): string | undefined => {
    while (/\s/.test(text.charAt(offset))) offset++;
    pattern.lastIndex = offset;
    const word = pattern.exec(text)?.[0];
    offset += word?.length ?? 0;
    return word;
  };
  const readValue = (keyword: string): string => {
    const start = offset;
    const word = next(VALUE);
    if (word !== undefined && word[0] !== '"') return word;
    if (word !== undefined && word.length > 1 && word.endsWith('"'))
      return word.slice(1, -1).replace(/\\(.)/g, (_, letter) => ESCAPES[letter] ?? letter);
    const line = text.slice(0, start).split("\n").length;
    throw new TransientUserError(`${path}:${line}: \`${keyword}\` has no value, or its quote is not closed`);
  };
  for (let word = next(TOKEN); word !== undefined; word = next(TOKEN)) {
    const keyword = word.toLowerCase();
    if (keyword === "machine") logins.push({ machine: readValue(keyword).toLowerCase() });
    else if (keyword === "default") logins.push({});
    else if (keyword === "account") readValue(keyword);
    else if (keyword === "login" || keyword === "password")
      Object.assign(logins.at(-1) ?? {}, { [keyword]: readValue(keyword) });
  }
  return logins;
}
