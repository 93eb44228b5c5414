// Reads Maven's `settings.xml` without Maven. No error quotes the file, since it holds passwords.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { findMavenProgram, mavenHomeOf, mavenUserFiles } from "@bk/ecosystems/maven/user-files.ts";
import { parseXml, XmlElement, XmlError } from "@rgrove/parse-xml";
import { explainFailure, isAbsence } from "../../../files/disk.ts";
import { decodeText } from "../../../files/text.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

/** An element, whose texts have their `${…}` replaced. */
export class Setting {
  constructor(
    private readonly element: XmlElement,
    private readonly expand: (text: string) => string,
  ) {}

  all(...path: readonly string[]): Setting[] {
    const [name, ...rest] = path;
    if (name === undefined) return [this];
    return this.element.children.flatMap((child) =>
      child instanceof XmlElement && child.name === name ? new Setting(child, this.expand).all(...rest) : [],
    );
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
  private readonly files: readonly Setting[];
  private readonly securityPath: string;
  private readonly expand: (text: string) => string;

  constructor(env: Environment, root: string) {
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

  all(...path: readonly string[]): Setting[] {
    return this.files.flatMap((file) => file.all(...path));
  }

  /** Such as `mirrors`, `mirror`. The user's entry hides the installation's of the same id. */
  entries(list: string, item: string): Setting[] {
    const [first = [], second = []] = this.files.map((file) => file.all(list, item));
    return [...first, ...second.filter((entry) => !first.some((own) => own.text("id") === entry.text("id")))];
  }

  /** Still encrypted. Empty if there is none. */
  masterPassword(): string {
    const security = this.read(this.securityPath);
    const relocation = security?.text("relocation");
    return (relocation ? this.read(relocation) : security)?.text("master") ?? "";
  }

  private read(path: string): Setting | undefined {
    let bytes: Buffer;
    try {
      bytes = readFileSync(path);
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw explainFailure(error, `read ${path}`);
    }
    try {
      // Maven allows text before the declaration, and entities of HTML.
      const text = decodeXml(bytes, path).replace(/<\?xml\s[^>]*>/, "");
      const { root } = parseXml(text, { ignoreUndefinedEntities: true });
      return root ? new Setting(root, this.expand) : undefined;
    } catch (error) {
      const place = error instanceof XmlError ? { file: path, line: error.line, column: error.column } : undefined;
      throw new TransientUserError(`${path} is not well-formed XML`, { place });
    }
  }
}

function decodeXml(bytes: Buffer, path: string): string {
  const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString("latin1", 0, 200))?.[1];
  return declared || bytes[0] < 0xfe ? new TextDecoder(declared).decode(bytes) : decodeText(bytes, path);
}
