// TOML values that know their place in the file, so that every complaint about one can point at it.

import { didYouMean, type Place, UserError } from "@bk/diagnostics";
import { type AST, ParseError, parseTOML } from "toml-eslint-parser";

const MAX_LENGTH = 4_000_000;
const MAX_NESTING = 20;

type Content = string | boolean | number | Date | TomlValue[] | Map<string, TomlValue>;

export class TomlValue {
  constructor(
    /** The key that it stands under. */
    readonly name: string,
    readonly content: Content,
    readonly place: Place,
    readonly keyPlace = place,
  ) {}

  error(message: string, remedy?: string): UserError {
    return new UserError(message, { place: this.place, remedy });
  }

  string(): string {
    if (typeof this.content === "string") return this.content;
    throw this.mismatch("a string");
  }

  boolean(): boolean {
    if (typeof this.content === "boolean") return this.content;
    throw this.mismatch("true or false");
  }

  choice<const C extends string>(choices: readonly C[]): C {
    const text = this.string();
    const choice = choices.find((each) => each === text);
    if (choice) return choice;
    const listed = choices.map((each) => `"${each}"`).join(" or ");
    throw this.error(`\`${this.name}\` must be ${listed}, but it is "${text}"`, didYouMean(text, choices));
  }

  /** One string counts as a list of one. */
  list(): TomlValue[] {
    if (typeof this.content === "string") return [this];
    if (Array.isArray(this.content)) return this.content;
    throw this.mismatch("a list of strings");
  }

  entries(): TomlValue[] {
    if (this.content instanceof Map) return [...this.content.values()];
    throw this.mismatch("a table");
  }

  /** `aliases` are further spellings of keys; `hint` explains a key that resembles none. */
  fields<const K extends string>(
    keys: readonly K[],
    aliases: ReadonlyMap<string, K> = new Map(),
    hint: (field: TomlValue) => string | undefined = () => undefined,
  ): Partial<Record<K, TomlValue>> {
    const fields: Partial<Record<K, TomlValue>> = {};
    for (const field of this.entries()) {
      const key = keys.find((each) => each === field.name) ?? aliases.get(field.name);
      const place = field.keyPlace;
      if (key === undefined) {
        const remedy = hint(field) ?? didYouMean(field.name, keys) ?? `the keys are ${keys.join(", ")}`;
        throw new UserError(`unknown key \`${field.name}\`${this.name && ` in \`${this.name}\``}`, { place, remedy });
      }
      if (fields[key]) throw new UserError(`\`${field.name}\` repeats \`${fields[key].name}\``, { place });
      fields[key] = field;
    }
    return fields;
  }

  private mismatch(expected: string): UserError {
    const { content } = this;
    const kind = content instanceof Date ? "date" : Array.isArray(content) ? "list" : typeof content;
    return this.error(`\`${this.name}\` must be ${expected}, but it is a ${kind === "object" ? "table" : kind}`);
  }
}

export function parseToml(file: string, text: string): TomlValue {
  if (text.length > MAX_LENGTH) throw new UserError(`${file} has more than ${MAX_LENGTH} characters`);
  const lines = text.split(/\r?\n/);
  const placeAt = (line: number, start: number, end = start + 1): Place => {
    const excerpt = lines[line - 1] ?? "";
    const column = [...excerpt.slice(0, start)].length + 1;
    return { file, line, column, length: Math.max(1, [...excerpt.slice(start, end)].length), excerpt };
  };
  const placeOf = ({ loc: { start, end } }: AST.TOMLNode): Place =>
    placeAt(start.line, start.column, end.line === start.line ? end.column : undefined);
  const namesOf = (key: AST.TOMLKey): string[] => key.keys.map((part) => ("name" in part ? part.name : part.value));

  /** The parser has made sure that a key is not both a value and a table. */
  function descend(table: Map<string, TomlValue>, names: readonly string[], place: Place): Map<string, TomlValue> {
    return names.reduce((outer, name) => {
      const inner = outer.get(name) ?? new TomlValue(name, new Map(), place);
      outer.set(name, inner);
      return inner.content as Map<string, TomlValue>;
    }, table);
  }

  function fill(table: Map<string, TomlValue>, body: AST.TOMLTopLevelTable["body"], depth: number): typeof table {
    for (const node of body) {
      const names = namesOf(node.key);
      const place = placeOf(node.key);
      if (node.type === "TOMLKeyValue") {
        const name = names[names.length - 1];
        descend(table, names.slice(0, -1), place).set(name, convert(name, node.value, depth + 1, place));
      } else if (node.kind === "array") {
        throw new UserError(`${file} has no arrays of tables`, { place, remedy: `write [${names.join(".")}]` });
      } else fill(descend(table, names, place), node.body, depth);
    }
    return table;
  }

  function convert(name: string, node: AST.TOMLContentNode, depth: number, keyPlace?: Place): TomlValue {
    const place = placeOf(node);
    if (depth > MAX_NESTING) throw new UserError(`values nest more than ${MAX_NESTING} deep`, { place });
    if (node.type === "TOMLValue") return new TomlValue(name, node.value, place, keyPlace);
    const content =
      node.type === "TOMLArray"
        ? node.elements.map((element) => convert(name, element, depth + 1))
        : fill(new Map(), node.body, depth);
    return new TomlValue(name, content, place, keyPlace);
  }

  try {
    return new TomlValue("", fill(new Map(), parseTOML(text, { tomlVersion: "1.1" }).body[0].body, 0), placeAt(1, 0));
  } catch (error) {
    if (error instanceof RangeError) throw new UserError(`values in ${file} nest more than ${MAX_NESTING} deep`);
    if (!(error instanceof ParseError)) throw error;
    const place = placeAt(error.lineNumber, error.column);
    const cause = error.message.replace(/^./, (letter) => letter.toLowerCase());
    throw new UserError(`${file} is not valid TOML: ${cause}`, { place, remedy: explainUnseen(place.excerpt ?? "") });
  }
}

/** Names a character that looks like another, or like nothing. */
function explainUnseen(line: string): string | undefined {
  if (line.includes("\r")) return "lines must end with LF or CRLF, and here one ends with CR alone";
  const code = /(?![ \t])[\p{Z}\p{Cf}\p{Cc}\p{Pi}\p{Pf}]/u.exec(line)?.[0].codePointAt(0);
  if (code === undefined) return undefined;
  return `the line has U+${code.toString(16).toUpperCase().padStart(4, "0")}; use a plain space or quote`;
}
