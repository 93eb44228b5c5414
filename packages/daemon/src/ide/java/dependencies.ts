// Turns the dependencies of a module's targets into those of the module.

import { remember } from "../../general/collections.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { ModuleMember } from "./members.ts";
import type { JavaModule, Library, MavenScope, ModuleDependency } from "./model.ts";
import type { EdgeKind, JavaEdge } from "./targets.ts";

/** What stands for a target in the IDE. */
export interface Resolved {
  /** Nothing for a target that only passes others on. */
  readonly on: JavaModule | Library | undefined;
  /** Those that the IDE does not follow by itself, as it does a module's. */
  readonly edges: readonly JavaEdge[];
}

interface Use {
  readonly scope: MavenScope;
  readonly isExported: boolean;
}

export class ModuleDependencies {
  private readonly uses = new Map<JavaModule | Library, { scopes: Set<MavenScope>; isExported: boolean }>();
  private readonly visited = new Map<TargetLabel, Set<string>>();

  constructor(
    private readonly module: JavaModule,
    private readonly resolve: (label: TargetLabel) => Resolved,
  ) {}

  addMember({ target, isTest }: ModuleMember): void {
    const pending = target.edges.map(({ kind, to }): [TargetLabel, Use] => {
      const scope = isTest ? "test" : target.role === "binary" ? "runtime" : SCOPES[kind];
      return [to, { scope, isExported: kind.startsWith("exported") }];
    });
    for (const [label, use] of pending) {
      const seen = remember(this.visited, label, () => new Set());
      const key = `${use.scope} ${use.isExported}`;
      if (seen.has(key)) continue;
      seen.add(key);
      const { on, edges } = this.resolve(label);
      if (on) this.add(on, use);
      for (const { kind, to } of edges) {
        const inherited = inherit(use, kind);
        if (inherited) pending.push([to, inherited]);
      }
    }
  }

  add(on: JavaModule | Library, { scope, isExported }: Use): void {
    if (on === this.module) return;
    const known = remember(this.uses, on, () => ({ scopes: new Set<MavenScope>(), isExported }));
    known.scopes.add(scope);
    known.isExported ||= isExported;
  }

  /** In the order in which they were met. */
  list(): ModuleDependency[] {
    return Array.from(this.uses, ([on, { scopes, isExported }]) => ({ on, scope: covering(scopes), isExported }));
  }
}

const SCOPES: Readonly<Record<EdgeKind, MavenScope>> = {
  deps: "compile",
  exported_deps: "compile",
  exported_provided_deps: "provided",
  provided_deps: "provided",
  runtime_deps: "runtime",
};

/** How a dependency's own dependency is used, if at all. */
function inherit(use: Use, kind: EdgeKind): Use | undefined {
  const { scope } = use;
  if (kind === "exported_deps") return use;
  if (kind === "exported_provided_deps") {
    return scope === "runtime" ? undefined : { ...use, scope: scope === "test" ? "test" : "provided" };
  }
  if (kind === "provided_deps" || scope === "provided") return undefined;
  return { scope: scope === "test" ? "test" : "runtime", isExported: false };
}

/** Tests compile against what is provided, but not against what is only there at run time. */
function covering(scopes: ReadonlySet<MavenScope>): MavenScope {
  if (scopes.has("compile") || (scopes.has("runtime") && scopes.size > 1)) return "compile";
  return scopes.has("provided") ? "provided" : scopes.has("runtime") ? "runtime" : "test";
}
