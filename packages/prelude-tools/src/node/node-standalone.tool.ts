// Copies one package of a workspace out of the working copy, with all that it needs in production.
// The two outputs have the project's layout, so each symlink works as it is once they are laid over each other.

import * as fs from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { readJson, runTool } from "../tool.ts";

interface StandaloneRequest {
  /** These paths start at the project's root. */
  readonly directory: string;
  readonly workspace: string;
  /** The directories of all its packages, from the workspace. */
  readonly members: readonly string[];
  /** The file to start, if there are no `commands`. */
  readonly bin: string | null;
  readonly commands: readonly string[];
  readonly own: string;
  readonly thirdParty: string;
}

interface Manifest {
  readonly name?: string;
  readonly bin?: string | Readonly<Record<string, string>>;
  readonly scripts?: Readonly<Record<string, string>>;
  readonly [field: string]: unknown;
}

const MODULES = "node_modules";
const PRODUCTION = ["dependencies", "optionalDependencies", "peerDependencies"];
/** Of the project's own files: credentials, and what only tools read. */
const LEFT_OUT = /^(\.env(\..*)?|\.npmrc|\.git|\.buck.*|BUCK|buck-out)$/;

class Extraction {
  private readonly root = fs.realpathSync(process.env.BK_WORKING_COPY ?? "");
  /** The real directories of the packages that are taken. */
  private readonly taken = new Set<string>();
  private readonly members: ReadonlySet<string>;

  constructor(private readonly request: StandaloneRequest) {
    this.members = new Set(request.members.map((each) => join(request.workspace, each)));
  }

  run(): void {
    const { directory, workspace, bin, own, thirdParty } = this.request;
    for (const out of [own, thirdParty]) fs.mkdirSync(out, { recursive: true });
    this.taken.add(join(directory));
    this.takePrograms();
    // Every package can import these, and many do without saying so.
    for (const name of namesIn(this.manifestOf(workspace), ["dependencies"])) this.take(workspace, name, isInstalled);
    for (const each of this.taken) {
      this.copy(each);
      for (const name of namesIn(this.manifestOf(each), PRODUCTION)) this.take(each, name);
    }
    this.linkHoisted(join(workspace, MODULES, ".pnpm", MODULES));
    // The script may start a package manager, which needs the root manifest.
    this.copy(join(workspace, "package.json"));
    if (bin === null) return;
    if (!fs.existsSync(join(own, bin)))
      throw new Error(`\`bin\` names ${bin}, which is no source, and which no build has made`);
    fs.chmodSync(join(own, bin), 0o755);
  }

  /** What the script runs, such as `tsx`, is needed even if it is among the `devDependencies`. */
  private takePrograms(): void {
    const { directory, workspace, commands } = this.request;
    const scripts = this.manifestOf(directory).scripts ?? {};
    const wordsOf = (command: string): string[] => command.split(/[\s;&|()'"=]+/);
    const words = new Set(commands.flatMap(wordsOf));
    for (const command of commands.some((each) => /\b(p?npm|run-[sp])\b/.test(each)) ? words : [])
      if (typeof scripts[command] === "string") for (const word of wordsOf(scripts[command])) words.add(word);
    for (const from of new Set([directory, workspace])) {
      for (const name of namesIn(this.manifestOf(from), [...PRODUCTION, "devDependencies"])) {
        const { bin = {} } = this.manifestOf(this.find(from, name) ?? join(from, MODULES, name));
        const programs = (typeof bin === "string" ? [basename(name)] : Object.keys(bin ?? {})).filter((each) =>
          words.has(each),
        );
        // As in `node --import tsx/esm`.
        const isNamed = [...words].some((word) => `${word}/`.startsWith(`${name}/`));
        if (programs.length > 0 || isNamed) this.take(from, name);
        for (const link of programs.flatMap((each) => this.find(from, `.bin/${each}`) ?? [])) this.copy(link);
      }
    }
  }

  /** As Node looks for a package. An optional one may be absent. */
  private find(from: string, name: string): string | undefined {
    for (let folder = join(from); ; folder = dirname(folder)) {
      const path = join(folder, MODULES, name);
      if (basename(folder) !== MODULES && fs.existsSync(join(this.root, path))) return path;
      if (folder === ".") return undefined;
    }
  }

  private take(from: string, name: string, isWanted = (_real: string): boolean => true): void {
    const path = this.find(from, name);
    const real = path && this.realPath(path);
    if (!path || !real || !isWanted(real)) return;
    if (real !== path) this.copy(path);
    this.taken.add(real);
  }

  /** pnpm lets any installed package import these. */
  private linkHoisted(folder: string): void {
    for (const name of fs.existsSync(join(this.root, folder)) ? fs.readdirSync(join(this.root, folder)) : []) {
      const path = join(folder, name);
      if (name.startsWith("@")) this.linkHoisted(path);
      else if (fs.existsSync(join(this.root, path)) && this.taken.has(this.realPath(path))) this.copy(path);
    }
  }

  private realPath(path: string): string {
    return relative(this.root, fs.realpathSync(join(this.root, path))) || ".";
  }

  private manifestOf(directory: string): Manifest {
    const path = join(this.root, directory, "package.json");
    return fs.existsSync(path) ? readJson(path) : {};
  }

  /** Without the packages below it, which are taken only if they are needed. */
  private copy(path: string): void {
    const [from, to] = [
      join(this.root, path),
      join(isInstalled(path) ? this.request.thirdParty : this.request.own, path),
    ];
    const stats = fs.lstatSync(from);
    if (stats.isDirectory()) {
      fs.mkdirSync(to, { recursive: true });
      for (const name of fs.readdirSync(from)) if (this.belongs(path, name)) this.copy(join(path, name));
      return;
    }
    if (fs.lstatSync(to, { throwIfNoEntry: false })) return;
    fs.mkdirSync(dirname(to), { recursive: true });
    if (stats.isSymbolicLink()) {
      fs.symlinkSync(fs.readlinkSync(from), to);
      // A source may be a link to a file that packages share.
      const real = !isInstalled(path) && fs.existsSync(from) ? this.realPath(path) : "..";
      if (!real.startsWith("..") && !`${path}/`.startsWith(`${real}/`) && !LEFT_OUT.test(basename(real)))
        this.copy(real);
    } else {
      fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
      fs.chmodSync(to, stats.mode | 0o200);
    }
  }

  private belongs(directory: string, name: string): boolean {
    if (name === MODULES) return !this.taken.has(directory) && !this.members.has(directory);
    return isInstalled(directory) || !(LEFT_OUT.test(name) || this.members.has(join(directory, name)));
  }
}

function isInstalled(path: string): boolean {
  return path.split("/").includes(MODULES);
}

function namesIn(manifest: Manifest, fields: readonly string[]): string[] {
  return fields.flatMap((field) => Object.keys(manifest[field] ?? {}));
}

runTool<StandaloneRequest>((request) => new Extraction(request).run());
