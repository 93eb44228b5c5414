// An artifact of an anonymous target, which can be passed around before that target has been analysed.

import { fail, hashString, NativeType, type StarlarkObject, type TypeInfo } from "@bk/starlark";
import { NO_VALUES } from "../args/argument.ts";
import type { IndirectInput, Scan, ScannedInput } from "../args/scan.ts";
import type { Artifact } from "../artifact.ts";
import { type ArtifactRef, InputArtifact } from "../artifacts/artifact-ref.ts";
import { declareArtifactMembers } from "../artifacts/members.ts";
import type { AnonOwner } from "./key.ts";

/** One of an anonymous target's `artifact_promise_mappings`. */
export class Promised implements IndirectInput {
  artifact: ArtifactRef | undefined = undefined;
  /** What the rule has asserted, until the artifact is known. */
  contentBased = false;
  shortPath: string | undefined = undefined;

  constructor(
    readonly owner: AnonOwner,
    readonly name: string,
  ) {}

  get kind(): "indirect" {
    return "indirect";
  }

  get configurationBased(): boolean {
    return !this.contentBased && !this.owner.label.configuration.isExec;
  }

  /** Compares the artifact with what the rule has asserted about it. */
  check(): void {
    const { artifact, shortPath } = this;
    if (artifact && shortPath !== undefined && shortPath !== artifact.shortPath) {
      fail(
        `\`assert_short_path\` was called with \`short_path = ${shortPath}\`, but the artifact's is \`${artifact.shortPath}\``,
      );
    }
    if (!artifact || artifact.contentBased === this.contentBased) return;
    fail(`${this} ${artifact.contentBased ? "has" : "does not have"} a content-based path`, {
      remedy: `${artifact.contentBased ? "call" : "do not call"} \`actions.assert_has_content_based_path\` on it`,
    });
  }

  resolve(): Artifact | undefined {
    return this.artifact?.bound();
  }

  toString(): string {
    return `the promised artifact \`${this.name}\` of ${this.owner}`;
  }
}

export class PromiseArtifact extends InputArtifact {
  readonly associated: readonly ScannedInput[] = NO_VALUES;

  constructor(readonly promised: Promised) {
    super();
  }

  get type(): TypeInfo {
    return promiseArtifactType;
  }

  get shortPath(): string {
    return this.promised.shortPath ?? this.known("read the `short_path` of").shortPath;
  }

  known(use: string): ArtifactRef {
    return (
      this.promised.artifact ??
      fail(`cannot ${use} ${this.promised} before that target has been analysed`, {
        remedy: "use it in a function given to `promise.map`, or state its name with `actions.assert_short_path`",
      })
    );
  }

  toInput(): ScannedInput {
    return this.promised;
  }

  scan(scan: Scan): void {
    scan.indirect(this.promised);
  }

  override equals(other: StarlarkObject): boolean {
    const { owner, name } = this.promised;
    return other instanceof PromiseArtifact && other.promised.owner === owner && other.promised.name === name;
  }

  override hash(): number {
    return hashString(`${this.promised.owner.anonHash}${this.promised.name}`);
  }

  repr(): string {
    return `<promise artifact ${this.promised.name} of ${this.promised.owner}>`;
  }
}

export const promiseArtifactType: NativeType<InputArtifact> = new NativeType({
  name: "PromiseArtifact",
  doc: "An `Artifact` of an anonymous target. It can be an input at once, but its path is known only later.",
});

declareArtifactMembers(promiseArtifactType);
