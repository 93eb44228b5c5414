// Reuses a command's result when only inputs that its dep files did not list have changed.

import { posix } from "node:path";
import type { DepFile, RunAction } from "../analysis/action.ts";
import { wholeArtifact } from "../analysis/artifact.ts";
import { DEP_FILES_PLACEHOLDER, inputPath, type PathResolver } from "../analysis/layout.ts";
import { contentAt, contentKey, walkContent } from "../files/content.ts";
import { digestOf } from "../files/digest.ts";
import type { Table } from "../store/store.ts";
import type { Attempt } from "./attempt.ts";
import { type Built, flatten } from "./built.ts";
import { actionKey, type KeyParts } from "./key.ts";
import { PathIndex, type Step } from "./symlinks.ts";

/** Enough to switch between a few branches. */
const REMEMBERED_RUNS = 4;

/** An artifact's path without its content hash, and a path inside it. */
type Use = readonly [artifact: string, subpath: string];

interface PastRun {
  readonly used: readonly Use[];
  /** Of what was at those places. */
  readonly fingerprint: string;
  /** Its key in the action cache. */
  readonly key: string;
}

const layouts = new WeakMap<Built, string>();

export class DepFiles {
  private readonly table: Table;
  private readonly declared: readonly DepFile[];
  private readonly stablePaths: PathResolver;
  private readonly index: PathIndex;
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
    this.table = services.store.table("dep-files-1");
    this.declared = depFiles;
    this.stablePaths = { ...services.paths(attempt.ctx), contentHash: () => DEP_FILES_PLACEHOLDER };
    this.index = new PathIndex(tagged);
    const inputs: { fingerprint: string }[] = untagged.map((input) => attempt.input(input));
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
  match(): string | undefined {
    return this.pastRuns().find(({ used, fingerprint }) => this.fingerprint(used) === fingerprint)?.key;
  }

  /** Notes what the run with this cache key used. */
  remember(key: string, outputs: readonly Built[]): void {
    const texts = this.declared.map((depFile) => this.read(depFile, outputs));
    if (texts.includes(undefined)) return;
    const used = [...new Set(texts.join("\n").split(/\r?\n/))].flatMap((line) => this.usesOf(line));
    const run = { used, fingerprint: this.fingerprint(used), key };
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
    const { root } = this.stablePaths;
    const path = posix.relative(root, posix.resolve(root, line)) || ".";
    const location = this.index.locate(path);
    if (location) return [[this.stablePath(location.built), location.subpath]];
    return this.index.covering(path).map((built) => [this.stablePath(built), ""]);
  }

  private fingerprint(used: readonly Use[]): string {
    const seen = used.map(([path, subpath]) =>
      this.byStablePath.get(path)?.map((built) => this.describe(this.index.follow({ built, subpath }))),
    );
    return digestOf(JSON.stringify([used, seen]));
  }

  /** A symlink's own text is left out, since it may hold the hash of a directory of which only a part was used. */
  private describe(steps: readonly Step[]): string {
    const { built, subpath, content } = steps[steps.length - 1];
    // Whatever the artifacts cannot resolve, or a whole directory, may lead to any link.
    if (content?.kind !== "file") return built.fingerprint;
    return `${this.stablePath(built)}\0${subpath}\0${contentKey(content)}`;
  }

  private stablePath({ artifact }: Built): string {
    return inputPath(artifact, this.stablePaths);
  }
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
