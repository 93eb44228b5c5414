// Decides which targets make up modules, which folders they contribute, and which of them are test code.

import { join } from "node:path";
import { statIfPresent } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { baseName, isWithin, joinPath, pathBelow } from "../../project/paths.ts";
import { sourceRootsOf } from "./roots.ts";
import type { Survey } from "./survey.ts";
import { isDefaultTarget, type JavaTarget, labelsOf } from "./targets.ts";

export interface ModuleMember {
  readonly target: JavaTarget;
  readonly directory: string;
  /** The package prefix of each, by its path. */
  readonly sourceRoots: ReadonlyMap<string, string>;
  readonly resourceRoots: readonly string[];
  isTest: boolean;
}

/** The members of each module, by its directory. A module may have none. */
export function findMembers(
  root: string,
  survey: Survey,
  directoryOf: (label: TargetLabel) => string | undefined,
): Map<string, ModuleMember[]> {
  const modules = new Map<string, ModuleMember[]>([["", []]]);
  for (const [label, node] of survey.nodes) {
    const directory = directoryOf(label);
    if (directory === undefined) continue;
    const target = survey.java.get(label);
    const isMarked = isDefaultTarget(label) && labelsOf(node).includes("ide_mod");
    if (isMarked || (target && hasRoots(target))) remember(modules, directory, () => []);
  }
  for (const target of survey.java.values()) {
    const { directory, role, label } = target;
    if (directory === undefined || role === "prebuilt") continue;
    if (hasRoots(target) || role !== "library" || (isDefaultTarget(label) && !target.jar)) {
      modules.get(directory)?.push(memberOf(root, directory, target));
    }
  }
  markProduction([...modules.values()].flat(), survey);
  return modules;
}

function hasRoots({ sources, resourcesRoot }: JavaTarget): boolean {
  return sources.length > 0 || resourcesRoot !== undefined;
}

function memberOf(root: string, directory: string, target: JavaTarget): ModuleMember {
  const { resourcesRoot: given, resources, sources, labels } = target;
  const sourceRoots = sourceRootsOf(root, directory, target);
  const resourceRoots = new Set<string>();
  if (given !== undefined && isWithin(given, directory) && statIfPresent(join(root, given))?.isDirectory()) {
    const isMarked = labels.includes("ide_res") || labels.includes("ide_test_res") || baseName(given) === "resources";
    if (sources.length > 0 || isMarked) resourceRoots.add(given);
    else sourceRoots.set(given, "");
  }
  for (const resource of given === undefined ? resources : []) {
    const [conventional] = /^(?:.*?\/)??resources(?=\/|$)/s.exec(pathBelow(directory, resource)) ?? [];
    if (conventional !== undefined) resourceRoots.add(joinPath(directory, conventional));
  }
  return { target, directory, sourceRoots, resourceRoots: [...resourceRoots], isTest: true };
}

/**
 * An IDE compiles a whole root with one class path. So what production code depends on, or shares a root with, is
 * production code too, and a library that lives among tests and serves only them is test code.
 */
function markProduction(members: readonly ModuleMember[], { java }: Survey): void {
  const byRoot = new Map<string, ModuleMember[]>();
  for (const member of members) {
    if (member.target.sources.length === 0) continue;
    for (const path of member.sourceRoots.keys()) remember(byRoot, path, () => []).push(member);
  }
  const holdsTests = (path: string): boolean => byRoot.get(path)?.some(({ target }) => target.role === "test") ?? false;
  const isEvident = ({ target: { role, label, labels }, sourceRoots }: ModuleMember): boolean => {
    if (role === "test" || labels.includes("ide_test_res")) return false;
    return isDefaultTarget(label) || sourceRoots.size === 0 || ![...sourceRoots.keys()].every(holdsTests);
  };
  const byLabel = new Map(members.map((member) => [member.target.label, member]));
  const production = new Set(members.filter(isEvident).map(({ target }) => target.label));
  for (const label of production) {
    for (const { to } of java.get(label)?.edges ?? []) production.add(to);
    const member = byLabel.get(label);
    if (!member) continue;
    member.isTest = false;
    for (const path of member.sourceRoots.keys()) {
      for (const { target } of byRoot.get(path) ?? []) production.add(target.label);
      byRoot.delete(path);
    }
  }
}
