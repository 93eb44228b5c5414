// Runs a command beside a working copy, and tells its reads of that copy from those of the machine.

import { mkdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { TransientUserError } from "@bk/diagnostics";
import type { RunAction, WorkingCopySettings } from "../../../analysis/action.ts";
import type { BuildGraph } from "../../../events/invocation.ts";
import { type Content, contentAt } from "../../../files/content.ts";
import { explainFailure, lstatIfPossible } from "../../../files/disk.ts";
import type { Files } from "../../../files/files.ts";
import { isWithin, joinPath, pathBelow } from "../../../project/paths.ts";
import type { Project } from "../../../project/project.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { type Access, parseAccesses } from "../../cache/reads/accesses.ts";
import type { Fact } from "../../cache/reads/facts.ts";
import type { CommandJob } from "../threads/messages.ts";
import { keepChanges, outermost, watchByComparing } from "./changes.ts";
import { Copies, type Copy, type FileOrigin } from "./copies.ts";
import { CopiedSources } from "./sources.ts";
import { CopyView } from "./view.ts";
import type { CopiedRun, Layer, StartJob, WorkingCopy } from "./working-copy.ts";

interface Use {
  readonly attempt: Attempt<RunAction>;
  readonly described: WorkingCopy;
  readonly copies: Copies;
  readonly copy: Copy;
  readonly wanted: Content;
}

export class WorkingCopies {
  private readonly sources: CopiedSources;
  private copies: Copies | undefined;

  constructor(
    private readonly graph: BuildGraph,
    project: Project,
    files: Files,
  ) {
    this.sources = new CopiedSources(graph, project, files);
  }

  view({ ctx }: Attempt, { layers }: WorkingCopy): CopyView {
    return new CopyView(ctx, this.sources, layers);
  }

  async run(attempt: Attempt<RunAction>, described: WorkingCopy, job: CommandJob, start: StartJob): Promise<CopiedRun> {
    const { ctx, services } = attempt;
    const view = this.view(attempt, described);
    this.copies ??= new Copies(
      services.root,
      `${services.root}/${services.outDir}/working-copies`,
      ctx.session.env.TMPDIR,
    );
    const { copies } = this;
    const { written, read, wanted, ...ran } = await copies.lend(job.limit, async (copy) => {
      ctx.signal.throwIfAborted();
      // Apart from the action, which depends only on what it reads.
      const wanted = await this.graph.read(ctx.session, ctx.signal, (apart) => view.whole(apart));
      const use = { attempt, described, copies, copy, wanted };
      const first = await runOnce(use, job, start);
      const { sight } = first.result;
      if (!sight || sight.records !== undefined || ctx.signal.aborted) return { ...first, wanted };
      const second = await runOnce(use, { ...job, observes: false }, start);
      return { ...second, result: { ...second.result, sight }, wanted };
    });
    if (!read) return { ...ran, facts: [await view.fact("copied tree", "")] };
    const facts: Fact[] = [];
    const documents = described.settings.documents ? new RegExp(described.settings.documents) : undefined;
    for (const { kind, flags, path } of read) {
      const isGlance = !flags.includes("o") && documents?.test(path);
      facts.push(
        await view.fact(kind === "L" ? "copied listing" : isGlance ? "copied presence" : "copied entry", path),
      );
    }
    // The output lacks a file that was written as it was, and a directory may have been moved with all that it holds.
    for (const path of written) {
      const old = contentAt(wanted, path);
      if (old) facts.push(await view.fact(old.kind === "directory" ? "copied tree" : "copied entry", path));
    }
    return { ...ran, facts };
  }

  close(): void {
    this.copies?.close();
  }
}

interface Outcome extends Omit<CopiedRun, "facts"> {
  /** The paths in this field and the next are relative to the copy's root. */
  readonly written: readonly string[];
  /** Undefined if that is unknown. */
  readonly read: readonly Access[] | undefined;
}

async function runOnce(use: Use, job: CommandJob, start: StartJob): Promise<Outcome> {
  const { attempt, described, copies, copy, wanted } = use;
  const { root } = attempt.services;
  await copies.update(copy, wanted, originals(attempt, described.layers));
  const compare = job.observes ? undefined : watchByComparing(copy.tree);
  const places = { BK_WORKING_COPY: copy.tree, BK_WORKING_COPY_CACHE: copies.cache, TMPDIR: copy.scratch };
  copy.content = undefined;
  const exit = await start({ ...job, env: { ...places, ...job.env }, runsOnce: true });
  const seen = exit.sight?.records === undefined ? undefined : parseAccesses(exit.sight.records);
  const { inside, outside } = divide(seen ?? [], use);
  const writes = compare?.() ?? (seen && inside.flatMap(({ kind, path }) => (kind === "W" ? path : [])));
  const written = outermost(writes ?? []);
  const read = seen && !exit.sight?.obstacle ? inside.filter(({ kind }) => kind !== "W") : undefined;

  const isDamaged = (path: string): boolean => {
    const content = contentAt(wanted, path);
    return content?.kind === "file" && !copies.isIntact(copy, path, content);
  };
  const ownDamage = new Set(writes?.filter(isDamaged));
  const opened = read?.flatMap(({ flags, path }) => (flags.includes("o") ? path : [])) ?? [];
  const edited = opened.find((path) => !ownDamage.has(path) && isDamaged(path));
  const variables = mentionedVariables(copy.tree, opened, described.settings);

  const at = attempt.action.options.changesOutput;
  const hasOutput = at !== undefined && exit.status === 0 && writes !== undefined;
  const { discards } = described.settings;
  try {
    if (hasOutput) {
      const output = `${root}/${job.outputs[at]}`;
      const harvest = {
        tree: copy.tree,
        before: wanted,
        discards: discards ? new RegExp(discards) : undefined,
        output,
      };
      mkdirSync(output, { recursive: true });
      for (const path of written) await keepChanges(harvest, path);
    }
    // After an obstacle, the launcher may have missed a write.
    if (compare || read) copy.content = wanted;
    for (const path of written) copy.drop(path);
  } catch (error) {
    copy.content = undefined;
    throw explainFailure(error, `read the working copy ${copy.tree}`);
  }
  const [stdout, stderr] = [exit.stdout, exit.stderr].map((text) => withProjectPaths(text, copy.tree));
  const outputs = hasOutput ? exit.outputs.with(at, "large") : exit.outputs;
  return { result: { ...exit, stdout, stderr, outputs }, written, read, variables, accesses: outside, edited };
}

/** The last layer that has a file gives it, and is put on disk for that. */
function originals(
  { ctx, services }: Attempt,
  layers: readonly Layer[],
): (path: string) => FileOrigin | Promise<FileOrigin> {
  const { root, materializer } = services;
  const placed = new Set<Layer>();
  return (path) => {
    const layer = layers.findLast(
      (each) => isWithin(path, each.path) && contentAt(each.built.content, pathBelow(each.path, path)),
    );
    if (!layer) return { path: `${root}/${path}`, kind: "source" };
    const { built, isShared } = layer;
    const kind = built.artifact.kind === "source" ? "source" : isShared ? "shared" : "artifact";
    const original: FileOrigin = { path: `${root}/${joinPath(built.path, pathBelow(layer.path, path))}`, kind };
    if (placed.has(layer)) return original;
    placed.add(layer);
    return Promise.resolve(materializer.place(ctx, [built])).then(() =>
      materializer.isExact([built]) ? original : Promise.reject(remade(built.path)),
    );
  };
}

function remade(path: string): Error {
  return new TransientUserError(`\`${path}\` was lost from the cache, and came out differently`, {
    remedy: "build again",
  });
}

function divide(seen: readonly Access[], { attempt, copies, copy }: Use): Record<"inside" | "outside", Access[]> {
  const inside: Access[] = [];
  const outside: Access[] = [];
  for (const access of seen) {
    const { kind, path } = access;
    if (path === `${copy.tree}/.git`) {
      // It is a link to the checkout's, if there is one.
      if (kind === "a") outside.push({ ...access, flags: "", path: `${attempt.services.root}/.git` });
    } else if (path.startsWith(`${copy.tree}/`)) inside.push({ ...access, path: path.slice(copy.tree.length + 1) });
    else if (path === copy.tree && kind === "L") inside.push({ ...access, path: "" });
    else if (!isWithin(path, copies.home) && !isWithin(copies.home, path) && path !== "/") outside.push(access);
  }
  return { inside, outside };
}

/** So that messages name the user's files, in any checkout. */
function withProjectPaths(text: string, tree: string): string {
  return text
    .replaceAll(`${pathToFileURL(tree)}/`, "")
    .replaceAll(`${tree}/`, "")
    .replaceAll(tree, ".");
}

// Finds the variables that a command may have read. No system call shows that, but the files that it opened name them.

/** A larger file is data, and searching it would hold up the daemon. */
const MAX_BYTES = 4 << 20;

function mentionedVariables(tree: string, opened: readonly string[], settings: WorkingCopySettings): string[] {
  const names = new Set<string>();
  for (const [paths, text] of settings.mentions ?? []) {
    const [isSearched, mention] = [new RegExp(paths), new RegExp(text, "gm")];
    for (const path of opened) {
      const stats = isSearched.test(path) ? lstatIfPossible(`${tree}/${path}`) : undefined;
      if (!stats?.isFile() || stats.size > MAX_BYTES) continue;
      for (const [, ...groups] of readFileSync(`${tree}/${path}`, "utf8").matchAll(mention))
        for (const name of groups) if (name) names.add(name);
    }
  }
  return [...names];
}
