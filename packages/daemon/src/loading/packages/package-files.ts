// The files of one package, for `glob` and for source attributes. Only the directories that are asked about are read.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { baseName, compareText, isForwardPath, joinPath, parentPath } from "../../project/paths.ts";
import type { SourceAttr } from "../attrs/values.ts";
import { glob } from "./glob.ts";
import type { DirectoryEntries, SourceTree } from "./source-tree.ts";

interface OwnDirectory extends DirectoryEntries {
  readonly fileSet: ReadonlySet<string>;
}

/** Reports a file that is not the package's. It may return, and then the file is taken all the same. */
export type OnStrayFile = (category: string, error: UserError) => void;

export class PackageFiles {
  private readonly known = new Map<string, OwnDirectory | undefined>();

  constructor(
    private readonly ctx: Ctx,
    private readonly tree: SourceTree,
    private readonly pkg: PackageLabel,
  ) {}

  glob(include: readonly string[], exclude: readonly string[], seesHidden: boolean): string[] {
    return glob(include, exclude, (path) => this.readSources(path), seesHidden);
  }

  /** The packages directly below this one. */
  subPackages(): string[] {
    return this.walk("").packages;
  }

  isFile(path: string): boolean {
    return isForwardPath(path) && this.read(parentPath(path))?.fileSet.has(baseName(path)) === true;
  }

  source(path: string, allowDirectory: boolean, onStrayFile: OnStrayFile): SourceAttr {
    if (!isForwardPath(path)) {
      throw new UserError(`the source \`${path}\` must be a path below the package, with no \`.\` or \`..\` in it`, {
        remedy: "for a file of another package, export it from there and write its label",
      });
    }
    const parent = this.read(parentPath(path));
    if (parent?.fileSet.has(baseName(path))) return { kind: "source", package: this.pkg, path };
    if (path !== "" && !(parent?.directories.includes(baseName(path)) && this.read(path))) {
      onStrayFile("source_file_missing", this.missingSource(path, parent));
      return { kind: "source", package: this.pkg, path };
    }
    if (!allowDirectory) {
      throw new UserError(`the source \`${path || "."}\` of the package \`${this.pkg}\` is a directory, not a file`, {
        remedy: `list its files, as with glob(["${joinPath(path, "**")}"])`,
      });
    }
    const { files, packages } = this.walk(path);
    if (packages.length > 0) {
      const message = `the source directory \`${path || "."}\` of \`${this.pkg}\` holds another package, \`${packages[0]}\``;
      onStrayFile("source_directory_includes_subpackage", new UserError(message));
    }
    return { kind: "source", package: this.pkg, path, files };
  }

  /** Nothing for a directory that does not exist, or that is in another package or cell. */
  private read(path: string): OwnDirectory | undefined {
    const known = this.known.get(path);
    if (known || this.known.has(path)) return known;
    const entries = path === "" || this.isOwn(path) ? this.tree.entries(this.ctx, this.pkg.child(path)) : undefined;
    const directory = entries && {
      files: entries.files,
      directories: entries.directories,
      symlinks: entries.symlinks,
      fileSet: new Set(entries.files),
    };
    this.known.set(path, directory);
    return directory;
  }

  private readSources(path: string): DirectoryEntries | undefined {
    const directory = this.read(path);
    if (!directory?.symlinks.length) return directory;
    const { ctx, tree, pkg } = this;
    const outputs = new Set(
      directory.symlinks.filter((name) => tree.linksToOutput(ctx, pkg.file(joinPath(path, name)))),
    );
    return { ...directory, files: directory.files.filter((name) => !outputs.has(name)) };
  }

  /** A name among the parent's files may be a symlink to a directory, which a source's path can lead through. */
  private isOwn(path: string): boolean {
    const parent = this.read(parentPath(path));
    const name = baseName(path);
    const isListed = parent !== undefined && (parent.fileSet.has(name) || parent.directories.includes(name));
    return isListed && this.tree.buildFile(this.ctx, this.pkg.child(path)) === undefined;
  }

  private walk(top: string): { files: string[]; packages: string[] } {
    const files: string[] = [];
    const packages: string[] = [];
    const pending = [top];
    for (const path of pending) {
      const directory = this.read(path);
      if (directory === undefined) packages.push(path);
      for (const name of directory?.files ?? []) files.push(joinPath(path, name));
      for (const name of directory?.directories ?? []) pending.push(joinPath(path, name));
    }
    return { files: files.sort(compareText), packages: packages.sort(compareText) };
  }

  private missingSource(path: string, parent: OwnDirectory | undefined): UserError {
    const { ctx, tree, pkg } = this;
    const place = pkg.file(path);
    const subject = `the source file \`${path}\``;
    const owner = tree.packageOf(ctx, place);
    if (owner !== undefined && owner !== pkg) {
      return new UserError(`${subject} is not in the package \`${pkg}\`: it belongs to \`${owner}\``, {
        remedy: "export it from that package and write its label",
      });
    }
    if (path.includes("*")) {
      return new UserError(`${subject} does not exist`, { remedy: `write \`glob([${JSON.stringify(path)}])\`` });
    }
    const pattern = tree.ignoredBy(ctx, place);
    const remedy =
      pattern === undefined
        ? didYouMean(baseName(path), parent?.files ?? [], (name) => `\`${joinPath(parentPath(path), name)}\``)
        : `\`[project] ignore\` hides \`${pattern}\``;
    return new UserError(`${subject} does not exist in the package \`${pkg}\``, { remedy });
  }
}
