// Target hashes: equal for two checkouts exactly when the chosen parts of a target are.

import { createHash } from "node:crypto";
import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { contentKey } from "../../files/content.ts";
import { attrToJson, type ShowDep } from "../../loading/attrs/format.ts";
import type { AttrValue } from "../../loading/attrs/values.ts";
import { writeJson } from "../../loading/json.ts";
import { packageModifiers } from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { visibilityCapsToJson } from "../../loading/targets/visibility.ts";
import type { Workspace } from "../workspace.ts";

const HASH_DIGITS = 32;

export interface HashOptions {
  readonly files: "paths_and_contents" | "paths_only" | "none";
  /** Relative to the project. */
  readonly modifiedPaths: ReadonlySet<string>;
  readonly recursive: boolean;
}

/** A target, configured or not. `Label` is interned. */
export interface Hashable<Label> {
  readonly target: TargetNode;
  readonly attributes: { valueAt(index: number): AttrValue; inputs(): string[] };
  readonly showDep?: ShowDep;
  readonly deps: readonly Label[];
}

export class TargetHasher<Label extends { toString(): string }> {
  private readonly hashes = new Map<Label, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly ctx: Ctx,
    private readonly options: HashOptions,
    private readonly load: (labels: readonly Label[]) => Promise<Hashable<Label>[]>,
  ) {}

  /** One for each label. */
  async hash(roots: readonly Label[]): Promise<string[]> {
    const unfinished = new Map<Label, { own: string; deps: readonly Label[] }>();
    for (let layer = roots; layer.length > 0; ) {
      const labels = [...new Set(layer)].filter((label) => !this.hashes.has(label) && !unfinished.has(label));
      const nodes = await this.load(labels);
      const files = await this.describeFiles(nodes);
      for (const [index, node] of nodes.entries()) {
        const own = digest([labels[index].toString(), describe(node), ...files[index]]);
        unfinished.set(labels[index], { own, deps: this.options.recursive ? node.deps : [] });
      }
      layer = this.options.recursive ? nodes.flatMap(({ deps }) => deps) : [];
    }
    this.finish(unfinished);
    return roots.map((label) => this.hashes.get(label) ?? "");
  }

  /** Dependencies first, without recursion. */
  private finish(unfinished: ReadonlyMap<Label, { own: string; deps: readonly Label[] }>): void {
    const entered = new Set<Label>();
    const stack = [...unfinished.keys()];
    for (let label = stack.pop(); label !== undefined; label = stack.pop()) {
      const node = this.hashes.has(label) ? undefined : unfinished.get(label);
      if (node === undefined) continue;
      const waiting = node.deps.filter((dep) => !this.hashes.has(dep));
      if (waiting.length === 0) {
        this.hashes.set(label, digest([node.own, ...node.deps.map((dep) => this.hashes.get(dep) ?? "")]));
        continue;
      }
      if (entered.has(label)) throw new UserError(`cannot hash ${label} with its dependencies: it depends on itself`);
      entered.add(label);
      stack.push(label);
      for (const dep of waiting) stack.push(dep);
    }
  }

  private async describeFiles(nodes: readonly Hashable<Label>[]): Promise<string[][]> {
    const { files: mode, modifiedPaths } = this.options;
    const cells = this.workspace.project.cells(this.ctx);
    const inputs = nodes.map(({ target: { label }, attributes }) =>
      mode === "none" ? [] : attributes.inputs().map((path) => label.pkg.file(path)),
    );
    if (mode !== "paths_and_contents") {
      return inputs.map((paths) => paths.map((file) => `${file.path} ${modifiedPaths.has(cells.projectPath(file))}`));
    }
    const contents = await this.ctx.getAll(
      inputs.flat().map((file) => this.workspace.files.content(cells.diskPath(file))),
    );
    let next = 0;
    return inputs.map((paths) =>
      paths.map(({ path }) => {
        const content = contents[next++];
        return `${path} ${content && contentKey(content)}`;
      }),
    );
  }
}

function describe({ target: { rule, settings }, attributes, showDep }: Hashable<unknown>): string {
  const values = rule.attributes.map(({ name, index }) => [name, attrToJson(attributes.valueAt(index), showDep)]);
  return writeJson([
    rule.type,
    values,
    packageModifiers(settings) ?? null,
    visibilityCapsToJson(settings.visibilityCaps),
  ]);
}

function digest(parts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, HASH_DIGITS);
}
