// Keeps secrets out of event logs, which people attach to bug reports and CI systems publish, and out of all that a
// later log is made from: cached output and the history of keys.

import { existsSync } from "node:fs";

const HIDDEN = "<hidden>";
/** A shorter value would also be found where it means something else, so it is hidden only after its name. */
const MIN_LENGTH = 8;
/** Beyond this, the texts that commands have not brought for longest are forgotten. */
const MAX_REMEMBERED = 1000;
const SECRET_NAME = /token|secret|passw|passphrase|credential|auth(?!or[^i]|or$)|(headers?|key|_pass|_pwd|_pat)$/i;
/** Each match's first group stays. A header's value ends before the time in a test's list of cases. */
const SHAPES = [
  /(:\/\/)[^\s/?#'"]+(?=@)/g,
  /([?&][\w-]*(?:token|secret|password|credential|auth|key|sig|signature)=)[^\s&#'"]+/gi,
  /((?:authorization|cookie|-token|-key): )[^\r\n'"]+?(?= \(\d+ ms\)$|['"]|$)/gim,
];
/** Cheap, and matches the JSON of whatever has one of the shapes. */
const SUSPECT = /:\/\/|\?|&[\w-]+=|(?:ion|kie|ken|key): /i;
/** `NAME=VALUE` as a word of a command line, and the same attached to a flag, as in `--env=NAME=VALUE`. */
const ASSIGNMENTS = [/^([^\s=]+)=(.+)$/s, /^(?:--[\w-]+=|-c=?)([^=]+)=(.+)$/s];

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

export class Secrets {
  /** For each text to hide, the start of it that may stay. The latest are last. */
  private readonly known = new Map<string, string>();
  private inText: RegExp | undefined;
  private inJson: RegExp | undefined;

  /** Call it with each command's environment and words, before anything of the command is written. */
  learn(env: Readonly<Record<string, string | undefined>>, words: readonly string[]): void {
    const before = this.known.size;
    for (const name in env) if (isSecretName(name)) this.addValue(env[name] ?? "");
    for (const word of words) {
      for (const form of ASSIGNMENTS) {
        const [, name, value] = form.exec(word) ?? [];
        if (name === undefined || !isSecretName(name)) continue;
        this.addValue(value);
        this.add(`${name}=`, value);
      }
    }
    if (this.known.size === before) return;
    for (const text of [...this.known.keys()].slice(0, -MAX_REMEMBERED)) this.known.delete(text);
    const texts = [...this.known.keys()];
    this.inText = anyOf(texts);
    this.inJson = anyOf(texts.map((text) => JSON.stringify(text).slice(1, -1)));
  }

  /** Call it before a text is shortened, since a part of a secret is no longer recognised. */
  hide(text: string): string {
    return SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${HIDDEN}`), this.hideKnown(text));
  }

  /** Leaves alone what only has a secret's shape. */
  hideKnown(text: string): string {
    return this.replaceKnown(text, () => HIDDEN);
  }

  /** Whether any string of the JSON may hold a secret. */
  isIn(json: string): boolean {
    return this.isKnownIn(json) || SHAPES.some((shape) => json.search(shape) >= 0);
  }

  isKnownIn(json: string): boolean {
    return this.inJson !== undefined && json.search(this.inJson) >= 0;
  }

  /** Changes only the strings in it. */
  hideIn(json: string): string {
    if (!SUSPECT.test(json) && !this.isKnownIn(json) && !this.hasNamedValue(json)) return json;
    const revive = (_key: string, value: unknown): unknown => {
      if (typeof value === "string") return this.hide(value);
      return this.isKnownVariable(value) ? { ...value, value: HIDDEN } : value;
    };
    return JSON.stringify(JSON.parse(json, revive));
  }

  replaceKnown(text: string, replace: (secret: string) => string): string {
    return this.inText ? text.replace(this.inText, (secret) => this.known.get(secret) + replace(secret)) : text;
  }

  /** An event lists a command's variables as `{ key, value }`, where a short value is apart from its name. */
  private isKnownVariable(entry: unknown): entry is object {
    const { key, value } = (entry ?? {}) as { key?: unknown; value?: unknown };
    return typeof key === "string" && typeof value === "string" && this.known.has(`${key}=${value}`);
  }

  private hasNamedValue(json: string): boolean {
    return (
      this.inJson !== undefined &&
      json.includes('","value":"') &&
      json.replaceAll('","value":"', "=").search(this.inJson) >= 0
    );
  }

  private addValue(value: string): void {
    // A path, as in SSH_AUTH_SOCK, only says where a secret is. A key in base64 may start with a slash too.
    const isPath = value[0] === "/" && (existsSync(`/${value.split("/")[1]}`) || !/^[\w+/=]{20,}$/.test(value));
    if (isPath) return;
    // A tool may print it without its last line feed, or a key's lines one by one. The armour of PEM is no secret.
    for (const text of [value, ...value.split("\n").map((line) => line.trim())]) {
      if (text.length >= MIN_LENGTH && !/^-----.*-----$/.test(text)) this.add("", text);
    }
  }

  private add(shown: string, value: string): void {
    // The second form is the one in a command that is quoted for the shell.
    for (const text of [shown + value, shown + value.replaceAll("'", "'\\''")]) {
      this.known.delete(text);
      this.known.set(text, shown);
    }
  }
}

/**
 * The secrets of all commands that this process has served. One command's are not enough: commands that overlap share
 * actions, and a persistent worker keeps the environment of the command that started it.
 */
export const secrets = new Secrets();

/** The longest comes first, since one may start with another. */
function anyOf(texts: string[]): RegExp {
  const literals = texts.sort((a, b) => b.length - a.length).map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(literals.join("|"), "g");
}
