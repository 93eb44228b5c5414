// Artifacts as Starlark sees them. Unlike an `Artifact`, one can exist before the action that makes it.

import { describePlace } from "@bk/diagnostics";
import {
  type CallSite,
  fail,
  hash,
  hashString,
  NativeType,
  type StarlarkObject,
  type TypeInfo,
  type Value,
} from "@bk/starlark";
import { configuredTargetLabelValue } from "../../configuration/starlark/values.ts";
import { baseName, isForwardPath, joinPath } from "../../project/paths.ts";
import { Argument, type Locatable } from "../args/argument.ts";
import type { ArgLocation } from "../args/plain.ts";
import type { Scan, ScannedInput } from "../args/scan.ts";
import { type Artifact, type BuildArtifact, isContentBased, SourceArtifact } from "../artifact.ts";
import type { Owner } from "../owner.ts";

/** An output, from `declare_output` on. */
export class OutputDeclaration {
  /** Set by the action that makes it. */
  bound: BuildArtifact | undefined = undefined;
  /** Whether the analysis that declared it is still running. */
  isOpen = true;

  constructor(
    readonly owner: Owner,
    readonly path: string,
    readonly contentBased: boolean,
    readonly isDirectory: boolean,
    public site: CallSite | undefined,
  ) {}

  static of(artifact: BuildArtifact): OutputDeclaration {
    const { owner, path, contentBased, isDirectory } = artifact;
    return Object.assign(new OutputDeclaration(owner, path, contentBased, isDirectory, undefined), {
      bound: artifact,
      isOpen: false,
    });
  }

  close(): void {
    this.isOpen = false;
    this.site = undefined;
  }

  get origin(): string | undefined {
    return this.site && `\`${this.path}\` was declared at ${describePlace(this.site.place())}`;
  }
}

const NO_INPUTS: readonly ScannedInput[] = [];

/** What the type `Artifact` accepts: an `ArtifactRef`, or a promise of one. */
export abstract class InputArtifact extends Argument implements Locatable {
  abstract get shortPath(): string;
  /** Fails for a promise that is not resolved yet. `use` continues "cannot ". */
  abstract known(use: string): ArtifactRef;
  /** Fails for an output that no action makes yet. */
  abstract toInput(): ScannedInput;
  /** What comes along wherever it is an input. */
  abstract readonly associated: readonly ScannedInput[];

  /** Call it once analysis has finished, or for an artifact that must be bound by now. */
  get artifact(): Artifact {
    return this.known("use").bound();
  }

  locate(): ArgLocation {
    return this.artifact;
  }

  lower(): ArgLocation {
    return this.locate();
  }

  override toJson(): Value {
    return `${this}`;
  }

  abstract override repr(): string;

  override toString(): string {
    return this.repr();
  }
}

export class ArtifactRef extends InputArtifact {
  declare readonly root: SourceArtifact | OutputDeclaration;
  /** The projected path inside the root. */
  declare readonly subpath: string;
  /** How many characters at the start of the path are not part of the short path. */
  declare readonly prefixLength: number;
  declare readonly associated: readonly ScannedInput[];
  declare private name: string | undefined;

  constructor(root: SourceArtifact | OutputDeclaration, subpath = "", prefixLength = 0, associated = NO_INPUTS) {
    super();
    this.root = root;
    this.subpath = subpath;
    this.prefixLength = prefixLength;
    this.associated = associated;
    this.hashCode = 0;
    this.name = undefined;
  }

  static of(artifact: Artifact, prefixLength = 0): ArtifactRef {
    const [whole, subpath] = artifact.kind === "projected" ? [artifact.base, artifact.subpath] : [artifact, ""];
    return new ArtifactRef(whole.kind === "source" ? whole : OutputDeclaration.of(whole), subpath, prefixLength);
  }

  get type(): TypeInfo {
    return artifactType;
  }

  /** Relative to the owner's output directory, or to the package. */
  private get localPath(): string {
    const { root } = this;
    return joinPath(root instanceof SourceArtifact ? root.shortPath : root.path, this.subpath);
  }

  get shortPath(): string {
    return this.localPath.slice(this.prefixLength);
  }

  /** Relative to the owner's output directory, or to the cell. */
  get fullPath(): string {
    return this.root instanceof SourceArtifact ? joinPath(this.root.pkg.path, this.localPath) : this.localPath;
  }

  /** Kept, since rules use it as a key, and V8 keeps a string's hash with the string. */
  get baseName(): string {
    this.name ??= baseName(this.fullPath);
    return this.name;
  }

  /** A shortcut for checking `name`: true only if it came from this artifact's `baseName`, and so is a valid name. */
  hasBaseName(name: string): boolean {
    return name === this.name && name.length > "..".length;
  }

  get contentBased(): boolean {
    return this.root instanceof OutputDeclaration && this.root.contentBased;
  }

  known(): ArtifactRef {
    return this;
  }

  bound(): Artifact {
    const { root } = this;
    if (root instanceof SourceArtifact) return root.project(this.subpath);
    if (root.bound !== undefined) return this.subpath === "" ? root.bound : root.bound.project(this.subpath);
    return fail(`the artifact \`${root.path}\` is used as an input, but no action makes it yet`, {
      remedy: "if this action writes it, pass it with `.as_output()`; otherwise declare the action that does first",
      context: root.origin === undefined ? undefined : [root.origin],
    });
  }

  toInput(): ScannedInput {
    return this.bound();
  }

  scan(scan: Scan): void {
    if (scan.wants(this.contentBased, this)) scan.input(this.bound());
    if (this.associated.length > 0 && scan.seesHidden) for (const input of this.associated) scan.input(input);
  }

  withAssociated(associated: readonly ScannedInput[]): ArtifactRef {
    if (associated.length + this.associated.length === 0) return this;
    return new ArtifactRef(this.root, this.subpath, this.prefixLength, [...new Set(associated)]);
  }

  project(path: string, hidePrefix: boolean): ArtifactRef {
    checkRelativePath(path, "the path of a projection");
    const prefixLength = hidePrefix ? this.localPath.length + 1 : this.prefixLength;
    return new ArtifactRef(this.root, joinPath(this.subpath, path), prefixLength, this.associated);
  }

  isSamePlace({ root, subpath }: ArtifactRef): boolean {
    if (subpath !== this.subpath) return false;
    if (root instanceof SourceArtifact || this.root instanceof SourceArtifact) return root === this.root;
    return root.owner === this.root.owner && root.path === this.root.path;
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof ArtifactRef) || !this.isSamePlace(other)) return false;
    const { associated } = other;
    if (associated === this.associated) return true;
    return (
      associated.length === this.associated.length &&
      new Set([...associated, ...this.associated]).size === associated.length
    );
  }

  override hash(): number {
    const { root } = this;
    // Many targets have an output of the same name.
    const holder =
      root instanceof SourceArtifact ? hashString(root.pkg.path) : hash(configuredTargetLabelValue(root.owner.label));
    return (Math.imul(holder, 31) + hashString(this.localPath)) | 0;
  }

  repr(): string {
    const { root, fullPath } = this;
    if (root instanceof SourceArtifact) return `<source artifact ${fullPath}>`;
    return `<build artifact ${fullPath}${root.bound ? ` bound to ${root.owner}` : ""}>`;
  }
}

export class OutputRef extends Argument implements Locatable {
  constructor(readonly input: ArtifactRef) {
    super();
  }

  get type(): TypeInfo {
    return outputArtifactType;
  }

  locate(): ArgLocation {
    return { kind: "output", artifact: this.input.bound() };
  }

  scan(scan: Scan): void {
    if (scan.ignoring === 0) scan.output(this.input);
  }

  lower(): ArgLocation {
    return this.locate();
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof OutputRef && other.input.isSamePlace(this.input);
  }

  override hash(): number {
    return hash(this.input);
  }

  override repr(): string {
    return `<output artifact for ${this.input.fullPath}>`;
  }

  override toJson(): Value {
    return this.repr();
  }
}

/** `subject` is what the path is for. */
export function checkRelativePath(path: string, subject: string): void {
  if (isForwardPath(path) && !path.includes("\0")) return;
  fail(`${subject} must be relative and normal, but is \`${path}\``, {
    remedy: "write it without `.`, `..`, doubled slashes, or a slash at either end",
  });
}

/** Whether the input's path names a target configuration, so that no other configuration can share its user. */
export function isConfigurationBased(input: ScannedInput): boolean {
  if (input.kind === "indirect") return input.configurationBased;
  const whole = input.kind === "projected" ? input.base : input;
  return whole.kind === "build" && !whole.contentBased && !whole.owner.label.configuration.isExec;
}

export function hasContentBasedPath(input: ScannedInput): boolean {
  return input.kind === "indirect" ? input.contentBased : isContentBased(input);
}

export const artifactType: NativeType<InputArtifact> = new NativeType({
  name: "Artifact",
  doc: "A file or directory: a source, or the output of an action. Rules pass it around, but cannot read it.",
  matches: (value) => value instanceof InputArtifact,
});

export const outputArtifactType: NativeType<OutputRef> = new NativeType({
  name: "OutputArtifact",
  doc: "An artifact in the role of an output: the action that it is given to must write it.",
});

export function toOutput(input: InputArtifact): OutputRef {
  if (!(input instanceof ArtifactRef))
    return fail(`${input} belongs to an anonymous target, so it cannot be an output`);
  const { root } = input;
  if (root instanceof SourceArtifact) fail(`\`${input.fullPath}\` is a source file, so it cannot be an output`);
  if (!root.isOpen) fail(`\`${root.path}\` cannot be an output: an action of ${root.owner} already makes it`);
  return new OutputRef(input);
}
