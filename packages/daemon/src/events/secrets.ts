// Keeps secrets out of event logs, which people attach to bug reports and CI systems publish.

const HIDDEN = "<hidden>";
/** A shorter value would also be found where it means something else. */
const MIN_LENGTH = 8;
const SECRET_NAME = /token|secret|passw|credential|auth(?!or[^i]|or$)|headers?$|key$/i;
/** Each match's first group stays. */
const SHAPES = [
  /(:\/\/)[^\s/?#'"]+(?=@)/g,
  /([?&][\w-]*(?:token|secret|password|credential|auth|key|sig|signature)=)[^\s&#'"]+/gi,
  /((?:authorization|cookie|-token|-key): )[^\r\n'"]+/gi,
];
/** Cheap, and matches the JSON of whatever has one of the shapes. */
const SUSPECT = /:\/\/|\?|&[\w-]+=|(?:ion|kie|ken|key): /i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Call it before a text is shortened, since a part of a secret no longer has its shape. */
export function hideByShape(text: string): string {
  return SHAPES.reduce((rest, shape) => rest.replace(shape, `$1${HIDDEN}`), text);
}

export class Secrets {
  /** The longest first, since one may hold another. */
  private readonly replacements: readonly (readonly [text: string, shown: string])[];
  private readonly encoded: readonly string[];

  /** `settings` are the `SECTION.KEY=VALUE` of `-c`. */
  constructor(env: Readonly<Record<string, string | undefined>>, settings: readonly string[]) {
    const replacements = new Map<string, string>();
    const add = (name: string, value = ""): void => {
      // A path, as in SSH_AUTH_SOCK, only says where a secret is.
      if (value.length >= MIN_LENGTH && value[0] !== "/" && isSecretName(name)) replacements.set(value, HIDDEN);
    };
    for (const name in env) add(name, env[name]);
    for (const setting of settings) {
      const [name] = setting.split("=");
      add(name, setting.slice(name.length + 1));
      if (isSecretName(name)) replacements.set(setting, `${name}=${HIDDEN}`);
    }
    this.replacements = [...replacements].sort(([a], [b]) => b.length - a.length);
    this.encoded = this.replacements.map(([text]) => JSON.stringify(text).slice(1, -1));
  }

  /** Changes only the strings in it. */
  hideIn(json: string): string {
    if (!this.mayBeIn(json)) return json;
    return JSON.stringify(JSON.parse(json, (_key, value) => (typeof value === "string" ? this.hide(value) : value)));
  }

  private mayBeIn(json: string): boolean {
    for (let at = 0; at < this.encoded.length; at++) if (json.includes(this.encoded[at])) return true;
    return SUSPECT.test(json);
  }

  private hide(text: string): string {
    let rest = text;
    for (const [secret, shown] of this.replacements) rest = rest.replaceAll(secret, () => shown);
    return hideByShape(rest);
  }
}
