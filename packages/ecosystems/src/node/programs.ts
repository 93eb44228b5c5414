// What a package offers as a program, and which builds its standalone form needs.

import { posix } from "node:path";
import type { Manifest } from "./formats.ts";
import type { Survey } from "./survey.ts";

const BUILDS = ["preinstall", "install", "postinstall", "prepare", "build"];

/** The file of each of its `bin`, from the package's directory, by a name that a target can have. */
export function binsOf({ name = "", bin }: Manifest): Record<string, string> {
  const given = typeof bin === "string" ? { [posix.basename(`${name}`)]: bin } : (bin ?? {});
  const usable = Object.entries(given).filter(([key, path]) => /^\w[\w.+@-]*$/.test(key) && typeof path === "string");
  return Object.fromEntries(usable.map(([key, path]) => [key, posix.join("/", path).slice(1)]));
}

/** The attributes by which a package's `build` knows its program: the `start` script, or the `bin` that npx would run. */
export function mainProgram(manifest: Manifest, directory: string, survey: Survey): Record<string, readonly string[]> {
  const start = survey.packages[directory]?.scripts.find(({ name }) => name === "start")?.commands;
  if (start?.length) return { start };
  const bins = Object.entries(binsOf(manifest));
  const main = bins.length === 1 ? bins[0] : bins.find(([name]) => name === posix.basename(`${manifest.name}`));
  return main ? { bin: main } : {};
}

/** Those of the package and of all that it depends on, as directories and scripts. `undefined` is the injection. */
export function buildsFor(directory: string, top: string, survey: Survey): (readonly [string, string | undefined])[] {
  const scriptsOf = (pkg: string): string[] =>
    (survey.packages[pkg]?.scripts ?? []).flatMap(({ name, role }) =>
      role === "build" && BUILDS.includes(name) ? name : [],
    );
  const reached = new Set([directory]);
  for (const each of reached) for (const dep of survey.packages[each]?.deps ?? []) reached.add(dep);
  // Where only the root has a `build`, that builds the packages.
  const isBuiltByRoot = !Object.keys(survey.packages).some((pkg) => pkg !== top && scriptsOf(pkg).includes("build"));
  const ofRoot = reached.has(top) ? [] : scriptsOf(top).filter((name) => isBuiltByRoot || name !== "build");
  return [
    ...ofRoot.map((name) => [top, name] as const),
    ...[...reached].reverse().flatMap((pkg) => {
      const injection = pkg !== directory && survey.packages[pkg]?.injectedAfter ? [undefined] : [];
      return [...scriptsOf(pkg), ...injection].map((name) => [pkg, name] as const);
    }),
  ];
}
