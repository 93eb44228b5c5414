// npm's ways to write a setting: a line of an .npmrc, or a variable. No error quotes one, since it may be a credential.

export type NpmSetting = readonly [key: string, value: string];

/** A key, and perhaps a value that is quoted or ends at a comment. */
const LINE = /^[^\S\r\n]*["']?([^\s=;#"']+)["']?[ \t]*(?:=[ \t]*(?:"(.*)"|'(.*)'|((?:\\.|[^;#\r\n])*))|$)/gm;

/** `${NAME}` is left for `expand`. A key alone means `true`. */
export function parseNpmrc(text: string): NpmSetting[] {
  // Keys below a section's heading are no settings.
  return [...text.split(/^\[.*\]\s*$/m)[0].matchAll(LINE)].map(([, key, double, single, plain = "true"]) => [
    key,
    double ?? single ?? plain.trim().replace(/\\([\\;#])/g, "$1"),
  ]);
}

/** Those that start with `prefix`, such as `npm_config_ignore_scripts`. */
export function settingsInVariables(env: Readonly<Record<string, string | undefined>>, prefix: string): NpmSetting[] {
  return Object.entries(env).flatMap(([name, value]) => {
    const key = name.toLowerCase().startsWith(prefix) && name.slice(prefix.length);
    if (!key || !value) return [];
    return [[key.startsWith("//") ? key : key.replace(/(?!^)_/g, "-").toLowerCase(), value]];
  });
}

/** An unset `${NAME}` stays as it is, and an unset `${NAME?}` is empty. */
export function expand([key, value]: NpmSetting, variable: (name: string) => string | undefined): NpmSetting {
  const inText = (text: string): string =>
    text.replace(/\$\{([^${}?]+)(\?)?\}/g, (whole, name, isOptional) => variable(name) ?? (isOptional ? "" : whole));
  return [inText(key), inText(value)];
}
