// TOML values that know their place in the file, so that every complaint about one can point at it.

import { didYouMean, type Place, UserError } from "@bk/diagnostics";
import { outlineToml, parseToml, type TomlOutline, type TomlSpan } from "@bk/formats/toml.ts";
import { type Coordinates, isRange, parseCoordinates } from "./coordinates.ts";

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

export function readTomlValues(file: string, text: string): TomlValue {
  if (text.length > MAX_LENGTH) throw new UserError(`${file} has more than ${MAX_LENGTH} characters`);
  const data = parseToml(file, text);
  const lineStarts = [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
  let line = 1;
  const placeOf = ({ start, end }: TomlSpan): Place => {
    // Places are asked for in nearly the order of the text.
    while (lineStarts[line - 1] > start) line--;
    while (lineStarts[line] <= start) line++;
    const excerpt = text.slice(lineStarts[line - 1], lineStarts[line]).replace(/\r?\n$/, "");
    const column = [...text.slice(lineStarts[line - 1], start)].length + 1;
    const length = end > lineStarts[line] ? 1 : Math.max(1, [...text.slice(start, end)].length);
    return { file, line, column, length, excerpt };
  };

  function convert(name: string, value: unknown, outline: TomlOutline, depth: number): TomlValue {
    const [keyPlace, place] = [placeOf(outline.key), placeOf(outline.value)];
    if (depth > MAX_NESTING) throw new UserError(`values nest more than ${MAX_NESTING} deep`, { place });
    if (outline.isArrayOfTables) {
      const remedy = `write [${text.slice(outline.key.start, outline.key.end)}]`;
      throw new UserError(`${file} has no arrays of tables`, { place, remedy });
    }
    if (typeof value !== "object" || value instanceof Date) {
      return new TomlValue(name, typeof value === "bigint" ? Number(value) : (value as Content), place, keyPlace);
    }
    const isList = Array.isArray(value);
    const parts = Array.from(outline.parts, ([key, part]) =>
      convert(isList ? name : key, (value as Record<string, unknown>)[key], part, depth + 1),
    );
    return new TomlValue(name, isList ? parts : new Map(parts.map((part) => [part.name, part])), place, keyPlace);
  }

  return convert("", data, outlineToml(text), 0);
}

// The kinds of value that several keys of `maven.toml` take.

/** Coordinates, and where the user wrote them. */
export interface Written extends Coordinates {
  readonly place: Place;
}

export function readCoordinates(value: TomlValue): Written {
  const coordinates = parseCoordinates(value.string(), value.place);
  const { version } = coordinates;
  if (version === "LATEST" || version === "RELEASE") {
    throw value.error(
      `\`${value.string()}\` cannot be locked: what \`${version}\` stands for changes`,
      "name a release",
    );
  }
  return { ...coordinates, place: value.place };
}

export function readRelease(value: TomlValue, extension: string): Written {
  const written = readCoordinates(value);
  if (written.version === "" || isRange(written.version)) throw value.error(`\`${value.string()}\` needs one version`);
  return { ...written, extension };
}

/** As in Maven, `*` stands for a whole group or name. */
export function readExclusions(value: TomlValue | undefined): string[] {
  return (value?.list() ?? []).map((item) => {
    if (/^(\*|[\w.+~-]+):(\*|[\w.+~-]+)$/.test(item.string())) return item.string();
    throw item.error(
      `\`${item.string()}\` is not of the form GROUP:NAME`,
      "either part may be `*`, and there is no version",
    );
  });
}

export function readDirectory(value: TomlValue): string {
  const path = value.string().replace(/^\.\/|\/$/g, "");
  if (isPackagePath(path)) return path;
  throw value.error(`\`${value.string()}\` is not a directory inside the project`, "write it like `third-party/java`");
}

export function isPackagePath(path: string): boolean {
  const parts = path.split("/");
  return (
    !["buck-out", ".git"].includes(parts[0]) &&
    parts.every((part) => /^(?!\.+$)[\p{L}\p{M}\p{N}_.+~@=,-]+$/u.test(part))
  );
}
