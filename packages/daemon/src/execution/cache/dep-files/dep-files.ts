// What a command's dep files say that it used, so that a change to any other tagged input need not run it.
//
// That is right on these conditions:
// - The dep file lists all that was used. A compiler's omits what its assembler reads, so observed reads are added, and
//   without observation an `incbin` makes every input count.
// - The names of all tagged inputs stay in the key. A new `a/config.h` can hide the `b/config.h` that was used.
// - A listed path is matched to every input that it can stand for. The compiler lists a header by the link that led to
//   it, and an edit happens at the other end. Where bk cannot tell, every input counts.

import { posix } from "node:path";
import type { DepFile, RunAction } from "../../../analysis/action.ts";
import { wholeArtifact } from "../../../analysis/artifact.ts";
import { DEP_FILES_PLACEHOLDER, inputPath, type PathResolver } from "../../../analysis/layout.ts";
import { contentAt, contentKey, walkContent } from "../../../files/content.ts";
import { digestOf } from "../../../files/digest.ts";
import { realPathOf } from "../../../files/disk.ts";
import { isWithin } from "../../../project/paths.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { type Built, type BuiltInput, flatten } from "../../disk/built.ts";
import { PathIndex, type SymlinkHop } from "../../disk/symlinks.ts";
import { actionKey, type KeyParts } from "../key.ts";
import { assemblerMayRead, prerequisitesIn } from "./compilers.ts";

/** An artifact's path without its content hash, and a path inside it. */
type Use = readonly [artifact: string, subpath: string];

export interface Usage {
  readonly used: readonly Use[];
  /** Files of the project that an unobserved run read although they are no inputs, such as a forgotten header. */
  readonly undeclared: readonly string[];
  /** Of what was at all those places. */
  readonly fingerprint: string;
}

/** What is known of a run besides its key. */
export interface Evidence {
  readonly outputs: readonly Built[];
  /** The declared files that it was seen to open. Absent if it was not observed. */
  readonly openedInputs?: readonly string[];
  readonly ranElsewhere?: boolean;
}

const layouts = new WeakMap<Built, string>();

export class DepFiles {
  /** Of all but the content of tagged inputs. Their names count: a new header can hide one that was used. */
  readonly key: string;
  /** The undeclared files of the run that was last checked or inspected, as they are now. */
  undeclared: KeyParts["inputs"] = [];
  private readonly declared: readonly DepFile[];
  private readonly stablePaths: PathResolver;
  private readonly tagged: readonly Built[];
  private readonly index: PathIndex;
  private readonly untagged: readonly BuiltInput[];
  /** Two configurations of one target have the same stable path. */
  private readonly byStablePath = new Map<string, Built[]>();

  constructor(
    private readonly attempt: Attempt<RunAction>,
    parts: KeyParts,
  ) {
    const { action, services } = attempt;
    const { untaggedInputs: untagged, depFiles } = action;
    this.tagged = flatten(depFiles.flatMap(({ inputs }) => inputs.map((input) => attempt.input(input))));
    this.declared = depFiles;
    this.stablePaths = { ...services.paths(attempt.ctx), contentHash: () => DEP_FILES_PLACEHOLDER };
    this.index = new PathIndex(this.tagged);
    this.untagged = untagged.map((input) => attempt.input(input));
    const inputs: { fingerprint: string }[] = [...this.untagged];
    for (const built of this.tagged) {
      const path = this.stablePath(built);
      if (!this.byStablePath.get(path)?.push(built)) this.byStablePath.set(path, [built]);
      inputs.push({ fingerprint: `tagged\0${path}\0${layoutOf(built)}` });
    }
    const { exe, args, env } = action.render(this.stablePaths);
    const options = JSON.stringify([parts.options, depFiles.map(({ output }) => inputPath(output, this.stablePaths))]);
    this.key = actionKey({ ...parts, argv: exe.concat(args), env, options, inputs });
  }

  /** Whether all that a past run used is still the same. */
  async holds({ used, undeclared, fingerprint }: Usage): Promise<boolean> {
    return (await this.fingerprint(used, undeclared)) === fingerprint;
  }

  /** Undefined if the dep files cannot be read. */
  async inspect({ outputs, openedInputs, ranElsewhere }: Evidence): Promise<Usage | undefined> {
    const texts = this.declared.map((depFile) => this.read(depFile, outputs));
    if (texts.includes(undefined)) return undefined;
    const text = texts.join("\n");
    // The text is read both ways, since a path that names no input does no harm.
    const prerequisites = new Set(prerequisitesIn(text));
    const lines = [...new Set([...text.split(/\r?\n/), ...prerequisites])].filter(Boolean);
    const paths = new Set((ranElsewhere ? lines.flatMap(withTails) : lines).map((line) => this.inProject(line)));
    // Observation has followed every path for itself, and covers what is undeclared.
    for (const path of openedInputs ?? (ranElsewhere ? [] : this.sameFilesAs(lines))) paths.add(path);
    const listed = [...prerequisites]
      .flatMap((path) => (ranElsewhere ? withTails(path) : path))
      .map((path) => this.inProject(path));
    const isSure =
      !lines.some((line) => this.climbsOutOfLink(line)) &&
      (openedInputs || !assemblerMayRead(this.attempt, listed, this.untagged));
    const used = isSure
      ? [...paths].flatMap((path) => this.usesOf(path))
      : this.tagged.map((built) => this.useOfAll(built));
    const undeclared = openedInputs ? [] : this.undeclaredAmong([...prerequisites], !ranElsewhere);
    return { used, undeclared, fingerprint: await this.fingerprint(used, undeclared) };
  }

  private read({ output }: DepFile, outputs: readonly Built[]): string | undefined {
    const whole = outputs.find(({ artifact }) => artifact === wholeArtifact(output));
    const content = whole && contentAt(whole.content, output.kind === "projected" ? output.subpath : "");
    if (content?.kind !== "file") return undefined;
    return this.attempt.services.store
      .getBytes(content.digest)
      ?.toString()
      .replace(/^\ufeff/, "");
  }

  private usesOf(path: string): Use[] {
    const location = this.index.locate(path);
    if (location) return [[this.stablePath(location.built), location.subpath]];
    return this.index.covering(path).map((built) => this.useOfAll(built));
  }

  private useOfAll(built: Built): Use {
    return [this.stablePath(built), ""];
  }

  /** The tagged paths that lead to the same files on disk. A tool may name a file by its real path, or by another link. */
  private sameFilesAs(lines: readonly string[]): string[] {
    const { root } = this.stablePaths;
    const { realPaths } = this.attempt.services;
    const named = new Set(lines.flatMap((line) => realPaths.of(line.startsWith("/") ? line : `${root}/${line}`) ?? []));
    const same: string[] = [];
    for (const { path, content } of this.tagged) {
      // Inside a directory of sources, a link that leaves it looks like a plain file.
      for (const [part] of walkContent(content, path)) {
        if (named.has(realPaths.of(`${root}/${part}`) ?? "")) same.push(part);
      }
    }
    return same;
  }

  /** After a link to a directory, `..` does not lead back. Where it leads changes with the link, and not with any name. */
  private climbsOutOfLink(line: string): boolean {
    return directoriesLeftBy(line).some((directory) => {
      const location = this.index.locate(this.inProject(directory));
      return location !== undefined && this.index.follow(location)[0].content?.kind === "symlink";
    });
  }

  /** Files outside the project are left out: they are the compiler's own headers. */
  private undeclaredAmong(prerequisites: readonly string[], isOnDisk: boolean): string[] {
    const { root } = this.stablePaths;
    const inputs = new PathIndex(flatten(this.untagged));
    const undeclared = prerequisites.flatMap((spelling) => {
      const path = this.inProject(spelling);
      const relative = spelling.startsWith(`${root}/`) ? spelling.slice(root.length + 1) : spelling;
      if (isWithin(path, "buck-out") || isWithin(relative, "buck-out") || relative.startsWith("/")) return [];
      // If a `..` follows a link, only the path as it is spelled leads to the file, and goes on doing so.
      if (isOnDisk && directoriesLeftBy(relative).some((directory) => isBehindLink(root, directory))) return [relative];
      return isWithin(path, "..") || this.index.locate(path) || inputs.locate(path) ? [] : [path];
    });
    return [...new Set(undeclared)];
  }

  /** Reading an undeclared file makes the action depend on it. */
  private async fingerprint(used: readonly Use[], undeclared: readonly string[]): Promise<string> {
    const { ctx, services } = this.attempt;
    const contents = await ctx.getAll(
      undeclared.map((path) => services.files.content(undeclaredPath(services.root, path))),
    );
    const keys = contents.map((content) => content && contentKey(content));
    this.undeclared = undeclared.map((path, index) => ({ fingerprint: `${path}\0${keys[index]}` }));
    const seen = used.map(([path, subpath]) =>
      this.byStablePath.get(path)?.map((built) => this.describe(this.index.follow({ built, subpath }))),
    );
    return digestOf(JSON.stringify([used, seen, undeclared, keys]));
  }

  /** A symlink's own text is left out, since it may hold the hash of a directory of which only a part was used. */
  private describe(steps: readonly SymlinkHop[]): string {
    const { built, subpath, content } = steps[steps.length - 1];
    // Whatever the artifacts cannot resolve, or a whole directory, may lead to any link.
    if (content?.kind !== "file") return built.fingerprint;
    return `${this.stablePath(built)}\0${subpath}\0${contentKey(content)}`;
  }

  private inProject(path: string): string {
    const { root } = this.stablePaths;
    return posix.relative(root, posix.resolve(root, path)) || ".";
  }

  private stablePath({ artifact }: Built): string {
    return inputPath(artifact, this.stablePaths);
  }
}

/** The key of an undeclared file's node. One with `..` cannot be watched, and an absolute path is polled instead. */
export function undeclaredPath(root: string, path: string): string {
  return directoriesLeftBy(path).length > 0 ? `${root}/${path}` : path;
}

/** What comes before each `..` in a path. */
function directoriesLeftBy(path: string): string[] {
  return Array.from(path.matchAll(/\/\.\.(?=\/|$)/g), ({ index }) => path.slice(0, index));
}

function isBehindLink(root: string, directory: string): boolean {
  return realPathOf(`${root}/${directory}`) !== posix.resolve(root, directory);
}

/** On another machine the project's root may have been any of an absolute path's directories. */
function withTails(path: string): string[] {
  if (!path.startsWith("/")) return [path];
  const names = path.split("/").filter(Boolean);
  return names.map((_, index) => names.slice(index).join("/"));
}

/** The names inside an artifact. */
function layoutOf(built: Built): string {
  if (built.content.kind !== "directory") return "";
  let layout = layouts.get(built);
  if (layout === undefined) {
    layout = digestOf(Array.from(walkContent(built.content, ""), ([path]) => path).join("\0"));
    layouts.set(built, layout);
  }
  return layout;
}
