// Reads Maven's `settings.xml` without Maven. No error quotes the file, since it holds passwords.

import { join } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { childrenOf, decodeXml, parseXml, type XmlElement, XmlError } from "@bk/formats/xml.ts";
import type { DownloadContext } from "../../hooks.ts";
import { findMavenProgram, mavenHomeOf, mavenUserFiles } from "../user-files.ts";

/** An element, whose texts have their `${…}` replaced. */
export class Setting {
  constructor(
    private readonly element: XmlElement,
    private readonly expand: (text: string) => string,
  ) {}

  all(...path: readonly string[]): Setting[] {
    const [name, ...rest] = path;
    if (name === undefined) return [this];
    return childrenOf(this.element, name).flatMap((child) => new Setting(child, this.expand).all(...rest));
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
    const bytes = this.context.readFile(path);
    if (!bytes) return undefined;
    try {
      // Maven allows text before the declaration, and entities of HTML.
      return new Setting(parseXml(decodeXml(bytes).replace(/<\?xml\s[^>]*>/, "")), this.expand);
    } catch (error) {
      const place = error instanceof XmlError ? { file: path, line: error.line, column: error.column } : undefined;
      throw new TransientUserError(`${path} is not well-formed XML`, { place });
    }
  }
}
