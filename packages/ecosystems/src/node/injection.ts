// pnpm installs an *injected* package of the workspace as a copy, so that it can have other peers than its source has.
//
// The installation holds only its manifest. A step after the package's builds fills the copies, and its dependents come
// after that. So they find its outputs, and editing it installs nothing.

import type { PackageData, SurveyedScript } from "./survey.ts";

/** `deps` has each package's dependencies with their cycles. All are directories. */
export function withInjections(
  packages: ReadonlyMap<string, PackageData>,
  injected: readonly string[],
  deps: ReadonlyMap<string, readonly string[]>,
): Map<string, PackageData> {
  const result = new Map(packages);
  const [root] = packages.keys();
  const usedByOthers = new Set(
    [...packages].flatMap(([directory, { scripts }]) =>
      scripts.flatMap(({ before }) => before.filter(([other]) => other !== directory).map((each) => each.join("\0"))),
    ),
  );
  for (const source of injected) {
    const own = result.get(source);
    if (!own) continue;
    const builds = own.scripts.filter(
      ({ name, role, commands, isSecondary }) =>
        role === "build" && commands.length > 0 && (!isSecondary || usedByOthers.has(`${source}\0${name}`)),
    );
    const injectedAfter = builds.map(({ name }) => name);
    result.set(source, { ...own, injectedAfter });
    const earlier = stepsBefore(result, source, injectedAfter);
    const users = dependentsOf(source, deps);
    for (const [directory, data] of result) {
      if (directory !== root && !users.has(directory)) continue;
      const needsIt = ({ name, role, commands, before }: SurveyedScript): boolean => {
        // A script such as `clean` should work while the build is broken.
        const needsNoBuild = role === "run" && before.every(([other]) => other === directory || other === root);
        return commands.length > 0 && !earlier.has(`${directory}\0${name}`) && !(needsNoBuild && builds.length > 0);
      };
      const scripts = data.scripts.map((script) =>
        needsIt(script) ? { ...script, injections: [...(script.injections ?? []), source] } : script,
      );
      result.set(directory, { ...data, scripts });
    }
  }
  return result;
}

/** The named scripts and all that they depend on. None of these may depend on the injection, which would be a cycle. */
function stepsBefore(packages: ReadonlyMap<string, PackageData>, directory: string, names: string[]): Set<string> {
  const reached = new Set(names.map((name) => `${directory}\0${name}`));
  for (const step of reached) {
    const [owner, name] = step.split("\0");
    const { before = [], injections = [] } = packages.get(owner)?.scripts.find((each) => each.name === name) ?? {};
    for (const each of before) reached.add(each.join("\0"));
    for (const source of injections)
      for (const build of packages.get(source)?.injectedAfter ?? []) reached.add(`${source}\0${build}`);
  }
  return reached;
}

function dependentsOf(source: string, deps: ReadonlyMap<string, readonly string[]>): Set<string> {
  const direct = (target: string): string[] => [...deps].flatMap(([user, own]) => (own.includes(target) ? user : []));
  const reached = new Set(direct(source));
  for (const each of reached) for (const user of direct(each)) reached.add(user);
  return reached;
}
