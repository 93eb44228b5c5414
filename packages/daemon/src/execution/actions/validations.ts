// Builds and reads the validations of a target and of everything that it depends on.

import { UserError } from "@bk/diagnostics";
import { type Artifact, wholeArtifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Family, Node } from "../../graph/index.ts";
import type { Plans } from "../../plans/plans.ts";

const FORMAT_VERSION = 1;

export class Validator {
  private readonly verdicts: Family<Artifact, void>;
  /** By the optional validations that are enabled. */
  private readonly families = new Map<string, Family<ConfiguredLabel, void>>();

  constructor(
    private readonly graph: BuildGraph,
    private readonly plans: Plans,
    read: (ctx: Ctx, artifact: Artifact) => Promise<Buffer>,
    outDir: string,
  ) {
    this.verdicts = graph.family({
      name: "validation result",
      pure: false,
      fingerprint: undefined,
      compute: async (artifact: Artifact, ctx) => {
        const text = new TextDecoder().decode(await read(ctx, artifact));
        checkResult(text, artifact, configuredPath(outDir, artifact));
      },
    });
  }

  /** Fails as soon as one validation does. */
  node(label: ConfiguredLabel, optional: readonly string[]): Node<void> {
    const name = JSON.stringify(optional.toSorted());
    const family = this.families.get(name) ?? this.declareFamily(new Set(optional));
    this.families.set(name, family);
    return family.node(label);
  }

  private declareFamily(enabled: ReadonlySet<string>): Family<ConfiguredLabel, void> {
    const family: Family<ConfiguredLabel, void> = this.graph.family({
      name: "validations",
      pure: false,
      fingerprint: undefined,
      compute: async (label: ConfiguredLabel, ctx: Ctx) => {
        const { own, deps } = await ctx.get(this.plans.validationsOf(label));
        const wanted = own.filter(({ name, optional }) => !optional || enabled.has(name));
        const nodes = [
          ...wanted.map(({ result }) => this.verdicts.node(result)),
          ...deps.map((dep) => family.node(dep)),
        ];
        await ctx.getAll(nodes, { failFast: true });
      },
    });
    return family;
  }
}

function checkResult(text: string, artifact: Artifact, path: string): void {
  const whole = wholeArtifact(artifact);
  const target = whole.kind === "build" ? whole.owner : whole;
  const invalid = (cause: string): UserError =>
    new UserError(`the validation result of \`${target}\` ${cause}`, { place: { file: path, line: 1 } });
  let result: { version?: unknown; data?: { status?: unknown; message?: unknown } | null } | null;
  try {
    result = JSON.parse(text);
  } catch {
    throw invalid("is not valid JSON");
  }
  if (result?.version !== FORMAT_VERSION)
    throw invalid(`has the version \`${result?.version}\`, but bk reads \`${FORMAT_VERSION}\``);
  const { status, message } = result.data ?? {};
  if (status === "success" || status === "Success") return;
  if (status !== "failure" && status !== "Failure")
    throw invalid('must have a `data.status` of `"success"` or `"failure"`');
  const reason = typeof message === "string" ? message : "it gives no reason";
  throw new UserError(`validation for \`${target}\` failed: ${reason}`, {
    remedy: `the full result is in \`${path}\``,
  });
}
