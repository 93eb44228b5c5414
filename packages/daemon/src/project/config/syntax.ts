// The lines of one buckconfig file.

import { type Place, UserError } from "@bk/diagnostics";

export type ConfigLine = { readonly place: Place } & (
  | { readonly kind: "section"; readonly name: string }
  | { readonly kind: "value"; readonly key: string; readonly value: string }
  | { readonly kind: "include"; readonly path: string; readonly optional: boolean }
);

/** `file` is how errors name the file. */
export function parseConfigFile(file: string, text: string): ConfigLine[] {
  const physical = text.split(/\r\n?|\n/);
  const lines: ConfigLine[] = [];
  for (let index = 0; index < physical.length; index++) {
    const place: Place = { file, line: index + 1, excerpt: physical[index] };
    const parts = [physical[index].trim()];
    while (parts[parts.length - 1].endsWith("\\")) {
      parts[parts.length - 1] = parts[parts.length - 1].slice(0, -1);
      parts.push(physical[++index]?.trim() ?? "");
    }
    const line = parts.join("").trim();
    if (line !== "" && !line.startsWith("#") && !line.startsWith(";")) lines.push(parseLine(line, place));
  }
  return lines;
}

function parseLine(line: string, place: Place): ConfigLine {
  if (line.startsWith("[")) return { kind: "section", name: parseSectionName(line, place), place };
  const include = /^<(\?)?file:\s*(["']?)(.+?)\2\s*>\s*(?:[#;].*)?$/.exec(line);
  if (include) return { kind: "include", path: include[3], optional: include[1] !== undefined, place };
  const equals = line.indexOf("=");
  if (equals < 0) {
    throw new UserError("this buckconfig line is not understood", {
      place,
      remedy: "write `[section]`, `key = value`, `<file:path>`, or a comment that starts with `#`",
    });
  }
  if (equals === 0) throw new UserError("this buckconfig value has no key before its `=`", { place });
  return { kind: "value", key: line.slice(0, equals).trim(), value: line.slice(equals + 1).trim(), place };
}

function parseSectionName(line: string, place: Place): string {
  const end = line.indexOf("]");
  if (end < 0) throw new UserError("this section's name has no closing `]`", { place });
  if (!/^\s*([#;]|$)/.test(line.slice(end + 1))) {
    throw new UserError("there is text after this section's name", { place, remedy: "move it to a line of its own" });
  }
  return line.slice(1, end).trim();
}
