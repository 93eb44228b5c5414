// Reads the modules of an IntelliJ or Eclipse project from its files alone, by the IDE's rules, and compiles them.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { DOMParser, onErrorStopParsing } from "@xmldom/xmldom";
import picomatch from "picomatch";
import { QUICK_JVM } from "../support/jvm.js";

export function readXml(path) {
  return new DOMParser({ onError: onErrorStopParsing }).parseFromString(fs.readFileSync(path, "utf8"), "text/xml");
}

/** The attributes of each element with that tag. */
export function elements(parent, tag) {
  return [...parent.getElementsByTagName(tag)].map((element) =>
    Object.fromEntries([...element.attributes].map(({ name, value }) => [name, value])),
  );
}

/** `{ path, name }` of the files below a folder, where `name` is the path from it. */
function filesBelow(folder, skips, name = "") {
  return fs.readdirSync(folder).flatMap((entry) => {
    const file = { path: join(folder, entry), name: join(name, entry) };
    if (skips(file)) return [];
    return fs.statSync(file.path).isDirectory() ? filesBelow(file.path, skips, file.name) : file;
  });
}

/** By name, each module's `level`, `sources` (`{ path, name, isTest }`) and `dependencies`. */
export function readIntellij(root) {
  const locate = (url) =>
    resolve(
      url
        .replace(/^\w+:\/\/|!\/$/g, "")
        .replace("$PROJECT_DIR$", root)
        .replace("$MODULE_DIR$", join(root, ".idea/modules")),
    );
  const libraries = new Map();
  const folder = join(root, ".idea/libraries");
  for (const file of fs.existsSync(folder) ? fs.readdirSync(folder) : []) {
    const xml = readXml(join(folder, file));
    const paths = (tag) => elements(xml.getElementsByTagName(tag)[0], "root").map(({ url }) => locate(url));
    libraries.set(elements(xml, "library")[0].name, { jar: paths("CLASSES")[0], attached: paths("SOURCES") });
  }
  const files = elements(readXml(join(root, ".idea/modules.xml")), "module").map(({ fileurl }) => locate(fileurl));
  const documents = files.map(readXml);
  const tags = ["content", "sourceFolder", "excludeFolder"];
  const marked = new Set(
    documents.flatMap((xml) => tags.flatMap((tag) => elements(xml, tag))).map(({ url }) => locate(url)),
  );
  const read = (xml) => ({
    level: elements(xml, "component")[0].LANGUAGE_LEVEL?.split("_").at(-1),
    sources: elements(xml, "sourceFolder")
      .filter(({ type }) => type === undefined)
      .flatMap(({ url, packagePrefix = "", isTestSource }) =>
        filesBelow(locate(url), ({ path }) => marked.has(path), packagePrefix.replaceAll(".", "/")).map((file) => ({
          ...file,
          isTest: isTestSource === "true",
        })),
      ),
    dependencies: elements(xml, "orderEntry")
      .filter(({ type, scope }) => (type === "module" || type === "library") && scope !== "RUNTIME")
      .map((entry) => ({
        ...(entry.type === "module" ? { module: entry["module-name"] } : libraries.get(entry.name)),
        isTest: entry.scope === "TEST",
        isExported: "exported" in entry,
      })),
  });
  return new Map(files.map((file, at) => [basename(file, ".iml"), read(documents[at])]));
}

/** As `readIntellij`, for all the projects that Eclipse's import would find. */
export function readEclipse(root) {
  const skips = ({ path }) => basename(path) === "buck-out" || fs.lstatSync(path).isSymbolicLink();
  const textOf = (parent, tag) => parent.getElementsByTagName(tag)[0].textContent;
  const descriptions = filesBelow(root, skips).filter(({ path }) => basename(path) === ".project");
  const directories = new Map(descriptions.map(({ path }) => [textOf(readXml(path), "name"), dirname(path)]));
  const inWorkspace = (path) => join(directories.get(path.split("/")[1]), ...path.split("/").slice(2));
  const modules = new Map();
  for (const [name, directory] of directories) {
    if (!fs.existsSync(join(directory, ".classpath"))) continue;
    const links = [...readXml(join(directory, ".project")).getElementsByTagName("link")]
      .filter((link) => textOf(link, "locationURI") !== "virtual:/virtual")
      .map((link) => {
        const uri = textOf(link, "locationURI").replace(
          /^(?:PARENT-(\d+)-)?PROJECT_LOC/,
          (_, up = 0) => `${"../".repeat(up)}.`,
        );
        const location = resolve(directory, decodeURIComponent(uri));
        assert.ok(relative(location, directory).startsWith(".."), `Eclipse refuses the link to ${location}`);
        return { name: textOf(link, "name"), location };
      });
    const module = { sources: [], dependencies: [] };
    for (const entry of readXml(join(directory, ".classpath")).getElementsByTagName("classpathentry")) {
      const [kind, path, sources, excluding] = ["kind", "path", "sourcepath", "excluding"].map((key) =>
        entry.getAttribute(key),
      );
      const isTest = elements(entry, "attribute").some((attribute) => attribute.name === "test");
      const use = { isTest, isExported: entry.getAttribute("exported") === "true" };
      if (kind === "con") module.level = /JavaSE-(?:1\.)?(\d+)/.exec(path)?.[1];
      if (kind === "lib") {
        module.dependencies.push({ ...use, jar: inWorkspace(path), attached: sources ? [inWorkspace(sources)] : [] });
      }
      if (kind !== "src") continue;
      if (path.startsWith("/")) {
        module.dependencies.push({ ...use, module: path.slice(1) });
        continue;
      }
      const isExcluded = picomatch(excluding?.split("|").map((each) => each.replace(/\/$/, "/**")) ?? [], {
        dot: true,
      });
      const link = links.find((each) => each.name.split("/")[0] === path);
      const prefix = link ? relative(path, link.name) : "";
      const files = filesBelow(link?.location ?? join(directory, path), (file) => isExcluded(file.name), prefix);
      module.sources.push(...files.map((file) => ({ ...file, isTest })));
    }
    modules.set(name, module);
  }
  return modules;
}

/** Compiles each module's production code, and then its tests. Returns the names of the sources, sorted. */
export function compileModules(modules, scratch) {
  const outputs = new Map();
  const compiled = [];
  const classpathOf = (name, isTest, isOwn, seen) =>
    modules.get(name).dependencies.flatMap((dependency) => {
      const { module, jar, attached } = dependency;
      if ((dependency.isTest && !isTest) || !(isOwn || dependency.isExported) || seen.has(module)) return [];
      if (module === undefined) {
        for (const path of [jar, ...attached]) assert.ok(fs.existsSync(path), `${path} leads nowhere`);
        return jar;
      }
      const classes = [compile(module, false), ...(isTest ? [compile(module, true)] : [])];
      return [...classes, ...classpathOf(module, isTest, false, seen.add(module))];
    });
  const compile = (name, isTest) => {
    const key = `${name} ${isTest}`;
    if (outputs.has(key)) return outputs.get(key);
    const output = fs.mkdtempSync(join(scratch, "classes-"));
    outputs.set(key, output);
    const { sources, level } = modules.get(name);
    const files = sources.filter((file) => file.isTest === isTest && file.name.endsWith(".java"));
    if (files.length === 0) return output;
    const classpath = [isTest ? compile(name, false) : output, ...classpathOf(name, isTest, true, new Set([name]))];
    const flags = ["-proc:none", "-encoding", "UTF-8", ...(level ? ["--release", level] : [])];
    execFileSync("javac", [...flags, "-d", output, "-cp", classpath.join(":"), ...files.map(({ path }) => path)], {
      env: { ...process.env, ...QUICK_JVM },
      encoding: "utf8",
      stdio: "pipe",
    });
    // javac accepts a file in any folder, and an IDE only in that of its package.
    for (const file of files) {
      assert.ok(fs.existsSync(join(output, file.name.replace(/java$/, "class"))), `${file.name} is not in its package`);
      compiled.push(file.name);
    }
    return output;
  };
  for (const name of modules.keys()) for (const isTest of [false, true]) compile(name, isTest);
  return compiled.sort();
}
