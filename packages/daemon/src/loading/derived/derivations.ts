// Asks the ecosystems for the targets of imported workspaces: one survey for each workspace, then a list for each package.

import { isDeepStrictEqual } from "node:util";
import type { DerivedTarget, Ecosystem, WorkspaceInputs } from "@bk/ecosystems/importing.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Family } from "../../graph/index.ts";
import { type ImportedWorkspace, nameOfImport } from "../../project/imports.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { joinPath } from "../../project/paths.ts";
import type { SourceTree } from "../packages/source-tree.ts";
import { graphInputs } from "./inputs.ts";
import type { ToolSetup } from "./tool-answers.ts";

export interface Derivation {
  /** As `Ecosystem.rules`. */
  readonly rules: string;
  readonly targets: readonly DerivedTarget[];
}

export class Derivations {
  /** One for each ecosystem that has a manifest in the package. */
  readonly ofPackage: Family<PackageLabel, readonly Derivation[]>;
  /** By `nameOfImport`. */
  private readonly surveys: Family<string, unknown>;

  constructor(
    graph: BuildGraph,
    private readonly setup: ToolSetup,
    tree: SourceTree,
  ) {
    this.surveys = graph.family({
      name: "survey",
      pure: true,
      compute: (name, ctx) => this.survey(ctx, name),
      equals: isDeepStrictEqual,
    });
    this.ofPackage = graph.family({
      name: "derived targets",
      pure: true,
      compute: async (pkg, ctx) => {
        const derivations: Derivation[] = [];
        for (const { workspace } of tree.manifests(ctx, pkg)) derivations.push(await this.derive(ctx, workspace, pkg));
        return derivations;
      },
      equals: (a, b) => JSON.stringify(a) === JSON.stringify(b),
    });
  }

  private async survey(ctx: Ctx, name: string): Promise<unknown> {
    const imported = this.setup.project.imports(ctx).find((each) => nameOfImport(each) === name);
    if (!imported) return undefined;
    const workspace = this.lend(ctx, imported);
    this.requireManifest(ctx, imported.ecosystem, workspace);
    return (await imported.ecosystem.load()).survey(workspace);
  }

  private async derive(ctx: Ctx, imported: ImportedWorkspace, pkg: PackageLabel): Promise<Derivation> {
    const survey = await ctx.get(this.surveys.node(nameOfImport(imported)));
    const { rules, load } = imported.ecosystem;
    return { rules, targets: await (await load()).derive(pkg.path, survey, this.lend(ctx, imported)) };
  }

  private requireManifest(ctx: Ctx, { name, manifests }: Ecosystem, { directory, text }: WorkspaceInputs): void {
    if (manifests.some((manifest) => text(joinPath(directory, manifest)) !== undefined)) return;
    const problem = `but there is no \`${joinPath(directory, manifests[0])}\``;
    throw this.setup.project.invalidRootValue(ctx, "import", name, problem);
  }

  private lend(ctx: Ctx, imported: ImportedWorkspace): WorkspaceInputs {
    const { setup } = this;
    return {
      ...graphInputs(ctx, setup, imported.directory),
      directory: imported.directory,
      remember: async (question, ask) =>
        (await import("./tool-answers.ts")).rememberAnswer(ctx, setup, imported, question, ask),
      warn: (diagnostic) => setup.project.messages.say(ctx, diagnostic),
    };
  }
}
