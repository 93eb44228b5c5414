// Reuses a command's result when only inputs that its dep files did not list have changed.

import { posix } from "node:path";
import type { DepFile, RunAction } from "../analysis/action.ts";
import { wholeArtifact } from "../analysis/artifact.ts";
import { DEP_FILES_PLACEHOLDER, inputPath, type PathResolver } from "../analysis/layout.ts";
import { contentAt, contentKey, walkContent } from "../files/content.ts";
import { digestOf } from "../files/digest.ts";
import type { Table } from "../store/store.ts";
import { assemblerMayRead } from "./assembler-reads.ts";
import type { Attempt } from "./attempt.ts";
import { type Built, flatten, type Input } from "./built.ts";
import { actionKey, type KeyParts } from "./key.ts";
import { prerequisitesIn } from "./make-rules.ts";
import { isWithin, PathIndex, type Step } from "./symlinks.ts";

/** Enough to switch between a few branches. */
const REMEMBERED_RUNS = 4;

/** An artifact's path without its content hash, and a path inside it. */
type Use = readonly [artifact: string, subpath: string];

export interface PastRun {
  readonly used: readonly Use[];
  /** Files of the project that it read although they are not among its inputs, such as a forgotten header. */
  readonly undeclared: readonly string[];
  /** Of what was at all those places. */
  readonly fingerprint: string;
  /** Its key in the action cache. */
  readonly key: string;
}

const layouts = new WeakMap<Built, string>();

export class DepFiles {
  /** The undeclared files of the run that was last matched or inspected, as they are now. */
  undeclared: KeyParts["inputs"] = [];
  private readonly table: Table;
  private readonly declared: readonly DepFile[];
  private readonly stablePaths: PathResolver;
  private readonly index: PathIndex;
  private readonly untagged: readonly Input[];
  /** Two configurations of one target have the same stable path. */
  private readonly byStablePath = new Map<string, Built[]>();
  /** Of all but the content of tagged inputs. Their names count: a new header can hide one that was used. */
  private readonly key: string;

  constructor(
    private readonly attempt: Attempt<RunAction>,
    parts: KeyParts,
  ) {
    const { action, services } = attempt;
    const { untagged, depFiles } = action.depFileInputs();
    const tagged = flatten(depFiles.flatMap(({ inputs }) => inputs.map((input) => attempt.input(input))));
    this.table = services.store.table("dep-files-2");
    this.declared = depFiles;
    this.stablePaths = { ...services.paths(attempt.ctx), contentHash: () => DEP_FILES_PLACEHOLDER };
    this.index = new PathIndex(tagged);
    this.untagged = untagged.map((input) => attempt.input(input));
    const inputs: { fingerprint: string }[] = [...this.untagged];
    for (const built of tagged) {
      const path = this.stablePath(built);
      if (!this.byStablePath.get(path)?.push(built)) this.byStablePath.set(path, [built]);
      inputs.push({ fingerprint: `tagged\0${path}\0${layoutOf(built)}` });
    }
    const { exe, args, env } = action.render(this.stablePaths);
    const options = JSON.stringify([parts.options, depFiles.map(({ output }) => inputPath(output, this.stablePaths))]);
    this.key = actionKey({ ...parts, argv: exe.concat(args), env, options, inputs });
  }

  /** The cache key of a past run that used only what is still the same. */
  async match(): Promise<string | undefined> {
    for (const { used, undeclared, fingerprint, key } of this.pastRuns()) {
      if ((await this.fingerprint(used, undeclared)) === fingerprint) return key;
    }
    return undefined;
  }

  /** What the run with this key used, if its dep files can be read. */
  async inspect(key: string, outputs: readonly Built[], ranElsewhere = false): Promise<PastRun | undefined> {
    const texts = this.declared.map((depFile) => this.read(depFile, outputs));
    if (texts.includes(undefined)) return undefined;
    const text = texts.join("\n");
    // The text is read both ways, since a path that names no input does no harm.
    const prerequisites = prerequisitesIn(text);
    const lines = [...new Set([...text.split(/\r?\n/), ...prerequisites])];
    const used = (ranElsewhere ? lines.flatMap(withTails) : lines).flatMap((line) => this.usesOf(line));
    const listed = (ranElsewhere ? prerequisites.flatMap(withTails) : prerequisites).map((path) =>
      this.inProject(path),
    );
    if (assemblerMayRead(this.attempt, listed, this.untagged)) {
      for (const path of this.byStablePath.keys()) used.push([path, ""]);
    }
    const undeclared = this.undeclaredAmong(prerequisites);
    const fingerprint = await this.fingerprint(used, undeclared);
    // The action's own key does not cover undeclared files, so it must not lead to the result.
    return { used, undeclared, fingerprint, key: undeclared.length === 0 ? key : digestOf(key + fingerprint) };
  }

  remember(run: PastRun): void {
    const others = this.pastRuns().filter(({ fingerprint }) => fingerprint !== run.fingerprint);
    this.table.set(this.key, JSON.stringify([run, ...others].slice(0, REMEMBERED_RUNS)));
  }

  private pastRuns(): PastRun[] {
    return JSON.parse(this.table.get(this.key) ?? "[]");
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

  private usesOf(line: string): Use[] {
    if (line === "") return [];
    const path = this.inProject(line);
    const location = this.index.locate(path);
    if (location) return [[this.stablePath(location.built), location.subpath]];
    return this.index.covering(path).map((built) => [this.stablePath(built), ""]);
  }

  /** Files outside the project are left out: they are the compiler's own headers. */
  private undeclaredAmong(prerequisites: readonly string[]): string[] {
    const paths = [...new Set(prerequisites.map((path) => this.inProject(path)))].filter(
      (path) => !isWithin(path, "..") && !isWithin(path, "buck-out") && !this.index.locate(path),
    );
    if (paths.length === 0) return paths;
    const inputs = new PathIndex(flatten(this.untagged));
    return paths.filter((path) => !inputs.locate(path));
  }

  /** Reading an undeclared file makes the action depend on it. */
  private async fingerprint(used: readonly Use[], undeclared: readonly string[]): Promise<string> {
    const { ctx, services } = this.attempt;
    const contents = await ctx.getAll(undeclared.map((path) => services.files.content(path)));
    const keys = contents.map((content) => content && contentKey(content));
    this.undeclared = undeclared.map((path, index) => ({ fingerprint: `${path}\0${keys[index]}` }));
    const seen = used.map(([path, subpath]) =>
      this.byStablePath.get(path)?.map((built) => this.describe(this.index.follow({ built, subpath }))),
    );
    return digestOf(JSON.stringify([used, seen, undeclared, keys]));
  }

  /** A symlink's own text is left out, since it may hold the hash of a directory of which only a part was used. */
  private describe(steps: readonly Step[]): string {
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

/** On another machine the project's root may have been any of an absolute path's directories. */
function withTails(path: string): string[] {
  return path.startsWith("/") ? path.split("/").map((_, index, names) => names.slice(index + 1).join("/")) : [path];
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
