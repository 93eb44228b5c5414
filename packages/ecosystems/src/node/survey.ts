// Reads a workspace: its packages, what their scripts are for, and their order.

import { UserError } from "@bk/diagnostics";
import type { WorkspaceInputs } from "../importing.ts";
import { directoryOf, isBelow, joinPaths, placeOfText, relativePath } from "../manifests.ts";
import { findMembers } from "./find.ts";
import { DEPENDENCY_FIELDS, MANIFEST, type PackageJson, placeOfKey, readManifest } from "./formats.ts";
import { withInjections } from "./injection.ts";
import { describeInstallation, type InstallAttributes } from "./installation.ts";
import { type NodeLock, readLock } from "./lock.ts";
import { type Manager, managerOf, missingProgram } from "./manager.ts";
import { ScriptOrder, type ScriptStep, type WorkspaceMember } from "./order.ts";
import { describeScripts, type Role } from "./roles.ts";
import { readManagerSettings } from "./settings.ts";
import { readTurbo, type TurboConfig, taskOf, variablePattern } from "./turbo.ts";

/** Variables that bundlers inline into their output, or that change how they build. */
const BUNDLED_VARIABLES = [
  ...["NODE_ENV", "NODE_OPTIONS", "BABEL_ENV", "BROWSERSLIST*", "PUBLIC_*", "VITE_*", "NEXT_PUBLIC_*", "NUXT_PUBLIC_*"],
  ...["REACT_APP_*", "VUE_APP_*", "GATSBY_*", "EXPO_PUBLIC_*", "STORYBOOK_*"],
];
const INSTALL_SCRIPT = /^((pre|post)?install|prepare)$/;
/** Under `CI`, test runners refuse `.only` and missing snapshots. */
const TESTS_VARIABLES = ["CI", "TZ"];
const ROLES: readonly Role[] = ["run", "build", "test"];

export interface SurveyedScript {
  readonly name: string;
  readonly role: Role;
  /** The commands of its `pre` hook, itself and its `post` hook. Empty for a script that only groups others. */
  readonly commands: readonly string[];
  readonly before: readonly (readonly [directory: string, script: string])[];
  /** The directories of the injected packages whose copies it needs. */
  readonly injections?: readonly string[];
  readonly isSecondary: boolean;
  readonly hasCases: boolean;
  readonly isCacheable: boolean;
  readonly variables: string;
}

export interface PackageData {
  /** The directories of the workspace's packages that it depends on, without cycles. */
  readonly deps: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly scripts: readonly SurveyedScript[];
  /** If it is injected, the scripts whose outputs its copies get. */
  readonly injectedAfter?: readonly string[];
}

export interface NodeSurvey {
  readonly installation: InstallAttributes;
  /** By directory. */
  readonly packages: ReadonlyMap<string, PackageData>;
}

export function surveyWorkspace(workspace: WorkspaceInputs): NodeSurvey {
  const { directory: top } = workspace;
  const manager = managerOf(workspace, top);
  const paths = findMembers(workspace, manager).map((each) => relativePath(top, each));
  const lock = readLock(workspace, top, manager, paths);
  const missing = ["node", manager.name].find((name) => workspace.program(name) === undefined);
  if (missing) throw new UserError(missingProgram(missing).message, missingProgram(missing));
  const manifests = readManifests(workspace, manager, lock, paths);
  const settings = readManagerSettings(workspace, manager);
  const ignoresScripts = settings.get("ignore-scripts") === "true";
  const turbo = readTurbo(workspace, top);
  const members = linkMembers(workspace, manager, manifests, lock, turbo, ignoresScripts);
  const order = new ScriptOrder({
    members,
    testsNeedBuild: testsNeedBuild(workspace, manifests),
    onUnknown(script, dependency) {
      const file = turbo?.file ?? "";
      throw new UserError(`\`${script}\` depends on \`${dependency}\`, but the workspace has no such package`, {
        place: placeOfText(file, workspace.text(file) ?? "", `"${dependency}"`),
      });
    },
  });
  const hasHooks = manager.name === "npm" ? !ignoresScripts : settings.get("enable-pre-post-scripts") !== "false";
  const variables = [...BUNDLED_VARIABLES, ...listed(workspace, "env")];
  const describe = ({ member, script, before, isGroup }: ScriptStep): SurveyedScript => {
    const { name, role, command, isSecondary, hasCases, isSetUp } = script;
    const hook = (prefix: string): string =>
      ((isSetUp ? name === "prepare" : hasHooks) &&
        member.scripts.find((each) => each.name === prefix + name)?.command) ||
      "";
    const { env = [], cache } = member.task(name);
    return {
      name,
      role,
      commands: isGroup ? [] : [hook("pre"), command, hook("post")],
      before: before.map((each) => [each.member.directory, each.script.name]),
      isSecondary,
      hasCases,
      isCacheable: cache !== false,
      variables: variablePattern([...variables, ...env, ...script.variables, ...(hasCases ? TESTS_VARIABLES : [])]),
    };
  };
  const packages = [...manifests.values()].map((manifest, index): [string, PackageData] => [
    members[index].directory,
    {
      deps: (order.acyclicDeps.get(members[index]) ?? []).map(({ directory }) => directory),
      env: variablesOf(manifest),
      scripts: order.stepsOf(members[index]).map(describe),
    },
  ]);
  const installation = describeInstallation(workspace, manager, settings, lock, manifests);
  const injected = installation.injected.map((path) => joinPaths(top, path));
  const deps = new Map(members.map(({ directory, deps }) => [directory, deps.map((each) => each.directory)]));
  return { installation, packages: withInjections(new Map(packages), injected, deps) };
}

/** By their paths from the workspace, with the root first. A directory that one of them links to counts as a package. */
function readManifests(
  workspace: WorkspaceInputs,
  manager: Manager,
  lock: NodeLock,
  members: readonly string[],
): Map<string, PackageJson> {
  const { directory: top } = workspace;
  const manifests = new Map<string, PackageJson>();
  const paths = new Set(["", ...members]);
  for (const path of paths) {
    const manifest = readManifest(workspace, joinPaths(top, path)) ?? {};
    manifests.set(path, manifest);
    for (const field of DEPENDENCY_FIELDS) {
      for (const name of Object.keys(manifest[field] ?? {})) {
        const link = lock.linkOf(path, name);
        const target = link === undefined ? top : joinPaths(top, link);
        if (target !== top && target !== "" && (!isBelow(target, "") || link?.startsWith("/"))) {
          throw new UserError(`\`${name}\` is a link to \`${link}\`, which is outside the project`, {
            place: placeOfKey(workspace, joinPaths(top, path, MANIFEST), [field, name]),
            remedy: "move it into the project, or run `bk import` in a directory that holds both",
          });
        }
        const isPackage = isBelow(target, top) && workspace.isFile(joinPaths(target, MANIFEST));
        if (link !== undefined && isPackage && manager.name === "npm") paths.add(link);
      }
    }
  }
  return manifests;
}

function linkMembers(
  workspace: WorkspaceInputs,
  manager: Manager,
  manifests: ReadonlyMap<string, PackageJson>,
  lock: NodeLock,
  turbo: TurboConfig | undefined,
  ignoresScripts: boolean,
): WorkspaceMember[] {
  const chosen = ROLES.map(
    (role) => [role, new RegExp(variablePattern(listed(workspace, `${role}_scripts`)))] as const,
  );
  const members = new Map<string, WorkspaceMember>();
  for (const [path, manifest] of manifests) {
    const { name, private: isPrivate } = manifest;
    const directory = joinPaths(workspace.directory, path);
    const owner = path === "" && manifests.size > 1 ? "//" : `${name}`;
    const own = turbo && path !== "" ? readTurbo(workspace, directory) : undefined;
    const task: WorkspaceMember["task"] = (script) => taskOf(turbo, own, owner, script);
    const commands = Object.entries(scriptsOf(workspace, manager, directory, manifest)).filter(
      // People write comments as scripts.
      (entry): entry is [string, string] =>
        typeof entry[1] === "string" && /\w/.test(entry[0]) && !entry[0].startsWith("//"),
    );
    const roleOf = (script: string): Role | undefined =>
      chosen.find(([, pattern]) => pattern.test(script))?.[0] ??
      (task(script).persistent || (ignoresScripts && INSTALL_SCRIPT.test(script)) ? "run" : undefined);
    // A task that another depends on has to be built, whatever its name.
    const wanted = [turbo, own].flatMap((config) =>
      Object.values(config?.tasks ?? {}).flatMap((each) => each?.dependsOn ?? []),
    );
    const isWanted = (script: string): boolean =>
      wanted.some((each) => [script, `^${script}`, `${owner}#${script}`].includes(each));
    const described = describeScripts(Object.fromEntries(commands), roleOf, isWanted);
    members.set(path, {
      directory,
      owner,
      scripts: described,
      isPrivate: Boolean(isPrivate),
      deps: [],
      needed: [],
      task,
    });
  }
  // With `publishConfig.directory`, a link leads into a package.
  const memberContaining = (path: string): WorkspaceMember | undefined =>
    members.get(path) ??
    (isBelow(directoryOf(path), "") && path[0] !== "/" ? memberContaining(directoryOf(path)) : undefined);
  for (const [path, member] of members) {
    for (const field of DEPENDENCY_FIELDS) {
      const links = Object.keys(manifests.get(path)?.[field] ?? {}).flatMap((name) => lock.linkOf(path, name) ?? []);
      const deps = links
        .flatMap((link) => (lock.copied.includes(link) ? members.get(link) : memberContaining(link)) ?? [])
        .filter((each) => each !== member);
      member.deps.push(...deps);
      if (field !== "devDependencies") member.needed.push(...deps);
    }
  }
  return [...members.values()];
}

/** Both managers compile a binding.gyp, unless the package installs itself in another way. Only npm reads `gypfile`. */
function scriptsOf(
  workspace: WorkspaceInputs,
  manager: Manager,
  directory: string,
  { scripts, gypfile }: PackageJson,
): object {
  const mayCompile = (gypfile !== false || manager.name === "pnpm") && !scripts?.install && !scripts?.preinstall;
  const compiles = mayCompile && workspace.isFile(joinPaths(directory, "binding.gyp"));
  return compiles ? { ...scripts, install: "node-gyp rebuild" } : { ...scripts };
}

/** False if the root's tsconfig.json maps imports to the packages' sources, as the test runner then does too. */
function testsNeedBuild(workspace: WorkspaceInputs, manifests: ReadonlyMap<string, PackageJson>): boolean {
  const setting = workspace.setting("node", "tests_need_build");
  if (setting !== undefined && setting !== "true" && setting !== "false")
    throw new UserError(`\`[node] tests_need_build\` is \`${setting}\`, but must be \`true\` or \`false\``);
  if (setting !== undefined) return setting === "true";
  const config = workspace.text(joinPaths(workspace.directory, "tsconfig.json")) ?? "";
  const aliases = Array.from(config.matchAll(/"([^"\s]+)"\s*:\s*\[\s*"[^"]*\/src\b/g), ([, name]) => name);
  const isAliased = new RegExp(variablePattern(aliases.filter((name) => name !== "*")));
  return ![...manifests].some(([path, { name }]) => path !== "" && name && isAliased.test(name));
}

function variablesOf({ name, version, config }: PackageJson): Record<string, string> {
  const settings = Object.entries(config ?? {}).map(([key, value]) => [`config_${key.replace(/\W/g, "_")}`, value]);
  const given = [["name", name], ["version", version], ...settings].filter(
    ([, value]) => value !== undefined && typeof value !== "object",
  );
  return Object.fromEntries(given.map(([key, value]) => [`npm_package_${key}`, `${value}`]));
}

function listed(workspace: WorkspaceInputs, key: string): string[] {
  return (workspace.setting("node", key) ?? "").split(/[\s,]+/).filter(Boolean);
}
