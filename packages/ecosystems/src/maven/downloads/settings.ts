// Reads Maven's `settings.xml` without Maven. No error quotes the file, since it holds passwords.

import { join } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { parseXml, XmlElement, XmlError } from "@rgrove/parse-xml";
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
      const text = decodeXml(bytes, path, this.context).replace(/<\?xml\s[^>]*>/, "");
      const { root } = parseXml(text, { ignoreUndefinedEntities: true });
      return root ? new Setting(root, this.expand) : undefined;
    } catch (error) {
      const place = error instanceof XmlError ? { file: path, line: error.line, column: error.column } : undefined;
      throw new TransientUserError(`${path} is not well-formed XML`, { place });
    }
  }
}

function decodeXml(bytes: Buffer, path: string, { decodeText }: DownloadContext): string {
  const declared = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString("latin1", 0, 200))?.[1];
  return declared || bytes[0] < 0xfe ? new TextDecoder(declared).decode(bytes) : decodeText(bytes, path);
}
