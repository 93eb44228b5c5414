// Sorts out what the launcher saw: which paths a command read that its key does not cover already.

import { realPathOf } from "../../../files/disk.ts";
import { isWithin, parentPath } from "../../../project/paths.ts";
import { type BuiltInput, flatten, isSource } from "../../disk/built.ts";
import { PathIndex } from "../../disk/symlinks.ts";

const OUTPUT_FOLDER = "buck-out";
/** Where bubblewrap mounts things while it sets the sandbox up. */
const SANDBOX_STAGES = ["/oldroot", "/newroot"];

/** One record of `launcher/paths.c`, which describes the fields. */
export interface Access {
  readonly kind: "a" | "f" | "d" | "l" | "L" | "W";
  readonly flags: string;
  /** Absolute. */
  readonly path: string;
  readonly detail: string;
}

export interface CommandScope {
  readonly root: string;
  readonly outDir: string;
  readonly inputs: readonly BuiltInput[];
  /** Project-relative: its outputs, and what bk wrote for it. */
  readonly ownPaths: readonly string[];
  /** It saw only its inputs of the project, whatever the launcher found at the paths that it named. */
  readonly isSandboxed: boolean;
}

export interface SortedAccesses {
  readonly undeclared: Access[];
  /** The project-relative paths of the declared files that it opened. */
  readonly openedInputs: string[];
}

/** A symlink, and the real path that it leads to. Both are absolute. */
type Alias = readonly [link: string, real: string];

export function parseAccesses(records: string): Access[] {
  const fields = records.split("\0");
  const accesses: Access[] = [];
  for (let at = 0; at + 2 < fields.length; at += 3) {
    const flags = fields[at];
    accesses.push({
      kind: flags[0] as Access["kind"],
      flags: flags.slice(1),
      path: fields[at + 1],
      detail: fields[at + 2],
    });
  }
  return accesses;
}

export function sortAccesses(seen: readonly Access[], scope: CommandScope): SortedAccesses {
  const { root, outDir, ownPaths, isSandboxed } = scope;
  const prefix = `${root}/`;
  const cells = `${outDir}/external_cells/`;
  let index: PathIndex | undefined;
  const inputs = (): PathIndex => (index ??= new PathIndex(flatten(scope.inputs)));

  const accesses = withBksNames(seen, root, outDir);
  const isGenerated = (name: string): boolean => isWithin(name, OUTPUT_FOLDER) && !name.startsWith(cells);
  const sourceLinks = aliasesAmong(
    accesses,
    (path) => path.startsWith(prefix) && !isGenerated(path.slice(prefix.length)),
  );

  const own = new Set(ownPaths);
  const isOwn = (name: string): boolean => name !== "" && (own.has(name) || isOwn(parentPath(name)));
  const openedInputs: string[] = [];
  const isDeclaredAs = ({ kind, flags }: Access, name: string): boolean => {
    const location = inputs().locate(name);
    if (!location) return false;
    // A directory of sources holds more than its content says if the project ignores some of it.
    if (isSource(location.built) && (kind === "L" || !inputs().follow(location).at(-1)?.content)) return false;
    if (flags.includes("o")) openedInputs.push(name);
    return true;
  };
  const counts = (access: Access): boolean => {
    const { kind, flags, path } = access;
    if (kind === "W") return false;
    const name = path.startsWith(prefix) ? path.slice(prefix.length) : undefined;
    if (name !== undefined && isGenerated(name)) {
      // What else lies in buck-out depends on earlier builds, so only a file that it really used counts.
      if (!(flags.includes("o") || kind === "l") || name.startsWith(`${outDir}/tmp/`)) return false;
      return !isOwn(name) && !isDeclaredAs(access, name) && !isSandboxed;
    }
    if (path === root && kind === "d") return false;
    // The key has what a source leads to, but not which path that is.
    if (kind === "l") return !(isSandboxed && name !== undefined);
    if (name !== undefined && isDeclaredAs(access, name)) return false;
    for (const [link, real] of sourceLinks) {
      if (isWithin(path, real) && isDeclaredAs(access, link.slice(prefix.length) + path.slice(real.length)))
        return false;
    }
    return !(isSandboxed && [root, ...SANDBOX_STAGES].some((hidden) => isWithin(path, hidden)));
  };
  return { undeclared: accesses.filter(counts), openedInputs };
}

/** The launcher gives real paths. bk reaches external cells, and outputs on another disk, through links of its own. */
function withBksNames(seen: readonly Access[], root: string, outDir: string): readonly Access[] {
  const outputs = `${root}/${outDir}`;
  let accesses = withoutLinks(seen, (path) => path === `${root}/${OUTPUT_FOLDER}`);
  accesses = withoutLinks(accesses, (path) => path === outputs);
  // See `server/output-directory.ts`.
  const standIn = `${outputs}/.project`;
  if (accesses.some(({ path }) => path.startsWith(standIn))) {
    accesses = accesses.flatMap((access) => {
      const path = access.path.startsWith(`${standIn}/${outDir}/`)
        ? root + access.path.slice(standIn.length)
        : access.path;
      return isWithin(path, standIn) || parentPath(path) === outputs ? [] : { ...access, path };
    });
  }
  const cells = `${outputs}/external_cells`;
  return withoutLinks(accesses, (path) => parentPath(parentPath(path)) === cells);
}

function aliasesAmong(accesses: readonly Access[], accepts: (link: string) => boolean): Alias[] {
  const aliases: Alias[] = [];
  for (const { kind, path } of accesses) {
    // Nothing was read through a link that leads nowhere.
    const real = kind === "l" && accepts(path) ? realPathOf(path) : undefined;
    if (real !== undefined) aliases.push([path, real]);
  }
  return aliases;
}

/** Names what lies behind the chosen links as if they were directories. */
function withoutLinks(accesses: readonly Access[], accepts: (link: string) => boolean): readonly Access[] {
  const aliases = aliasesAmong(accesses, accepts);
  if (aliases.length === 0) return accesses;
  return accesses.flatMap((access) => {
    if (aliases.some(([link]) => link === access.path)) return [];
    const alias = aliases.find(([, real]) => isWithin(access.path, real));
    return alias ? { ...access, path: alias[0] + access.path.slice(alias[1].length) } : access;
  });
}
