// How each language's tools say that a header or module is missing, and which targets have one. It goes by the names of
// attributes, which bk's prelude shares with Meta's, so no target has to be analysed.

import { posix } from "node:path";
import type { DeclaredFile, KnownTarget } from "./known-targets.ts";

export interface Missing {
  readonly name: string;
  /** The ways to find a target that has it. The first to find any counts. */
  readonly searches: readonly Search[];
  /** Whether the file that needs it is a header which this library exports. */
  isNeededByUsersOf?(library: KnownTarget): boolean;
}

/** `true` if it is enough to depend on the target, or else words for what more it takes. */
export type Search = (target: KnownTarget) => boolean | string;

const HEADER = /^(.+?):\d+(?::\d+)?: fatal error: (?:'(.+)' file not found|(.+): No such file or directory)$/gm;
const CRATE = /(?:unresolved imports?|can't find crate for|crate or module|unlinked crate|module or crate) `(\w+)/g;
const GO_PACKAGE = /`(\S+)` cannot be imported: it is neither|could not import (\S+)/g;
/** The message, the line of source, a caret, and for a symbol two more lines. */
const JAVA_ERROR =
  /^(.+\.java):\d+: error: (?:package (\S+) does not exist|cannot find symbol)\n(.*)\n.*(?:\n +symbol: +(?:class|variable) (\w+)(?:\n +location: package (\S+))?)?/gm;
const SCRIPT = /^(.+?)\(\d+,\d+\): error TS\d+: Cannot find module[^']*'([^']+)'/gm;
const SCRIPT_EXTENSION = /(\.d)?\.[cm]?[jt]sx?$/;
const PYTHON_ERROR = /(?:No module named '([\w.]+)'|cannot import name '(\w+)' from '([\w.]+)')/g;
const PYTHON_IMPORT = /^[> ]+(?:from ([\w.]+) import \(?(\w+)?|import ([\w.]+))/gm;

export function missingForCompiler(output: string): Missing[] {
  return [
    ...Array.from(output.matchAll(HEADER), ([, includer, quoted, bare]) => header(quoted ?? bare, includer)),
    ...Array.from(output.matchAll(CRATE), ([, name]) => crate(name)),
    ...Array.from(output.matchAll(GO_PACKAGE), ([, own, plain]) => goPackage(own ?? plain)),
    ...Array.from(output.matchAll(JAVA_ERROR), javaName).flat(),
    ...Array.from(output.matchAll(SCRIPT), ([, importer, name]) => script(name, importer)),
  ];
}

/** Python has no compiler to notice. It names only the first part that it misses, and the traceback has the rest. */
export function missingForTest(output: string): Missing[] {
  const imports = [...output.matchAll(PYTHON_IMPORT)];
  return Array.from(output.matchAll(PYTHON_ERROR), ({ 1: missed, 2: member, 3: parent, index }) => {
    const name = missed ?? `${parent}.${member}`;
    const [, from, imported, plain] = imports.findLast((each) => each.index < index) ?? [];
    const written = [`${from}.${imported}`, from, plain].filter((each) => `${each}.`.startsWith(`${name}.`));
    return pythonModule(written.length > 0 ? written : [name]);
  });
}

function header(name: string, includer: string): Missing {
  const inTree = (target: KnownTarget, attribute: string): DeclaredFile[] => {
    const namespace = target.text("header_namespace") ?? target.label.pkg.path;
    return target.files(attribute).map((file) => ({ ...file, name: posix.join(namespace, file.name) }));
  };
  const exported = (target: KnownTarget): DeclaredFile[] => {
    const attributes = ["public_include_directories", "public_system_include_directories", "header_dirs"];
    const directories = attributes.flatMap((attribute) => target.texts(attribute));
    const raw = [...target.files("raw_headers"), ...target.files("header_dirs"), ...target.files("exported_headers")];
    const inDirectories = directories.flatMap((directory) =>
      raw.map((file) => ({ ...file, name: posix.relative(`/${directory}`, `/${file.name}`) })),
    );
    return [...inTree(target, "exported_headers"), ...inDirectories];
  };
  const isIt = (file: DeclaredFile): boolean => file.name === name;
  return {
    name,
    searches: [
      (target) => exported(target).some(isIt),
      (target) =>
        target.has("exported_headers") && inTree(target, "headers").some(isIt) && "move it to `exported_headers` there",
      (target) => {
        const longer = exported(target).find((file) => file.name.endsWith(`/${name}`) && !file.name.startsWith(".."));
        return longer !== undefined && `include it as "${longer.name}"`;
      },
    ],
    isNeededByUsersOf: (library) =>
      exported(library).some(
        (file) => includer.endsWith(`/__headers__/${file.name}`) || posix.normalize(includer) === file.path,
      ),
  };
}

function crate(name: string): Missing {
  // Cargo's variants of a crate have longer names than the one that is meant.
  const isLibrary = ({ ruleName, label }: KnownTarget): boolean =>
    ruleName.endsWith("rust_library") && !/-for-(host|tests)/.test(label.name);
  const crateOf = (target: KnownTarget): string => (target.text("crate") ?? target.label.name).replaceAll("-", "_");
  return { name, searches: [(target) => isLibrary(target) && crateOf(target) === name] };
}

function goPackage(name: string): Missing {
  const pathOf = (target: KnownTarget): string =>
    target.text("package_name") ?? (target.label.pkg.path || target.label.name);
  return {
    name,
    searches: [(target) => /^go_(library|module_package)$/.test(target.ruleName) && pathOf(target) === name],
  };
}

function javaName([, file, missed, line, symbol, location]: RegExpMatchArray): Missing[] {
  const container = missed ?? location;
  const member = symbol ?? /^\.([A-Z]\w*)/.exec(line.split(missed)[1] ?? "")?.[1];
  const parts = [...(container?.split(".") ?? []), ...(member ? [member] : [])];
  // `package a.Outer does not exist`, for a nested class.
  const classAt = parts.findIndex((part) => /^[A-Z]/.test(part));
  const [className, pkg] = classAt < 0 ? [undefined, parts] : [parts[classAt], parts.slice(0, classAt)];
  if (!className && !container) return [];
  const declaredBy = (text: string): string => /^\s*package\s+([\w.]+)/m.exec(text)?.[1] ?? "";
  const hasSource = (target: KnownTarget, { name, path }: DeclaredFile): boolean => {
    if (!className) return `/${posix.dirname(path ?? name)}`.endsWith(`/${pkg.join("/")}`);
    if (posix.basename(name) !== `${className}.java`) return false;
    const wanted = pkg.length > 0 ? pkg.join(".") : declaredBy(target.read(file));
    return path === undefined || declaredBy(target.read(path)) === wanted;
  };
  // A zip holds the names of its files as they are.
  const entry = [...pkg, className ? `${className}.class` : ""].join("/");
  const search: Search = (target) =>
    /^(java|android|kotlin)_library$/.test(target.ruleName)
      ? target.files("srcs").some((each) => hasSource(target, each))
      : pkg.length > 0 && target.files("binary_jar").some(({ path }) => target.read(path).includes(entry));
  return [{ name: [...pkg, ...(className ? [className] : [])].join("."), searches: [search] }];
}

function script(name: string, importer: string): Missing {
  const stem = posix.join(posix.dirname(importer), name).replace(SCRIPT_EXTENSION, "");
  const [packageName] = /^(@[^/]+\/)?[^/]+/.exec(name) ?? [name];
  const hasIt = (target: KnownTarget, { name: own, path }: DeclaredFile): boolean =>
    name.startsWith(".")
      ? [stem, `${stem}/index`].includes((path ?? posix.join(target.directory, own)).replace(SCRIPT_EXTENSION, ""))
      : posix.basename(own) === "package.json" && /"name"\s*:\s*"(.*?)"/.exec(target.read(path))?.[1] === packageName;
  const locks = (target: KnownTarget): boolean =>
    target.files("lockfile").some(({ path }) => target.read(path).includes(`"node_modules/${packageName}"`));
  return {
    name,
    searches: [
      (target) => target.ruleName === "ts_library" && target.files("srcs").some((file) => hasIt(target, file)),
      (target) => target.ruleName === "npm_packages" && locks(target),
    ],
  };
}

/** `names` are what the import may mean, the longest first. */
function pythonModule(names: readonly string[]): Missing {
  const name = names.at(-1) ?? "";
  const modulesOf = (target: KnownTarget): string[] => {
    const base = target.text("base_module")?.replaceAll(".", "/") ?? target.label.pkg.path;
    const files = target.ruleName === "python_library" ? target.files("srcs") : [];
    return files.map((file) =>
      posix
        .join(base, file.name)
        .replace(/(\/__init__)?\.py$/, "")
        .replaceAll("/", "."),
    );
  };
  const isInstalled = ({ ruleName, label }: KnownTarget): boolean =>
    /^(uv_package|prebuilt_python_library)$/.test(ruleName) && label.name.replaceAll("-", "_") === name.split(".")[0];
  return {
    name: names[0],
    searches: [
      ...names.map(
        (each): Search =>
          (target) =>
            modulesOf(target).includes(each),
      ),
      (target) => isInstalled(target) || modulesOf(target).some((module) => module.startsWith(`${name}.`)),
    ],
  };
}
