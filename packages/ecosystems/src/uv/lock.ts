// What `uv.lock` says of a workspace's packages, by name, and which of its groups and extras are installed.
//
// uv itself evaluates markers and picks versions when it installs. So a name here stands for all its versions, and a
// dependency counts whatever its marker: what uv has not installed is simply absent from an environment.

import { didYouMean, UserError } from "@bk/diagnostics";
import { parseToml } from "@bk/formats/toml.ts";
import type { Inputs } from "../importing.ts";
import { isInProject, joinPaths, placeOfText, resolvePath } from "../manifests.ts";
import { LOCK_FILE, normalName, type PyprojectFile } from "./pyproject.ts";

interface Dependency {
  readonly name: string;
  readonly extra?: readonly string[];
  /** uv's spelling of `extra` in the groups of a root that is not a project. */
  readonly extras?: readonly string[];
}

type Lists = Readonly<Record<string, readonly Dependency[]>>;

interface LockedPackage {
  readonly name: string;
  readonly source?: Readonly<Partial<Record<"editable" | "directory" | "virtual" | "path" | "registry", string>>>;
  readonly dependencies?: readonly Dependency[];
  readonly "optional-dependencies"?: Lists;
  readonly "dev-dependencies"?: Lists;
}

interface LockFile {
  readonly manifest?: { readonly members?: readonly string[]; readonly "dependency-groups"?: Lists };
  readonly package?: readonly LockedPackage[];
}

/** A package whose sources are a directory. */
export interface UvProject {
  readonly name: string;
  readonly directory: string;
  readonly isMember: boolean;
  /** False if it only has dependencies, and is not installed itself. */
  readonly isPackage: boolean;
}

/** A dependency group or an extra, of any member. */
export interface GroupOrExtra {
  readonly kind: "group" | "extra";
  readonly name: string;
}

export class UvLock {
  readonly projects: readonly UvProject[];
  private readonly text: string;
  private readonly file: string;
  private readonly data: LockFile;
  private readonly versions = new Map<string, LockedPackage[]>();

  constructor(
    inputs: Pick<Inputs, "text">,
    private readonly workspace: string,
  ) {
    this.file = joinPaths(workspace, LOCK_FILE);
    this.text = inputs.text(this.file) ?? "";
    this.data = parseToml(this.file, this.text);
    const { manifest, package: packages = [] } = this.data;
    if (!Array.isArray(packages))
      throw new UserError(`${this.file} is no lock file of uv`, { remedy: "run `uv lock`" });
    for (const each of packages) this.versions.set(each.name, [...(this.versions.get(each.name) ?? []), each]);
    this.projects = packages.flatMap(({ name, source = {} }) => {
      const path = source.editable ?? source.directory ?? source.virtual;
      if (path === undefined) return [];
      const isMember = path === "." || (manifest?.members?.includes(name) ?? false);
      return { name, directory: this.inProject(path), isMember, isPackage: source.virtual === undefined };
    });
  }

  get names(): string[] {
    return [...this.versions.keys()];
  }

  /** Wheels and source archives in the project, which the lock names with or without a checksum. */
  localArchives(): string[] {
    return (this.data.package ?? []).flatMap((locked) => {
      const { path, registry } = locked.source ?? {};
      const { wheels = [], sdist = {} } = locked as { wheels?: { path?: string }[]; sdist?: { path?: string } };
      const paths = registry ? [sdist, ...wheels].map((file) => file.path && joinPaths(registry, file.path)) : [path];
      return paths.flatMap((each) =>
        each && isInProject(resolvePath(this.workspace, each)) ? joinPaths(this.workspace, each) : [],
      );
    });
  }

  /** Groups first. */
  choices(): GroupOrExtra[] {
    const of = (kind: GroupOrExtra["kind"]): GroupOrExtra[] =>
      Array.from(new Set(this.listsOf(kind).flatMap(Object.keys)), (name) => ({ kind, name }));
    return [...of("group"), ...of("extra")];
  }

  /** What the members ask for by name, with these groups and extras. */
  direct(choices: readonly GroupOrExtra[]): Dependency[] {
    return [
      ...this.members().flatMap(({ name, dependencies = [] }) => [{ name }, ...dependencies]),
      ...choices.flatMap(({ kind, name }) => this.listsOf(kind).flatMap((lists) => listIn(lists, name))),
    ];
  }

  /** The package, with the extras that something in the workspace asks of it, unless it is a member. */
  withExtras(name: string): Dependency {
    const isMember = this.projects.some((project) => project.name === name && project.isMember);
    const extras = this.versions.get(name)?.flatMap((each) => Object.keys(each["optional-dependencies"] ?? {}));
    return { name, extra: isMember ? [] : extras };
  }

  /** The transitive closure of `roots`. Dependencies may have cycles. */
  closure(roots: readonly Dependency[]): Set<string> {
    const names = new Set<string>();
    const seen = new Set<string>();
    const pending = [...roots];
    for (const { name, extras = [], extra = extras } of pending) {
      names.add(name);
      for (const part of ["", ...extra].filter((each) => !seen.has(`${name} ${each}`))) {
        seen.add(`${name} ${part}`);
        for (const locked of this.versions.get(name) ?? [])
          pending.push(...(part === "" ? (locked.dependencies ?? []) : listIn(locked["optional-dependencies"], part)));
      }
    }
    return names;
  }

  private members(): LockedPackage[] {
    return this.projects.flatMap(({ name, isMember }) => (isMember && this.versions.get(name)) || []);
  }

  /** If the workspace's root is not a project, the lock has its groups under `manifest`. */
  private listsOf(kind: GroupOrExtra["kind"]): Lists[] {
    const key = kind === "group" ? "dev-dependencies" : "optional-dependencies";
    const ofRoot = kind === "group" ? this.data.manifest?.["dependency-groups"] : undefined;
    return [ofRoot, ...this.members().map((member) => member[key])].filter((lists) => lists !== undefined);
  }

  private inProject(path: string): string {
    if (isInProject(resolvePath(this.workspace, path))) return joinPaths(this.workspace, path);
    throw new UserError(`${this.file} needs the directory \`${path}\`, which is outside the project`, {
      place: placeOfText(this.file, this.text, `"${path}"`),
      remedy: "run `bk import` in a directory that holds both",
    });
  }
}

function listIn(lists: Lists | undefined, name: string): readonly Dependency[] {
  return lists && Object.hasOwn(lists, name) ? lists[name] : [];
}

// Which dependency groups and extras are installed for the tests and programs of a workspace.

export interface SelectedGroups {
  /** The non-default ones, which need a flag of `uv sync`. */
  readonly added: readonly GroupOrExtra[];
  /** With the default groups. */
  readonly all: readonly GroupOrExtra[];
}

/** uv's default groups, those of `[uv]`, and one with pytest if none of them has it. */
export function select(inputs: Inputs, lock: UvLock, root: PyprojectFile): SelectedGroups {
  const known = lock.choices();
  const defaults = root.data.tool?.uv?.["default-groups"] ?? ["dev"];
  const implied = known.filter(
    ({ kind, name }) => kind === "group" && (defaults === "all" || defaults.map(normalName).includes(name)),
  );
  const added = (["group", "extra"] as const).flatMap((kind) => {
    const ofKind = known.filter((choice) => choice.kind === kind);
    const written = inputs.setting("uv", `${kind}s`)?.match(/[^\s,]+/g) ?? [];
    return written.flatMap((word) => {
      const chosen = ofKind.filter(({ name }) => word === "*" || name === normalName(word));
      if (chosen.length > 0 || word === "*") return chosen;
      throw new UserError(`\`uv.${kind}s\` names \`${word}\`, but the workspace has no such ${kind}`, {
        place: root.placeOf(kind === "group" ? "[dependency-groups]" : "[project.optional-dependencies]"),
        remedy: didYouMean(
          word,
          ofKind.map(({ name }) => name),
        ),
      });
    });
  });
  const hasPytest = (choices: readonly GroupOrExtra[]): boolean => lock.closure(lock.direct(choices)).has("pytest");
  if (!hasPytest([...implied, ...added])) {
    const offers = known.filter((choice) => hasPytest([choice]));
    const best = offers.find(({ name }) => /^test(s|ing)?$/.test(name)) ?? offers[0];
    if (best) added.push(best);
  }
  return { added, all: [...implied, ...added] };
}
