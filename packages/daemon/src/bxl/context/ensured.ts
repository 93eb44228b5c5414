// Artifacts that the command builds once the script has ended, and their paths.

import { posix } from "node:path";
import { hashString, List, NativeType, StarlarkObject, type TypeInfo, type Value } from "@bk/starlark";
import { resolveInputs, type ScannedInput } from "../../analysis/args/scan.ts";
import type { Artifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ScriptRun, ScriptScope } from "../run.ts";

export function pathOfArtifact({ project }: ScriptScope, artifact: Artifact, absolute: boolean): string {
  const path = configuredPath(project.outDir, artifact);
  return absolute ? posix.join(project.root, path) : path;
}

/** The artifacts themselves, and those in transitive sets. */
export async function flattenInputs(
  { scope, registry }: ScriptRun,
  inputs: Iterable<ScannedInput>,
): Promise<Artifact[]> {
  const artifacts: Artifact[] = [];
  const pending = new Set(resolveInputs(inputs));
  for (const input of pending) {
    if (input.kind !== "projection") artifacts.push(input);
    else {
      // The graph knows the script's own sets only once it has ended.
      const own = input.owner === registry?.owner ? registry.sets[input.set].members(input.projection) : undefined;
      for (const member of own ?? (await scope.analyzer.members(scope.ctx, input))) pending.add(member);
    }
  }
  return artifacts;
}

export class EnsuredArtifact extends StarlarkObject {
  constructor(
    readonly artifact: Artifact,
    readonly absolute = false,
  ) {
    super();
  }

  get type(): TypeInfo {
    return ensuredArtifactType;
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof EnsuredArtifact && other.artifact === this.artifact;
  }

  override hash(): number {
    return hashString(`${this.artifact}`);
  }

  override repr(): string {
    return `<ensured ${this.artifact}>`;
  }
}

export class EnsuredGroup extends StarlarkObject {
  /** Found only if the group is printed, since that flattens transitive sets. */
  artifacts: readonly Artifact[] | undefined = undefined;

  constructor(
    readonly inputs: readonly ScannedInput[],
    readonly absolute = false,
  ) {
    super();
  }

  get type(): TypeInfo {
    return ensuredGroupType;
  }

  members(): Value {
    return new List((this.artifacts ?? []).map((artifact) => new EnsuredArtifact(artifact, this.absolute)));
  }
}

const ABSOLUTE = { name: "abs_path", doc: "The same, to be printed with absolute paths." };
const RELATIVE = { name: "rel_path", doc: "The same, to be printed with paths from the project's root." };

export const ensuredArtifactType: NativeType<EnsuredArtifact> = new NativeType<EnsuredArtifact>({
  name: "bxl.EnsuredArtifact",
  doc: "An artifact that will be on disk when the command ends. `ctx.output` prints it as its path.",
})
  .method(ABSOLUTE, ({ artifact }) => new EnsuredArtifact(artifact, true))
  .method(RELATIVE, ({ artifact }) => new EnsuredArtifact(artifact, false));

export const ensuredGroupType: NativeType<EnsuredGroup> = new NativeType<EnsuredGroup>({
  name: "bxl.EnsuredArtifactGroup",
  doc: "The artifacts of a command line, which will be on disk when the command ends. It prints as their paths.",
})
  .method(ABSOLUTE, ({ inputs }) => new EnsuredGroup(inputs, true))
  .method(RELATIVE, ({ inputs }) => new EnsuredGroup(inputs, false));
