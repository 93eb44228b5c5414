// The files of an IntelliJ IDEA project.

import { join } from "node:path";
import { readListing } from "../files/disk.ts";
import { joinPath } from "../project/paths.ts";
import {
  type JavaModule,
  type JavaProject,
  type Library,
  levelName,
  type ModuleDependency,
  type ModuleRoot,
} from "./java/model.ts";
import { libraryFileName } from "./java/names.ts";
import type { GeneratedFiles } from "./writing/manifest.ts";
import { type OwnedElement, part } from "./writing/xml.ts";

/** Hidden folders that `bk project` makes. They are excluded whether or not they exist yet. */
const OWN_FOLDERS = [".out"];
const OWN_ROOT_FOLDERS = [".eclipse", ".idea", ".out", "buck-out"];
/** Never excluded, so that generating for Eclipse changes nothing here. */
const ECLIPSE_SETTINGS = ".settings";

export function intellijFileOf(home: JavaModule | Library): string {
  return home.kind === "module"
    ? `.idea/modules/${home.name}.iml`
    : `.idea/libraries/${libraryFileName(home.name)}.xml`;
}

export function intellijFiles(root: string, { modules, libraries }: JavaProject): GeneratedFiles {
  const files: GeneratedFiles = new Map();
  const add = (path: string, part: OwnedElement): unknown => files.set(path, { kind: "xml", root: part });
  for (const library of libraries) add(intellijFileOf(library), libraryXml(library));
  for (const module of modules) add(intellijFileOf(module), moduleXml(module, excludedFolders(root, module)));
  add(".idea/modules.xml", modulesXml(modules));
  add(".idea/misc.xml", miscXml(modules.reduce((highest, { level = 0 }) => Math.max(highest, level), 0)));
  return files;
}

/** In the root module every folder that holds no module or root; in the others, the hidden ones. */
function excludedFolders(root: string, { path, nested, roots }: JavaModule): string[] {
  const skipped = path === "" ? 0 : path.length + 1;
  const used = new Set([...nested, ...roots].map((each) => each.path.slice(skipped).split("/")[0]));
  const excludesAll = path === "" && !used.has("");
  const found = (readListing(join(root, path)) ?? [])
    .filter(({ name, kind }) => kind === "directory" && !used.has(name) && (excludesAll || name.startsWith(".")))
    .map(({ name }) => name)
    .filter((name) => name !== ECLIPSE_SETTINGS);
  const names = new Set([...found, ...(path === "" ? OWN_ROOT_FOLDERS : OWN_FOLDERS)]);
  return [...names].sort().map((name) => joinPath(path, name));
}

function moduleXml({ path, roots, dependencies, level }: JavaModule, excluded: readonly string[]): OwnedElement {
  const content = [...roots.map(rootXml), ...excluded.map((each) => part("excludeFolder", { url: moduleUrl(each) }))];
  const manager: OwnedElement = {
    tag: "component",
    attributes: { name: "NewModuleRootManager", ...(level !== undefined && { LANGUAGE_LEVEL: languageLevel(level) }) },
    defaults: { "inherit-compiler-output": "true" },
    children: [
      part("exclude-output"),
      part("content", { url: moduleUrl(path) }, content),
      { tag: "orderEntry", defaults: { type: "inheritedJdk" } },
      part("orderEntry", { type: "sourceFolder", forTests: "false" }),
      ...dependencies.map(dependencyXml),
    ],
  };
  return { tag: "module", defaults: { type: "JAVA_MODULE", version: "4" }, children: [manager] };
}

function rootXml({ path, kind, isTest, packagePrefix }: ModuleRoot): OwnedElement {
  const url = moduleUrl(path);
  if (kind === "resource") return part("sourceFolder", { url, type: isTest ? "java-test-resource" : "java-resource" });
  return part("sourceFolder", {
    url,
    isTestSource: `${isTest}`,
    packagePrefix: packagePrefix || undefined,
    generated: kind === "generated" ? "true" : undefined,
  });
}

/** Defaults are left out as IntelliJ leaves them out, so that its saving the file is no change to bk. */
function dependencyXml({ on, scope, isExported }: ModuleDependency): OwnedElement {
  const how = { exported: isExported ? "" : undefined, scope: scope === "compile" ? undefined : scope.toUpperCase() };
  return on.kind === "module"
    ? part("orderEntry", { type: "module", "module-name": on.name, ...how })
    : part("orderEntry", { type: "library", ...how, name: on.name, level: "project" });
}

function libraryXml({ name, jar, sourceJar, sourceFolders }: Library): OwnedElement {
  const inJar = (path: string): OwnedElement => part("root", { url: `jar://$PROJECT_DIR$/${path}!/` });
  const folders = sourceFolders.map((path) => part("root", { url: `file://$PROJECT_DIR$/${path}` }));
  return part("component", { name: "libraryTable" }, [
    part("library", { name }, [
      part("CLASSES", {}, [inJar(jar)]),
      part("JAVADOC"),
      part("SOURCES", {}, [...(sourceJar === undefined ? [] : [inJar(sourceJar)]), ...folders]),
    ]),
  ]);
}

function modulesXml(modules: readonly JavaModule[]): OwnedElement {
  const entries = modules.map((module) => {
    const filepath = `$PROJECT_DIR$/${intellijFileOf(module)}`;
    return part("module", { fileurl: `file://${filepath}`, filepath });
  });
  return projectXml(part("component", { name: "ProjectModuleManager" }, [part("modules", {}, entries)]));
}

/** `level` is 0 when no target names one. IntelliJ names a JDK that it finds after its version. */
function miscXml(level: number): OwnedElement {
  const java = level > 0 && { languageLevel: languageLevel(level), "project-jdk-name": levelName(level) };
  return projectXml({
    tag: "component",
    attributes: { name: "ProjectRootManager" },
    defaults: { version: "2", ...java, "project-jdk-type": "JavaSDK" },
    children: [{ tag: "output", defaults: { url: "file://$PROJECT_DIR$/.idea/.out" } }],
  });
}

function projectXml(component: OwnedElement): OwnedElement {
  return { tag: "project", defaults: { version: "4" }, children: [component] };
}

function languageLevel(level: number): string {
  return `JDK_${level === 9 ? "1_9" : levelName(level).replace(".", "_")}`;
}

function moduleUrl(path: string): string {
  return joinPath("file://$MODULE_DIR$/../..", path);
}
