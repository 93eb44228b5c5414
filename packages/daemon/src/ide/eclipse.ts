// The files of Eclipse's projects: one for the root, and one for each module.

import { isWithin, joinPath, pathBelow } from "../project/paths.ts";
import { type JavaModule, type JavaProject, levelName, type ModuleDependency, type ModuleRoot } from "./java/model.ts";
import { UniqueNames } from "./java/names.ts";
import type { Generated, GeneratedFiles } from "./writing/manifest.ts";
import { listPart, type OwnedElement, part, textPart } from "./writing/xml.ts";

const JRE = "org.eclipse.jdt.launching.JRE_CONTAINER";
const JDT = "org.eclipse.jdt.core";
const ENCODING: Generated = {
  kind: "properties",
  values: {},
  defaults: { "eclipse.preferences.version": "1", "encoding/<project>": "UTF-8" },
};

/** A root as its project sees it. */
interface Folder {
  readonly root: ModuleRoot;
  /** Relative to the Eclipse project. */
  readonly path: string;
  /** The folders of the root's package prefix, inside `path`. */
  readonly prefix: string;
  readonly isLinked: boolean;
}

export function eclipseFiles({ modules }: JavaProject, buildFileNames: readonly string[]): GeneratedFiles {
  const files: GeneratedFiles = new Map();
  const rootName = modules[0].name;
  for (const module of modules) {
    const directory = directoryOf(module);
    const folders = foldersOf(module, directory);
    const isJava = module.path !== "" || module.roots.length + module.dependencies.length > 0;
    const description = projectXml(projectName(rootName, module), isJava, linksXml(folders, directory));
    files.set(joinPath(directory, ".project"), { kind: "xml", root: description });
    files.set(joinPath(directory, ".settings/org.eclipse.core.resources.prefs"), ENCODING);
    if (!isJava) continue;
    const classpath = part("classpath", {}, [
      ...folders.map((folder) => folderXml(folder, exclusionsOf(folder, module, buildFileNames))),
      jreXml(module.level),
      ...module.dependencies.map((dependency) => dependencyXml(dependency, rootName)),
      { tag: "classpathentry", attributes: { kind: "output" }, defaults: { path: ".ecj/classes" } },
    ]);
    files.set(joinPath(directory, ".classpath"), { kind: "xml", root: classpath });
    files.set(joinPath(directory, `.settings/${JDT}.prefs`), preferences(module.level));
  }
  return files;
}

function projectName(rootName: string, { name, path }: JavaModule): string {
  return path === "" ? name : `${rootName}.${name}`;
}

/**
 * Eclipse has no package prefixes, so such a root is linked in below the folders that it lacks. It refuses a link to
 * the project's own directory, and the project then has to stand elsewhere.
 */
function directoryOf({ name, path, roots }: JavaModule): string {
  const linksToItself = path !== "" && roots.some((root) => root.path === path && root.packagePrefix !== "");
  return linksToItself ? `.eclipse/${name}` : path;
}

function foldersOf(module: JavaModule, directory: string): Folder[] {
  const names = new UniqueNames();
  return module.roots.map((root) => {
    const below = pathBelow(module.path, root.path);
    const isLinked = directory !== module.path || (root.packagePrefix !== "" && below !== "");
    if (!isLinked) return { root, path: below, prefix: "", isLinked };
    const path = names.take(`${below.replace(/^\.out\//, "").replaceAll("/", "-") || "src"}-linked`);
    return { root, path, prefix: root.packagePrefix.replaceAll(".", "/"), isLinked };
  });
}

function linksXml(folders: readonly Folder[], directory: string): OwnedElement[] {
  const depth = directory === "" ? 0 : directory.split("/").length;
  const top = depth === 0 ? "PROJECT_LOC" : `PARENT-${depth}-PROJECT_LOC`;
  const link = (name: string, location: string): OwnedElement =>
    part("link", {}, [textPart("name", name), textPart("type", "2"), textPart("locationURI", location)]);
  return folders
    .filter(({ isLinked }) => isLinked)
    .flatMap(({ root, path, prefix }) => {
      const location = [top, ...root.path.split("/").map(encodeURIComponent)].join("/");
      const names = joinPath(path, prefix).split("/");
      return names.map((_, at) =>
        link(names.slice(0, at + 1).join("/"), at === names.length - 1 ? location : "virtual:/virtual"),
      );
    });
}

function projectXml(name: string, isJava: boolean, links: readonly OwnedElement[]): OwnedElement {
  const builder = part("buildCommand", {}, [textPart("name", `${JDT}.javabuilder`), part("arguments")]);
  return part("projectDescription", {}, [
    textPart("name", name),
    part("comment"),
    part("projects"),
    part("buildSpec", {}, isJava ? [builder] : []),
    part("natures", {}, isJava ? [textPart("nature", `${JDT}.javanature`)] : []),
    listPart("linkedResources", links),
  ]);
}

function exclusionsOf({ root, prefix }: Folder, module: JavaModule, buildFileNames: readonly string[]): string[] {
  const inner = [...module.roots, ...module.nested]
    .filter(({ path }) => path !== root.path && isWithin(path, root.path))
    .map(({ path }) => `${pathBelow(root.path, path)}/`);
  // Eclipse would copy the build file to its output folder, where bk would find a package.
  const own = root.path === module.path ? [".*/", ...buildFileNames.map((name) => `**/${name}`)] : [];
  if (root.path === "") own.push("buck-out/");
  if (root.kind === "resource") own.push("**/*.java");
  return [...inner, ...own].map((pattern) => joinPath(prefix, pattern));
}

function folderXml({ root, path }: Folder, exclusions: readonly string[]): OwnedElement {
  const output = root.isTest ? ".ecj/test-classes" : undefined;
  return entryXml({ excluding: exclusions.join("|") || undefined, kind: "src", output, path }, [
    ...(root.kind === "generated" ? ["ignore_optional_problems", "optional"] : []),
    ...(root.isTest ? ["test"] : []),
  ]);
}

function jreXml(level: number | undefined): OwnedElement {
  const environment = level && `/org.eclipse.jdt.internal.debug.ui.launcher.StandardVMType/JavaSE-${levelName(level)}`;
  return { tag: "classpathentry", attributes: { kind: "con" }, defaults: { path: `${JRE}${environment || ""}` } };
}

/** Jars are named by their path in the workspace, which starts with the root's project. */
function dependencyXml({ on, scope, isExported }: ModuleDependency, rootName: string): OwnedElement {
  const exported = isExported ? "true" : undefined;
  const marks = scope === "test" ? ["test"] : [];
  if (on.kind === "module") {
    return entryXml(
      { combineaccessrules: "false", exported, kind: "src", path: `/${projectName(rootName, on)}` },
      marks,
    );
  }
  const sources = on.sourceJar !== undefined && { sourcepath: `/${rootName}/${on.sourceJar}` };
  return entryXml({ exported, kind: "lib", path: `/${rootName}/${on.jar}`, ...sources }, marks);
}

function entryXml(attributes: OwnedElement["attributes"], marks: readonly string[]): OwnedElement {
  const list = marks.map((name) => part("attribute", { name, value: "true" }));
  return part("classpathentry", attributes, [listPart("attributes", list)]);
}

function preferences(level: number | undefined): Generated {
  const keys = ["codegen.targetPlatform", "compliance", "source"];
  return {
    kind: "properties",
    values: Object.fromEntries(level ? keys.map((key) => [`${JDT}.compiler.${key}`, levelName(level)]) : []),
    // Targets form no cycle, but the directories that hold them may.
    defaults: { "eclipse.preferences.version": "1", [`${JDT}.circularClasspath`]: "warning" },
  };
}
