// The targets of one package of a workspace: one for each script, and a few that they share.

import { posix } from "node:path";
import type { DerivedTarget, WorkspaceInputs } from "../importing.ts";
import { joinPaths } from "../manifests.ts";
import { MANIFEST, type PackageJson, placeOfKey, readManifest } from "./formats.ts";
import type { NodeSurvey, SurveyedScript } from "./survey.ts";

/** These cannot clash with a script's target, whose name never starts with `_`. */
const [SOURCES, SHARED_SOURCES, INJECTED] = ["_sources", "_shared_sources", "_injected"];
const INSTALLED = "node_modules";

export function deriveTargets(directory: string, survey: NodeSurvey, workspace: WorkspaceInputs): DerivedTarget[] {
  const own = survey.packages.get(directory);
  if (!own) return [];
  const { directory: top } = workspace;
  const file = joinPaths(directory, MANIFEST);
  const place = placeOfKey(workspace, file, ["name"]);
  const labelOf = ([pkg, script]: readonly [string, string]): string =>
    `//${pkg}:${targetNames(survey.packages.get(pkg)?.scripts ?? []).get(script)}`;
  const names = targetNames(own.scripts);
  const manifest = readManifest(workspace, directory) ?? {};
  const builds = (): string[] =>
    buildsFor(directory, top, survey).map(([pkg, script]) =>
      script ? labelOf([pkg, script]) : `//${pkg}:${INJECTED}`,
    );
  const ignoredVariables = workspace.setting("node", "env")?.match(/(?<=!)[\w*]+/g) ?? undefined;

  const targets = own.scripts.map((script): DerivedTarget => {
    const { name, role, commands, before, isSecondary, hasCases, isCacheable, variables } = script;
    const common = { name: names.get(name) ?? name, place: placeOfKey(workspace, file, ["scripts", name]) };
    const labels = isSecondary ? ["only_by_name"] : [];
    const deps = [...before.map(labelOf), ...(script.injections ?? []).map((pkg) => `//${pkg}:${INJECTED}`)];
    const tests = role === "test" ? deps : undefined;
    const shared = { deps, labels, node_modules: `//${top}:${INSTALLED}` };
    if (commands.length === 0)
      return { ...common, rule: "node_scripts", attributes: { ...shared, tests, builds: !tests } };
    const attributes = {
      ...shared,
      script: name,
      commands,
      env: own.env,
      variables,
      ignored_variables: ignoredVariables,
      sources: `:${SOURCES}`,
      cacheable: isCacheable,
      has_cases: role === "test" ? hasCases : undefined,
      builds: role === "run" ? builds() : undefined,
      ...(role === "build" && name === "build" && mainProgram(manifest, directory, survey)),
    };
    return { ...common, rule: `node_${role}`, attributes };
  });

  for (const [name, path] of Object.entries(binsOf(manifest))) {
    const shared = { labels: ["only_by_name"], node_modules: `//${top}:${INSTALLED}`, sources: `:${SOURCES}` };
    const attributes = { ...shared, deps: builds(), file: path };
    targets.push({
      rule: "node_program",
      name: `bin/${name}`,
      attributes,
      place: placeOfKey(workspace, file, ["bin"]),
    });
  }

  const entries = (path: string): string[] =>
    (workspace.list(path) ?? []).map(({ name }) => name).filter((name) => !name.includes(":") && name !== "buck-out");
  const deps = own.deps.filter((each) => each !== top).map((each) => `//${each}:${SOURCES}`);
  const srcs = entries(directory);
  const tests = own.scripts.flatMap(({ name, role, isSecondary }) =>
    role === "test" && !isSecondary ? `:${names.get(name)}` : [],
  );
  targets.push({
    rule: "node_sources",
    name: SOURCES,
    attributes: {
      srcs,
      tests,
      labels: directory === top ? ["last_owner"] : [],
      deps: [...deps, `//${top}:${SHARED_SOURCES}`],
    },
    place,
  });
  if (own.injectedAfter) {
    const after = own.injectedAfter.map((script) => labelOf([directory, script]));
    const attributes = { deps: after, labels: ["only_by_name"], node_modules: `//${top}:${INSTALLED}` };
    targets.push({ rule: "node_injection", name: INJECTED, attributes, place });
  }
  const folder = posix.basename(directory);
  const build = own.scripts.find(({ name, role }) => name === "build" && role === "build");
  if (build && directory !== top && /^[a-z\d][\w.-]*$/i.test(folder) && ![...names.values()].includes(folder))
    targets.push({ rule: "alias", name: folder, attributes: { actual: ":build", tests }, place, isOptional: true });
  if (directory !== top) return targets;

  const members = [...survey.packages.keys()];
  const isShared = (name: string): boolean =>
    !/\.md$|^(package\.json|.*-lock\.(json|yaml))$/.test(name) &&
    !members.some((member) => `${member}/`.startsWith(`${joinPaths(top, name)}/`));
  return targets.concat(
    {
      rule: "node_sources",
      name: SHARED_SOURCES,
      attributes: { srcs: srcs.filter(isShared), labels: ["last_owner"] },
      place,
    },
    { rule: "node_modules", name: INSTALLED, attributes: survey.installation, place },
  );
}

/** `test:unit` becomes `test-unit`, unless a script has that name. */
function targetNames(scripts: readonly SurveyedScript[]): Map<string, string> {
  const plain = (name: string): string => name.replace(/[^\w.+@-]+/g, "-").replace(/^[_.-]+/, "") || "script";
  const taken = new Set([INSTALLED]);
  const names = new Map<string, string>();
  for (const { name } of scripts.toSorted(
    (a, b) => Number(a.name !== plain(a.name)) - Number(b.name !== plain(b.name)),
  )) {
    let candidate = plain(name);
    for (let count = 2; taken.has(candidate); count++) candidate = `${plain(name)}-${count}`;
    taken.add(candidate);
    names.set(name, candidate);
  }
  return names;
}

// What a package offers as a program, and which builds its standalone form needs.

const BUILDS = ["preinstall", "install", "postinstall", "prepare", "build"];

/** The file of each of its `bin`, from the package's directory, by a name that a target can have. */
function binsOf({ name = "", bin }: PackageJson): Record<string, string> {
  const given = typeof bin === "string" ? { [posix.basename(`${name}`)]: bin } : (bin ?? {});
  const usable = Object.entries(given).filter(([key, path]) => /^\w[\w.+@-]*$/.test(key) && typeof path === "string");
  return Object.fromEntries(usable.map(([key, path]) => [key, posix.join("/", path).slice(1)]));
}

/** The attributes by which a package's `build` knows its program: the `start` script, or the `bin` that npx would run. */
function mainProgram(manifest: PackageJson, directory: string, survey: NodeSurvey): Record<string, readonly string[]> {
  const start = survey.packages.get(directory)?.scripts.find(({ name }) => name === "start")?.commands;
  if (start?.length) return { start };
  const bins = Object.entries(binsOf(manifest));
  const main = bins.length === 1 ? bins[0] : bins.find(([name]) => name === posix.basename(`${manifest.name}`));
  return main ? { bin: main } : {};
}

/** The builds of the package and its dependencies, as [directory, script]. `undefined` is the injection step. */
function buildsFor(directory: string, top: string, survey: NodeSurvey): (readonly [string, string | undefined])[] {
  const scriptsOf = (pkg: string): string[] =>
    (survey.packages.get(pkg)?.scripts ?? []).flatMap(({ name, role }) =>
      role === "build" && BUILDS.includes(name) ? name : [],
    );
  const reached = new Set([directory]);
  for (const each of reached) for (const dep of survey.packages.get(each)?.deps ?? []) reached.add(dep);
  // Where only the root has a `build`, that builds the packages.
  const isBuiltByRoot = ![...survey.packages.keys()].some((pkg) => pkg !== top && scriptsOf(pkg).includes("build"));
  const ofRoot = reached.has(top) ? [] : scriptsOf(top).filter((name) => isBuiltByRoot || name !== "build");
  return [
    ...ofRoot.map((name) => [top, name] as const),
    ...[...reached].reverse().flatMap((pkg) => {
      const injection = pkg !== directory && survey.packages.get(pkg)?.injectedAfter ? [undefined] : [];
      return [...scriptsOf(pkg), ...injection].map((name) => [pkg, name] as const);
    }),
  ];
}
