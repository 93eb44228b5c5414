// Merges settings into a Java properties file, such as Eclipse's preferences, and leaves its other lines alone.

/** Keys and values need no escapes. */
export interface Properties {
  readonly values: Readonly<Record<string, string>>;
  /** Written only where the file does not have the key. */
  readonly defaults: Readonly<Record<string, string>>;
}

export function mergeProperties(text: string, previous: Properties | undefined, wanted: Properties): string {
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const missing = new Map(Object.entries({ ...wanted.defaults, ...wanted.values }));
  const lines = linesOf(text).flatMap((line) => {
    const [key, value] = settingOf(line);
    missing.delete(key);
    if (Object.hasOwn(wanted.values, key)) return value === wanted.values[key] ? line : `${key}=${wanted.values[key]}`;
    return previous && Object.hasOwn(previous.values, key) ? [] : line;
  });
  for (const [key, value] of missing) lines.push(`${key}=${value}`);
  return lines.map((line) => line + newline).join("");
}

export function hasOwnProperties(text: string, { values, defaults }: Properties): boolean {
  const written = new Map(Object.entries({ ...defaults, ...values }));
  return linesOf(text)
    .map(settingOf)
    .some(([key, value]) => key !== "" && written.get(key) !== value);
}

function linesOf(text: string): string[] {
  return text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/);
}

function settingOf(line: string): [key: string, value: string] {
  const [, key = "", value = ""] = /^\s*([^\s=:]*)\s*[=:]?\s*(.*)$/s.exec(line) ?? [];
  return [key, value];
}
