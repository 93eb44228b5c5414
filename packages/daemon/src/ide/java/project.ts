// Puts the modules, libraries and links of a Java project together, and builds what they refer to.

import { outputsOf } from "../../analysis/outputs.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { baseName, compareText, parentPath } from "../../project/paths.ts";
import { buildWhatBuilds, type IdeServices } from "../services.ts";
import { ModuleDependencies, type Resolved } from "./dependencies.ts";
import { Libraries } from "./libraries.ts";
import { hasOutputLink, type Links } from "./links.ts";
import { findMembers, type ModuleMember } from "./members.ts";
import type { JavaModule, JavaProject, TargetPlace } from "./model.ts";
import { moduleNames } from "./names.ts";
import { generatedRoots, writtenRoots } from "./roots.ts";
import type { Survey } from "./survey.ts";
import { directoryOf } from "./targets.ts";

/** Adds the links that the project needs to `links`. */
export async function javaProject(services: IdeServices, ctx: Ctx, survey: Survey, links: Links): Promise<JavaProject> {
  const { root, analyzer, project } = services;
  const directory = (label: TargetLabel): string | undefined => directoryOf(services, ctx, label);
  for (const [label, node] of survey.nodes) {
    const path = hasOutputLink(node) ? directory(label) : undefined;
    if (path === undefined) continue;
    links.addOutputs(path, node, outputsOf(ctx.getSync(analyzer.analysis(node.label)).providers).defaultOutputs);
  }
  const membersByPath = findMembers(root, survey, directory);
  const members = new Map([...membersByPath.values()].flat().map((member) => [member.target.label, member]));
  await buildWhatBuilds(
    services,
    ctx,
    [...members.values()].flatMap(({ target }) => target.otherSources),
  );

  const modules = modulesOf(baseName(root) || "root", membersByPath);
  const libraries = new Libraries(survey, links, project.cells(ctx).root.name, directory);
  const generated = new Map<TargetLabel, string[]>();
  for (const module of modules.values()) {
    const resolve = (label: TargetLabel): Resolved => {
      const member = members.get(label);
      const home = member && modules.get(member.directory);
      if (home && (home === module || !survey.internal.has(label))) return { on: home, edges: [] };
      return { on: libraries.ofTarget(label), edges: survey.java.get(label)?.edges ?? [] };
    };
    const dependencies = new ModuleDependencies(module, resolve);
    const isRoot = module.roots.some(({ path }) => path === module.path);
    for (const member of membersByPath.get(module.path) ?? []) {
      const { target, isTest } = member;
      const { roots, isIncomplete } = generatedRoots(root, member, isRoot, links);
      module.roots.push(...roots);
      generated.set(
        target.label,
        roots.map(({ path }) => path),
      );
      dependencies.addMember(member);
      for (const jar of target.platformJars) {
        dependencies.add(libraries.ofJar(jar), { scope: isTest ? "test" : "provided", isExported: false });
      }
      // Its own jar has the classes whose sources no root holds.
      const own = isIncomplete ? libraries.ofTarget(target.label) : undefined;
      if (own) dependencies.add(own, { scope: isTest ? "test" : "compile", isExported: true });
    }
    for (const dependency of dependencies.list()) module.dependencies.push(dependency);
  }
  await buildWhatBuilds(services, ctx, links.needed);

  const targets = [...survey.nodes].flatMap(([label, node]): TargetPlace | [] => {
    const path = directory(label);
    const library = members.has(label) && !survey.internal.has(label) ? undefined : libraries.made.get(label);
    const home = library ?? (path === undefined ? undefined : moduleAround(modules, path));
    const rule = node.target.rule.name;
    return home ? { label, rule, home, isJava: members.has(label), generatedSources: generated.get(label) ?? [] } : [];
  });
  return { modules: [...modules.values()], libraries: [...libraries.made.values()], targets };
}

/** By directory, sorted, with their written roots and no dependencies yet. */
function modulesOf(
  rootName: string,
  membersByPath: ReadonlyMap<string, readonly ModuleMember[]>,
): Map<string, JavaModule> {
  const names = moduleNames(rootName, [...membersByPath.keys()].sort());
  const modules = new Map<string, JavaModule>();
  for (const [path, name] of [...names].sort(([a], [b]) => compareText(a, b))) {
    const members = membersByPath.get(path) ?? [];
    const level = members.reduce((highest, { target }) => Math.max(highest, target.level ?? 0), 0) || undefined;
    const module: JavaModule = {
      kind: "module",
      name,
      path,
      roots: writtenRoots(members),
      dependencies: [],
      nested: [],
      level,
    };
    moduleAround(modules, path)?.nested.push(module);
    modules.set(path, module);
  }
  return modules;
}

function moduleAround(modules: ReadonlyMap<string, JavaModule>, directory: string): JavaModule | undefined {
  let path = directory;
  while (path !== "" && !modules.has(path)) path = parentPath(path);
  return modules.get(path);
}
