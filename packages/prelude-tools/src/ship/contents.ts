// Works out what a standalone program, a tar or a layer holds, from the files that a rule has placed.

import { lstatSync, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, posix, relative, resolve } from "node:path";

type Pairs = readonly (readonly [path: string, other: string])[];

/** Files whose symlinks may lead to each other, such as those of one program. See `add_files` in standalone.bzl. */
export interface FileGroup {
  readonly files: Pairs;
  /** Third-party files link only to each other, so their layer can be built without the rest. */
  readonly thirdParty: Pairs;
  /** Symlinks to make, with their targets. */
  readonly links: Pairs;
  readonly named: Named | null;
}

/** The paths between U+0001 and U+0002 in `words` go into `directory`. */
interface Named {
  readonly directory: string;
  readonly words: readonly string[];
  /** The paths in `words` that become links to a standalone program, each with the path of its executable. */
  readonly programs: Pairs;
}

type Shape =
  | { readonly kind: "directory" }
  | { readonly kind: "file"; readonly isExecutable: boolean; readonly size: number }
  | { readonly kind: "symlink"; readonly target: string };

export type ShippedFile = Shape & {
  readonly path: string;
  /** Where it comes from. */
  readonly source: string;
  readonly isThirdParty: boolean;
};

/** Each directory comes before what is in it, and the order does not depend on that of the groups. */
export function listContents(groups: readonly FileGroup[]): ShippedFile[] {
  const contents = new ShippedFiles();
  for (const { thirdParty } of groups) new Placer(contents, thirdParty, true).placeAll(thirdParty);
  for (const { files, thirdParty, links, named } of groups) {
    const own = [...files, ...namedFiles(named)];
    new Placer(contents, [...thirdParty, ...own], false).placeAll(own);
    for (const [path, target] of [...links, ...namedLinks(named)]) {
      if (target === "") throw new Error(`the symlink \`${path}\` has no target`);
      contents.add({
        kind: "symlink",
        path: normalPath(path),
        source: `a link to ${target}`,
        target,
        isThirdParty: false,
      });
    }
  }
  return contents.sorted();
}

/** A path in an archive may be written with a slash in front. */
export function normalPath(path: string): string {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.includes("..")) throw new Error(`the path \`${path}\` may not have \`..\``);
  return parts.join("/");
}

function namedFiles(named: FileGroup["named"]): Pairs {
  const paths = named?.words.flatMap((word) => word.split("\x01").slice(1)).map((rest) => rest.split("\x02")[0]);
  const files = (paths ?? []).filter((path) => !named?.programs.some(([program]) => program === path));
  return files.map((path) => [`${named?.directory}/${path}`, path]);
}

function namedLinks(named: FileGroup["named"]): Pairs {
  return (named?.programs ?? []).map(([program, start]) => {
    const path = `${named?.directory}/${program}`;
    return [path, posix.relative(posix.dirname(`/${path}`), `/${start}`)];
  });
}

export class ShippedFiles {
  private readonly members = new Map<string, ShippedFile>();

  /** Directories merge, and the same file may come twice. */
  add(member: ShippedFile): void {
    const { path, source, isThirdParty } = member;
    if (path === "") {
      if (member.kind === "directory") return;
      throw new Error(`${source} is not a directory, so it needs a name`);
    }
    const earlier = this.members.get(path);
    if (!earlier) {
      if (path.includes("/")) this.add({ kind: "directory", path: posix.dirname(path), source, isThirdParty });
      this.members.set(path, member);
    } else if (!isSame(earlier, member)) {
      const [first, second] = [earlier, member].map((each) =>
        each.kind === "directory" ? `a directory for ${each.source}` : each.source,
      );
      throw new Error(`two things would be at \`${path}\`: ${first} and ${second}`);
    }
  }

  hasFile(path: string): boolean {
    return this.members.get(path)?.kind === "file";
  }

  sorted(): ShippedFile[] {
    const keyed = Array.from(this.members.values(), (member) => ({ member, key: Buffer.from(member.path) }));
    return keyed.sort((a, b) => Buffer.compare(a.key, b.key)).map(({ member }) => member);
  }
}

function isSame(a: ShippedFile, b: ShippedFile): boolean {
  if (a.kind === "symlink") return b.kind === "symlink" && a.target === b.target;
  if (a.kind === "directory") return b.kind === "directory";
  return b.kind === "file" && realpathSync(a.source) === realpathSync(b.source);
}

/**
 * A symlink is kept if its target is packed too, is missing, or is an absolute path outside the project. Any other is
 * replaced by its target's content, which would otherwise be left behind.
 */
class Placer {
  /** The path in the result of each placed file and directory, by its real path. */
  private readonly places = new Map<string, string>();
  private readonly project = realpathSync(".");

  constructor(
    private readonly contents: ShippedFiles,
    known: Pairs,
    private readonly isThirdParty: boolean,
  ) {
    for (const [path, source] of known) this.places.set(realpathSync(source), normalPath(path));
  }

  placeAll(files: Pairs): void {
    for (const [path, source] of files) this.follow(normalPath(path), source, []);
  }

  /** `above` are the real paths of the directories that are being listed. */
  private follow(path: string, source: string, above: readonly string[]): void {
    const real = realpathSync(source);
    if (above.includes(real)) throw new Error(`${source} is a symlink to a directory that holds it`);
    this.place(path, source, real, real, above);
  }

  /** `top` is the directory that is copied whole. */
  private place(path: string, source: string, real: string, top: string, above: readonly string[]): void {
    const stats = lstatSync(real);
    const common = { path, source, isThirdParty: this.isThirdParty };
    if (stats.isFile()) {
      this.contents.add({ ...common, kind: "file", isExecutable: (stats.mode & 0o100) !== 0, size: stats.size });
    } else if (stats.isDirectory()) {
      this.contents.add({ ...common, kind: "directory" });
      const open = [...above, real];
      for (const name of readdirSync(real))
        this.place(posix.join(path, name), join(source, name), join(real, name), top, open);
    } else if (stats.isSymbolicLink()) {
      const target = this.targetOf(path, real, top);
      if (target === undefined) this.follow(path, source, above);
      else this.contents.add({ ...common, kind: "symlink", target });
    } else throw new Error(`${source} is not a file, a directory or a symlink`);
  }

  /** Nothing for a link that has to be followed. */
  private targetOf(path: string, link: string, top: string): string | undefined {
    const written = readlinkSync(link);
    const next = resolve(dirname(link), written);
    // The shortest relative form, which avoids the name of `top` and the checkout's path: neither exists in the output.
    const direct = relative(dirname(link), next) || ".";
    if (isAbsolute(written)) {
      if (leaves(relative(this.project, next))) return written;
    } else if (!leaves(relative(top, next)))
      return leaves(join(relative(top, dirname(link)), written)) ? direct : written;
    if (!statSync(link, { throwIfNoEntry: false })) return isAbsolute(written) ? direct : written;
    if (this.contents.hasFile(path)) return undefined;
    const end = realpathSync(link);
    for (let holder = end; holder !== dirname(holder); holder = dirname(holder)) {
      const place = this.places.get(holder);
      if (place === undefined) continue;
      const destination = posix.join("/", place, relative(holder, end));
      return destination === `/${path}` ? undefined : posix.relative(posix.dirname(`/${path}`), destination) || ".";
    }
    return undefined;
  }
}

/** Whether a normalized path starts by going up. */
function leaves(path: string): boolean {
  return path.split("/")[0] === "..";
}
