// Follows symlinks between artifacts without touching the disk, and keeps them right when they are copied.

import { posix } from "node:path";
import type { ProjectedArtifact } from "../../analysis/artifact.ts";
import {
  type Content,
  contentAt,
  directoryContent,
  findEntry,
  symlinkContent,
  walkContent,
} from "../../files/content.ts";
import { isWithin } from "../../project/paths.ts";
import { Built, flatten } from "./built.ts";

/** As on Linux. */
const MAX_HOPS = 40;

/** A place inside an artifact. */
export interface PlaceInArtifact {
  readonly built: Built;
  /** `""` for the artifact itself. */
  readonly subpath: string;
}

export interface SymlinkHop extends PlaceInArtifact {
  readonly content: Content | undefined;
}

/** Finds the artifact that holds a path. */
export class PathIndex {
  private readonly byPath = new Map<string, Built>();
  private byAncestor: Map<string, Built[]> | undefined;

  constructor(artifacts: readonly Built[]) {
    for (const built of artifacts) this.byPath.set(built.path, built);
  }

  /** A directory is preferred to a projection of it, which knows less. */
  locate(path: string): PlaceInArtifact | undefined {
    for (let end = path.indexOf("/"); ; end = path.indexOf("/", end + 1)) {
      const built = this.byPath.get(end < 0 ? path : path.slice(0, end));
      if (built) return { built, subpath: end < 0 ? "" : path.slice(end + 1) };
      if (end < 0) return undefined;
    }
  }

  /** The artifact that holds `path`, or else those that `path` holds. */
  covering(path: string): readonly Built[] {
    const location = this.locate(path);
    if (location) return [location.built];
    this.byAncestor ??= groupByAncestor(this.byPath.values());
    return this.byAncestor.get(path) ?? [];
  }

  /** The symlinks met on opening a location, and then what they lead to, as far as the artifacts tell. */
  follow(start: PlaceInArtifact): SymlinkHop[] {
    const steps: SymlinkHop[] = [];
    for (let at: PlaceInArtifact | undefined = start; at && steps.length < MAX_HOPS; ) {
      const names = at.subpath === "" ? [] : at.subpath.split("/");
      let content: Content | undefined = at.built.content;
      let depth = 0;
      for (; depth < names.length && content?.kind === "directory"; depth++) {
        content = findEntry(content.entries, names[depth])?.content;
      }
      if (content?.kind !== "symlink") {
        steps.push({ ...at, content: depth === names.length ? content : undefined });
        break;
      }
      const subpath = names.slice(0, depth).join("/");
      steps.push({ built: at.built, subpath, content });
      const target = destination(posix.join(at.built.path, subpath), content.target);
      at = this.locate(posix.join(target, ...names.slice(depth)));
    }
    return steps;
  }
}

function groupByAncestor(artifacts: Iterable<Built>): Map<string, Built[]> {
  const groups = new Map<string, Built[]>();
  for (const built of artifacts) {
    for (let ancestor = built.path; ancestor !== "." && ancestor !== "/"; ) {
      ancestor = posix.dirname(ancestor);
      if (!groups.get(ancestor)?.push(built)) groups.set(ancestor, [built]);
    }
  }
  return groups;
}

/** Where a symlink at `path` points: project-relative, unless its target is absolute. */
function destination(path: string, target: string): string {
  return (posix.isAbsolute(target) ? target : posix.join(posix.dirname(path), target)).replace(/(.)\/$/, "$1");
}

/** The destinations of those symlinks in `content`, which lies at `path`, that lead out of it. */
export function escapes(content: Content, path: string): string[] {
  if (content.kind === "file") return [];
  const found: string[] = [];
  for (const [at, part] of walkContent(content, path)) {
    const target = part.kind === "symlink" ? destination(at, part.target) : path;
    if (!isWithin(target, path)) found.push(target);
  }
  return found;
}

/** A part of `whole`. It depends on the rest only if symlinks are involved. */
export function partOf(whole: Built, artifact: ProjectedArtifact): Built | undefined {
  const path = `${whole.path}/${artifact.subpath}`;
  const direct = contentAt(whole.content, artifact.subpath);
  if (direct) return new Built(artifact, path, direct, escapes(direct, path).length > 0 ? [whole] : undefined);
  const steps = new PathIndex(flatten([whole])).follow({ built: whole, subpath: artifact.subpath });
  const { content } = steps[steps.length - 1];
  return content && new Built(artifact, path, content, [whole]);
}

export function linkTo(path: string, target: string): Content {
  return symlinkContent(posix.relative(`/${posix.dirname(path)}`, `/${target}`) || ".");
}

/** `source` as it must be at `to`: symlinks that leave it keep their destinations. */
export function relocate(
  source: Pick<Built, "path" | "content">,
  to: string,
  executable: boolean | undefined,
): Content {
  const move = (content: Content, subpath: string): Content => {
    if (content.kind === "file") return executable === undefined ? content : { ...content, executable };
    if (content.kind === "symlink") {
      const target = destination(source.path + subpath, content.target);
      return posix.isAbsolute(target) || isWithin(target, source.path) ? content : linkTo(to + subpath, target);
    }
    const moved = content.entries.map(({ name, content: part }) => ({
      name,
      content: move(part, `${subpath}/${name}`),
    }));
    const unchanged = moved.every((entry, index) => entry.content === content.entries[index].content);
    return unchanged ? content : directoryContent(moved);
  };
  return move(source.content, "");
}
