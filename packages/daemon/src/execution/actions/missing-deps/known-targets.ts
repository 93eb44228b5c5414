// The project's targets, as their build files declare them, for a search after a failure. Nothing comes to depend on them.

import { readFileSync } from "node:fs";
import { posix, resolve } from "node:path";
import { DiagnosticError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../../../events/invocation.ts";
import { statIfPresent } from "../../../files/disk.ts";
import { CancelledError } from "../../../graph/index.ts";
import { type AttrValue, isDepAttr, isListAttr, isTagged } from "../../../loading/attrs/values.ts";
import type { Loader } from "../../../loading/loader.ts";
import type { TargetNode } from "../../../loading/targets/target.ts";
import { PackageLabel, type TargetLabel } from "../../../project/labels.ts";
import type { Project } from "../../../project/project.ts";

/** The user is waiting for an error. The packages that have loaded by then are searched. */
const LOADING_LIMIT_MS = 3000;

export interface SearchServices {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly loader: Loader;
}

export interface DeclaredFile {
  /** Its key in a dict, its path in its package, or the `out` of the target that makes it. */
  readonly name: string;
  /** Of a source, from the project's root. */
  readonly path?: string;
}

/** Each of its attributes has what all the branches of its selects have. */
export class KnownTarget {
  readonly label: TargetLabel;
  readonly ruleName: string;

  constructor(
    readonly node: TargetNode,
    /** Of its package, from the project's root. */
    readonly directory: string,
    private readonly root: string,
    private readonly all: ReadonlyMap<TargetLabel, KnownTarget>,
  ) {
    this.label = node.label;
    this.ruleName = node.rule.name;
  }

  has(attribute: string): boolean {
    return this.node.get(attribute) !== undefined;
  }

  text(attribute: string): string | undefined {
    return this.texts(attribute)[0];
  }

  /** Strings, and the paths of sources. */
  texts(attribute: string): string[] {
    return this.items(attribute).flatMap((item) =>
      typeof item === "string" ? item : isTagged(item) && item.kind === "source" ? item.path : [],
    );
  }

  labels(attribute: string): TargetLabel[] {
    return this.items(attribute).flatMap((item) => (isDepAttr(item) ? item.label.target : []));
  }

  files(attribute: string): DeclaredFile[] {
    const filesIn = (item: AttrValue): DeclaredFile[] => {
      if (!isTagged(item)) return [];
      if (item.kind === "source")
        return (item.files ?? [item.path]).map((name) => ({ name, path: posix.join(this.directory, name) }));
      if (item.kind === "dep")
        return [{ name: this.all.get(item.label.target)?.text("out") ?? item.label.target.name }];
      if (item.kind !== "dict") return [];
      return item.keys.map((key, at) => ({ path: filesIn(item.values[at])[0]?.path, name: String(key) }));
    };
    return this.items(attribute).flatMap(filesIn);
  }

  /** A file of the project, with one character for each byte. It is empty if it cannot be read, which must not hide the failure. */
  read(path: string | undefined): string {
    const file = resolve(this.root, path ?? "");
    try {
      return statIfPresent(file)?.isFile() ? readFileSync(file, "latin1") : "";
    } catch {
      return "";
    }
  }

  private items(attribute: string): AttrValue[] {
    return itemsOf(this.node.get(attribute) ?? null);
  }
}

/** A package that fails to load is passed over. */
export async function knownTargets(
  { graph, project, loader }: SearchServices,
  { session, signal }: Pick<Ctx, "session" | "signal">,
): Promise<ReadonlyMap<TargetLabel, KnownTarget>> {
  const directories = new Map<PackageLabel, string>();
  const limited = AbortSignal.any([signal, AbortSignal.timeout(LOADING_LIMIT_MS)]);
  await graph
    .read(session, limited, (ctx) => {
      const cells = project.cells(ctx);
      for (const { name, external } of cells.all) {
        if (external || name === loader.prelude(ctx)?.cell) continue;
        const top = PackageLabel.of(name, "");
        const packages = ctx.getSync(loader.directory(top)) ? loader.tree.packagesUnder(ctx, top) : [];
        for (const pkg of packages) directories.set(pkg, cells.sourcePath(pkg));
      }
      return ctx.settleAll(Array.from(directories.keys(), (pkg) => loader.packageNode(pkg)));
    })
    .catch((error: unknown) => {
      if (!(error instanceof CancelledError || error instanceof DiagnosticError)) throw error;
    });
  const all = new Map<TargetLabel, KnownTarget>();
  for (const [pkg, directory] of directories) {
    const outcome = graph.peek(loader.packageNode(pkg));
    for (const node of outcome?.ok ? outcome.value.targets.values() : [])
      all.set(node.label, new KnownTarget(node, directory, project.root, all));
  }
  return all;
}

function itemsOf(value: AttrValue): AttrValue[] {
  if (isListAttr(value)) return value.flatMap(itemsOf);
  if (!isTagged(value)) return [value];
  if (value.kind === "select") return itemsOf([...value.values, value.fallback ?? null]);
  return value.kind === "concat" || value.kind === "tuple" ? itemsOf(value.items) : [value];
}
