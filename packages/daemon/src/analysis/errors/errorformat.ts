// Reads a compiler's messages with patterns in the style of Vim's 'errorformat'.

import { UserError } from "@bk/diagnostics";

export interface FormatEntry {
  file?: string;
  lnum?: number;
  end_lnum?: number;
  col?: number;
  end_col?: number;
  error_type?: string;
  error_number?: number;
  message?: string;
}

interface Pattern {
  readonly regex: RegExp;
  /** The letter of a prefix such as `%E` or `%-G`, or `""` for a message on one line. */
  readonly prefix: string;
  /** `-` drops the line, and `+` makes all of it the message. */
  readonly flag: string;
}

const ITEMS: Record<string, string> = {
  f: "(?<file>(?:[A-Za-z]:)?(?:\\\\ |[^ ])+?)",
  l: "(?<lnum>\\d+)",
  e: "(?<end_lnum>\\d+)",
  c: "(?<col>\\d+)",
  v: "(?<col>\\d+)",
  k: "(?<end_col>\\d+)",
  n: "(?<error_number>\\d+)",
  t: "(?<error_type>.)",
  m: "(?<message>.+)",
  p: "(?<pointer>[-\\t .]*)",
  r: ".*",
  s: ".+",
  o: ".+",
  "%": "%",
  ".": ".",
  "#": "*",
  "^": "^",
  $: "$",
  "[": "[",
  "~": "~",
  "\\": "\\",
};
const TYPES: Record<string, string> = { e: "error", w: "warning", i: "info", n: "note" };
const NUMBERS = ["lnum", "end_lnum", "col", "end_col", "error_number"] as const;

export function parseWithErrorFormat(text: string, formats: readonly string[]): FormatEntry[] {
  const patterns = formats.map(compile);
  const entries: FormatEntry[] = [];
  let open: FormatEntry | undefined;
  for (const line of text.split(/\r?\n/)) {
    const usable = patterns.filter(({ prefix }) => open || (prefix !== "C" && prefix !== "Z"));
    const pattern = usable.find(({ regex }) => regex.test(line));
    if (!pattern) {
      open = undefined;
      continue;
    }
    const { regex, prefix, flag } = pattern;
    const found = entryOf(regex.exec(line)?.groups ?? {});
    if (flag === "+") found.message = line;
    if (open && (prefix === "C" || prefix === "Z")) {
      if (flag !== "-") extend(open, found);
      if (prefix === "Z") open = undefined;
      continue;
    }
    const type = TYPES[prefix.toLowerCase()];
    if (type) found.error_type ??= type;
    open = type || prefix === "A" ? found : undefined;
    if (flag !== "-" && !/[DXOPQ]/.test(prefix)) entries.push(found);
  }
  return entries;
}

function entryOf(groups: Record<string, string | undefined>): FormatEntry {
  const entry: FormatEntry = {};
  for (const name of NUMBERS) if (groups[name] !== undefined) entry[name] = Number(groups[name]);
  if (groups.pointer !== undefined) entry.col = groups.pointer.length + 1;
  if (groups.file !== undefined) entry.file = groups.file;
  if (groups.message !== undefined) entry.message = groups.message;
  if (groups.error_type !== undefined) entry.error_type = TYPES[groups.error_type.toLowerCase()] ?? groups.error_type;
  return entry;
}

function extend(entry: FormatEntry, more: FormatEntry): void {
  const messages = [entry.message, more.message].filter((message) => message !== undefined);
  Object.assign(entry, { ...more, ...entry }, messages.length > 0 ? { message: messages.join("\n") } : {});
}

function compile(format: string): Pattern {
  const [whole = "", flag = "", prefix = ""] = /^%([-+]?)([EWINACZGDXOPQ])/.exec(format) ?? [];
  const invalid = (cause: string): UserError => new UserError(`\`${format}\` is not an error format: ${cause}`);
  const token = /%\*(\[\^?\]?[^\]]*\]|\\.)|%(.?)|\\(.)|(.)/gs;
  const source = format.slice(whole.length).replace(token, (_all, skipped, item, escaped, plain) => {
    if (skipped !== undefined) return `${skipped}+`;
    // As in Vim, a backslash gives these characters their meaning in a regular expression.
    if (escaped !== undefined) return /[sSdDwW]/.test(escaped) ? `\\${escaped}` : escaped === "\\" ? "\\\\" : escaped;
    if (plain !== undefined) return /[.+*?(){}|^$[\\]/.test(plain) ? `\\${plain}` : plain;
    if (!Object.hasOwn(ITEMS, item)) throw invalid(`\`%${item}\` has no meaning`);
    return ITEMS[item];
  });
  try {
    return { regex: new RegExp(`^${source}$`), prefix, flag };
  } catch {
    throw invalid("it repeats an item, or its brackets do not match");
  }
}
