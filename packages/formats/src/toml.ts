// Reads TOML, and finds where its keys and values are written.

import { UserError } from "@bk/diagnostics";
import { parse, TomlError } from "smol-toml";

/** `Shape` is taken on trust. With `bigint`, every integer is one, which tells 1 from 1.0. */
export function parseToml<Shape>(file: string, text: string, integers: "number" | "bigint" = "number"): Shape {
  try {
    return parse(text, { integersAsBigInt: integers === "bigint" || "asNeeded" }) as Shape;
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const problem = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
    const excerpt = text.split(/\r?\n/)[error.line - 1] ?? "";
    const place = { file, line: error.line, column: [...excerpt.slice(0, error.column - 1)].length + 1, excerpt };
    throw new UserError(`\`${file}\` is not valid TOML: ${problem}`, { place, remedy: explainUnseen(excerpt) });
  }
}

/** Names a character that looks like another, or like nothing. */
function explainUnseen(line: string): string | undefined {
  if (line.includes("\r")) return "lines must end with LF or CRLF, and here one ends with CR alone";
  const code = /(?![ \t])[\p{Z}\p{Cf}\p{Cc}\p{Pi}\p{Pf}]/u.exec(line)?.[0].codePointAt(0);
  if (code === undefined) return undefined;
  return `the line has U+${code.toString(16).toUpperCase().padStart(4, "0")}; use a plain space or quote`;
}

/** Offsets in the text. */
export interface TomlSpan {
  readonly start: number;
  readonly end: number;
}

/** Where a value is written. A table that has no braces stands at the first key or header that names it. */
export interface TomlOutline {
  readonly key: TomlSpan;
  value: TomlSpan;
  /** By key, or by position in a list, in the order of the text. */
  readonly parts: Map<string, TomlOutline>;
  /** It is written as `[[NAME]]`. `parts` then has those of all its tables together. */
  isArrayOfTables?: boolean;
}

const STRING = /"""(?:\\[\s\S]|[^\\])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'/;
const TOKEN = new RegExp(`#[^\\n]*|${STRING.source}|[^\\s#"'=,.[\\]{}]+|\\n|\\S`, "g");

/** The library keeps no positions, and one that does is seven times as slow on a lock file. The text must be valid. */
export function outlineToml(text: string): TomlOutline {
  const tokens = Array.from(text.matchAll(TOKEN)).filter(([token]) => token[0] !== "#");
  let next = 0;
  const peek = (): string => tokens[next]?.[0] ?? "\n";
  const spanFrom = (first: number): TomlSpan => ({
    start: tokens[first].index,
    end: tokens[next - 1].index + tokens[next - 1][0].length,
  });
  const skip = (...skipped: string[]): void => {
    while (next < tokens.length && skipped.includes(peek())) next++;
  };
  const partOf = (owner: TomlOutline, name: string, key: TomlSpan): TomlOutline => {
    const part = owner.parts.get(name) ?? { key, value: key, parts: new Map() };
    owner.parts.set(name, part);
    return part;
  };

  function readKey(table: TomlOutline): TomlOutline {
    const first = next;
    const words = [tokens[next++][0]];
    for (; peek() === "."; next += 2) words.push(tokens[next + 1][0]);
    const names = words.map((word) => (/^["']/.test(word) ? (parse(`name = ${word}`).name as string) : word));
    return names.reduce((owner, name) => partOf(owner, name, spanFrom(first)), table);
  }

  function readPair(table: TomlOutline): void {
    const part = readKey(table);
    skip("=");
    readValue(part);
  }

  function readValue(outline: TomlOutline): void {
    const first = next;
    const [opening] = tokens[next++];
    if (opening === "[" || opening === "{") {
      for (skip("\n"); peek() !== "]" && peek() !== "}"; skip(",", "\n")) {
        const start = tokens[next].index;
        if (opening === "{") readPair(outline);
        else readValue(partOf(outline, `${outline.parts.size}`, { start, end: start + peek().length }));
      }
      next++;
    } else while (!",]}\n".includes(peek())) next++;
    outline.value = spanFrom(first);
  }

  const root: TomlOutline = { key: { start: 0, end: 1 }, value: { start: 0, end: 1 }, parts: new Map() };
  let table = root;
  for (skip("\n"); next < tokens.length; skip("]", "\n")) {
    const first = next;
    skip("[");
    const brackets = next - first;
    if (brackets === 0) readPair(table);
    else table = readKey(root);
    if (brackets === 2) table.isArrayOfTables = true;
  }
  return root;
}
