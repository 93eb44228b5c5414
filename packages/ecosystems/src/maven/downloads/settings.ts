// Reads Maven's `settings.xml` without Maven. No error quotes the file, since it holds passwords.

import { createDecipheriv, createHash } from "node:crypto";
import { join } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { childrenOf, decodeXml, parseXml, type XmlElement, XmlError } from "@bk/formats/xml.ts";
import type { DownloadContext } from "../../hooks.ts";
import { findMavenProgram, mavenHomeOf, mavenUserFiles } from "../user-files.ts";

/** An element, whose texts have their `${…}` replaced. */
export class SettingsElement {
  constructor(
    private readonly element: XmlElement,
    private readonly expand: (text: string) => string,
  ) {}

  all(...path: readonly string[]): SettingsElement[] {
    const [name, ...rest] = path;
    if (name === undefined) return [this];
    return childrenOf(this.element, name).flatMap((child) => new SettingsElement(child, this.expand).all(...rest));
  }

  /** Empty if there is no such element. */
  text(...path: readonly string[]): string {
    return this.expand(this.all(...path)[0]?.element.text.trim() ?? "");
  }

  isTrue(...path: readonly string[]): boolean {
    return this.text(...path).toLowerCase() === "true";
  }
}

export class MavenSettings {
  /** The user's, then the installation's. */
  private readonly files: readonly SettingsElement[];
  private readonly securityPath: string;
  private readonly expand: (text: string) => string;

  constructor(private readonly context: DownloadContext) {
    const { env, root } = context;
    const { home, settings, security } = mavenUserFiles(env, root);
    const program = findMavenProgram(env, root);
    const installation = program && mavenHomeOf(program);
    const lookUp = (name: string): string | undefined =>
      name.startsWith("env.") ? env[name.slice("env.".length)] : name === "user.home" ? home : undefined;
    this.expand = (text) => text.replace(/\$\{([^}]+)\}/g, (whole, name) => lookUp(name) ?? whole);
    this.securityPath = security;
    const paths = [settings, installation && join(installation, "conf", "settings.xml")];
    this.files = paths.flatMap((path) => (path && this.read(path)) || []);
  }

  all(...path: readonly string[]): SettingsElement[] {
    return this.files.flatMap((file) => file.all(...path));
  }

  /** Such as `mirrors`, `mirror`. The user's entry hides the installation's of the same id. */
  entries(list: string, item: string): SettingsElement[] {
    const [first = [], second = []] = this.files.map((file) => file.all(list, item));
    return [...first, ...second.filter((entry) => !first.some((own) => own.text("id") === entry.text("id")))];
  }

  /** Still encrypted. Empty if there is none. */
  masterPassword(): string {
    const security = this.read(this.securityPath);
    const relocation = security?.text("relocation");
    return (relocation ? this.read(relocation) : security)?.text("master") ?? "";
  }

  private read(path: string): SettingsElement | undefined {
    const bytes = this.context.readFile(path);
    if (!bytes) return undefined;
    try {
      // Maven allows text before the declaration, and entities of HTML.
      return new SettingsElement(parseXml(decodeXml(bytes).replace(/<\?xml\s[^>]*>/, "")), this.expand);
    } catch (error) {
      const place = error instanceof XmlError ? { file: path, line: error.line, column: error.column } : undefined;
      throw new TransientUserError(`${path} is not well-formed XML`, { place });
    }
  }
}

// Decrypts the passwords that `mvn --encrypt-password` writes.

/** Text around the braces is a comment. */
const ENCRYPTED = /(?<!\\)\{([A-Za-z0-9+/]{32,}=*)\}/;
/** What the master password is encrypted with. */
const MASTER_KEY = "settings.security";
const SALT_LENGTH = 8;

/** `entry` is a `<server>` or a `<proxy>`. */
export function passwordOf(entry: SettingsElement, settings: MavenSettings): string {
  const written = entry.text("password");
  if (!ENCRYPTED.test(written)) return written;
  try {
    return decrypt(written, decrypt(settings.masterPassword(), MASTER_KEY));
  } catch {
    throw new TransientUserError(`cannot decrypt the password of \`${entry.text("id")}\` in Maven's settings`, {
      remedy: "check the master password in ~/.m2/settings-security.xml",
    });
  }
}

/** The bytes are a salt, the length of the padding, AES-128 in CBC mode, and the padding. */
function decrypt(text: string, password: string): string {
  const bytes = Buffer.from(ENCRYPTED.exec(text)?.[1] ?? "", "base64");
  const secret = createHash("sha256").update(password).update(bytes.subarray(0, SALT_LENGTH)).digest();
  const decipher = createDecipheriv("aes-128-cbc", secret.subarray(0, 16), secret.subarray(16));
  const encrypted = bytes.subarray(SALT_LENGTH + 1, bytes.length - bytes[SALT_LENGTH]);
  return Buffer.concat([decipher.update(encrypted), decipher.final()]).toString();
}
