// What building gives: an artifact with its path and content, or a shared set of those.

import { hash } from "node:crypto";
import { type Artifact, type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import { type Content, contentKey, walkContent } from "../../files/content.ts";
import { type Digest, digestSize } from "../../files/digest.ts";
import { sameItems } from "../../general/collections.ts";

export type BuiltInput = Built | InputSet;

const PATH_HASH_LENGTH = 16;
const NO_LINKS: readonly Built[] = [];

export class Built {
  /** Equal fingerprints mean that a command would see the same, through symlinks too. */
  readonly fingerprint: string;
  /** The last command that found it on disk. */
  placedFor = 0;
  private knownBytes: number | undefined = undefined;

  constructor(
    readonly artifact: Artifact,
    /** Where commands read it, relative to the project's root. */
    readonly path: string,
    readonly content: Content,
    /** The artifacts that its symlinks lead to, which go wherever it goes. */
    readonly links: readonly Built[] = NO_LINKS,
  ) {
    const own = `${path}\0${contentKey(content)}`;
    this.fingerprint = links.length === 0 ? own : `${own}\0${combine(links)}`;
  }

  get bytes(): number {
    this.knownBytes ??= measure(this.content).bytes;
    return this.knownBytes;
  }
}

/** One level of a transitive set. Its fingerprint covers the levels below, so no action's key flattens it. */
export class InputSet {
  readonly fingerprint: string;
  /** One of its artifacts whose path names a configuration, if there is any. */
  readonly configuredMember: BuildArtifact | undefined;
  placedFor = 0;

  constructor(readonly members: readonly BuiltInput[]) {
    this.fingerprint = combine(members);
    this.configuredMember = members.map(configuredArtifact).find((artifact) => artifact !== undefined);
  }
}

export function configuredArtifact(input: BuiltInput): BuildArtifact | undefined {
  if (input instanceof InputSet) return input.configuredMember;
  const whole = wholeArtifact(input.artifact);
  return whole.kind === "build" && !whole.contentBased && !whole.owner.anonHash ? whole : undefined;
}

export function isSource({ artifact }: Built): boolean {
  return wholeArtifact(artifact).kind === "source";
}

export function sameBuilt(a: Built, b: Built): boolean {
  return a.fingerprint === b.fingerprint && a.artifact === b.artifact && sameItems(a.links, b.links);
}

/** Every artifact in the inputs, or linked from one, once. It does not enter what `skips` accepts. */
export function flatten(inputs: readonly BuiltInput[], skips?: (input: BuiltInput) => boolean): Built[] {
  const seen = new Set(inputs);
  const found: Built[] = [];
  // A set's iterator also visits what is added on the way.
  for (const input of seen) {
    if (skips?.(input)) continue;
    if (input instanceof Built) found.push(input);
    for (const next of input instanceof Built ? input.links : input.members) seen.add(next);
  }
  return found;
}

export function measure(content: Content): { files: number; bytes: number } {
  if (content.kind === "file") return { files: 1, bytes: digestSize(content.digest) };
  const total = { files: 0, bytes: 0 };
  for (const [, part] of walkContent(content, "")) {
    if (part.kind !== "file") continue;
    total.files++;
    total.bytes += digestSize(part.digest);
  }
  return total;
}

/** What stands in the path of a content-based output. */
export function pathHash(content: Content): string {
  return hash("sha256", contentKey(content)).slice(0, PATH_HASH_LENGTH);
}

/** `pathHash` of a content-based output, without hashing again. */
export function hashInPath({ artifact, path }: Built): string {
  const end = path.length - (artifact as BuildArtifact).path.length - 1;
  return path.slice(end - PATH_HASH_LENGTH, end);
}

function combine(inputs: readonly BuiltInput[]): string {
  return hash("sha256", JSON.stringify(inputs.map(({ fingerprint }) => fingerprint)));
}

/** Whether a file with this digest is among the artifacts that its symlinks lead to. */
export function leadsToFile(built: Built, digest: Digest): boolean {
  const parts = flatten([built]).flatMap(({ content }) => [...walkContent(content, "")]);
  return parts.some(([, part]) => part.kind === "file" && part.digest === digest);
}
