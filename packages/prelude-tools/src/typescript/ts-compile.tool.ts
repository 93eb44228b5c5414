// The helper of the TypeScript rules: runs the project's tsc on one target, among its dependencies' declarations.

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, isAbsolute, join, normalize, relative } from "node:path";
import { runTool } from "../tool.ts";
import { addLayers, copyInto, type ScriptOrigin, type TreeLayer } from "./tree.ts";

// Makes a package.json that names TypeScript sources name what they compile to.

const ENTRY_FIELDS = ["main", "module", "bin", "exports", "imports", "types", "typings"];
const SOURCE_SUFFIX = /(?<!\.d)\.([cm]?)tsx?$/;

function needsCompiling(path: string): boolean {
  return SOURCE_SUFFIX.test(path);
}

function compiledManifest(path: string, text: string): string {
  try {
    const manifest = JSON.parse(text.replace(/^\uFEFF/, ""));
    for (const field of ENTRY_FIELDS) manifest[field] = compiledEntry(manifest[field]);
    return `${JSON.stringify(manifest, null, 2)}\n`;
  } catch (error) {
    throw new Error(`${path} is not a JSON object: ${error instanceof Error ? error.message : error}`);
  }
}

/** `afterStar` is added to a target that ends in `*`. */
function compiledEntry(entry: unknown, afterStar = ""): unknown {
  if (typeof entry === "string") return entry.endsWith("*") ? entry + afterStar : entry.replace(SOURCE_SUFFIX, ".$1js");
  if (Array.isArray(entry)) return entry.map((item) => compiledEntry(item, afterStar));
  if (typeof entry !== "object" || entry === null) return entry;
  const compiled = Object.entries(entry).map(([key, value]) => [key, compiledEntry(value, afterStar)]);
  // tsc leaves the `.ts` of `import "pkg/a.ts"`, so a pattern such as "./*" needs a twin that maps it.
  const twins = Object.entries(entry)
    .filter(([key, value]) => key.endsWith("*") && JSON.stringify(value).includes('*"'))
    .map(([key, value]) => [`${key}.ts`, compiledEntry(value, ".js")]);
  return Object.fromEntries([...twins, ...compiled]);
}

interface PlacedFile {
  readonly file: string;
  /** Its place in the project's layout. */
  readonly path: string;
}

interface CompileRequest {
  /** The target's package. */
  readonly directory: string;
  readonly srcs: readonly PlacedFile[];
  /** The tsconfig, then the files that it extends. */
  readonly configs: readonly PlacedFile[];
  readonly layers: readonly TreeLayer[];
  readonly js: string;
  readonly types: string;
  /** See `ScriptOrigin` in `tree.ts`. */
  readonly origins: string;
}

const DEFAULT_OPTIONS = { strict: true, target: "es2022", module: "nodenext", skipLibCheck: true };
const DECLARATION = /\.d\.[cm]?ts$/;
const EMITTED = "TSFILE: ";
const SCRIPT = /\.[cm]?jsx?$/;
const MAP_COMMENT = /(?<![^\n])\/\/# sourceMappingURL=(.*)$/;

runTool<CompileRequest>((request) => {
  const { srcs, js, types } = request;
  const stage = realpathSync(mkdtempSync(join(tmpdir(), "ts-")));
  for (const { file, path } of [...srcs, ...request.configs]) {
    copyInto(stage, path, file);
    if (basename(path) === "package.json") {
      writeFileSync(join(stage, path), compiledManifest(path, readFileSync(file, "utf8")));
    }
  }
  addLayers(stage, request.layers);

  const { written, hasOwnMaps } = srcs.some(({ path }) => isTypeScript(path))
    ? compile(stage, request)
    : { written: [], hasOwnMaps: false };
  writeFileSync(request.origins, JSON.stringify(originsOf(stage, srcs, written)));
  const emitted = hasOwnMaps ? written : withoutMaps(stage, written);
  for (const output of [js, types]) mkdirSync(output, { recursive: true });
  for (const path of [...emitted, ...srcs.map(({ path }) => path).filter((path) => !needsCompiling(path))]) {
    if (!DECLARATION.test(path)) copyInto(js, path, join(stage, path));
    if (DECLARATION.test(path) || path.endsWith(".json")) copyInto(types, path, join(stage, path));
  }
});

function isTypeScript(path: string): boolean {
  return needsCompiling(path) || DECLARATION.test(path);
}

function originsOf(stage: string, srcs: readonly PlacedFile[], written: readonly string[]): [string, ScriptOrigin][] {
  const scripts = new Set(written);
  return srcs.flatMap((placed): [string, ScriptOrigin][] => {
    const [source, path] = [placed.file, placed.path].map(normalize);
    if (source.startsWith("buck-out/")) return [];
    if (SCRIPT.test(path)) return [[path, { source }]];
    const script = [path.replace(/ts(x?)$/, "js$1"), path.replace(/tsx$/, "js")].find((each) => scripts.has(each));
    if (!needsCompiling(path) || !script) return [];
    const read = (name: string): string => readFileSync(join(stage, name), "utf8");
    const inline = MAP_COMMENT.exec(read(script))?.[1].split("base64,")[1];
    const { names, mappings } = JSON.parse(inline ? Buffer.from(inline, "base64").toString() : read(`${script}.map`));
    const sourcesContent = [read(path).replace(/^\ufeff/, "")];
    return [[script, { source, map: { version: 3, sources: [basename(path)], sourcesContent, names, mappings } }]];
  });
}

/** Leaves the files as they would be if bk had not asked for source maps. */
function withoutMaps(stage: string, written: readonly string[]): string[] {
  for (const script of written.filter((path) => SCRIPT.test(path)).map((path) => join(stage, path))) {
    writeFileSync(script, readFileSync(script, "utf8").replace(MAP_COMMENT, ""));
  }
  return written.filter((path) => !path.endsWith(".map"));
}

/** Only tsc can tell, since the option may come from any file that the config extends. */
function asksForMaps(stage: string, tsc: readonly string[], { configs }: CompileRequest): boolean {
  if (!configs.some(({ file }) => /sourceMap|extends/i.test(readFileSync(file, "utf8")))) return false;
  const { status, stdout } = spawnSync(process.execPath, [...tsc, "--showConfig"], { cwd: stage, encoding: "utf8" });
  const options = status === 0 ? JSON.parse(stdout).compilerOptions : undefined;
  return Boolean(options?.sourceMap || options?.inlineSourceMap);
}

/** `written` are the paths of the files that tsc wrote, each beside its source. */
function compile(stage: string, request: CompileRequest): { written: string[]; hasOwnMaps: boolean } {
  const modules = moduleDirectories(stage, request.directory);
  const compiler = modules.map((directory) => join(directory, "typescript")).find((path) => existsSync(path));
  if (!compiler) {
    throw new Error("the compiler is missing: add an npm_packages target that has `typescript` to `dev_deps`");
  }
  const project = writeConfig(stage, request, modules, compiler);
  const tsc = [join(compiler, "bin/tsc"), "--project", project];
  const hasOwnMaps = asksForMaps(stage, tsc, request);
  const args = [
    ...tsc,
    ...(hasOwnMaps ? [] : ["--sourceMap"]),
    "--pretty",
    "false",
    "--listFiles",
    "--listEmittedFiles",
  ];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: stage,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });

  const lines = stdout.split("\n");
  const messages = lines.filter((line) => !isAbsolute(line) && !line.startsWith(EMITTED)).join("\n") + stderr;
  if (status !== 0) throw new Error(messages.replaceAll(`${stage}/`, "").trim() || "tsc failed without a message");
  refuseUndeclared(lines.filter(isAbsolute), stage, request.layers);
  const written = lines.filter((line) => line.startsWith(EMITTED));
  return { written: written.map((line) => relative(stage, line.slice(EMITTED.length))), hasOwnMaps };
}

/** Nearest first. */
function moduleDirectories(stage: string, directory: string): string[] {
  const parts = directory.split("/");
  return [...parts, ""].map((_, up) => join(stage, ...parts.slice(0, parts.length - up), "node_modules"));
}

function writeConfig(stage: string, request: CompileRequest, modules: readonly string[], compiler: string): string {
  const { version } = JSON.parse(readFileSync(join(compiler, "package.json"), "utf8"));
  const [major, minor] = version.split(".").map(Number);
  if (major < 5) throw new Error(`bk needs TypeScript 5 or later, but the lock file has ${version}`);
  const [own] = request.configs;
  const defaults = join(stage, "tsconfig.bk-defaults.json");
  const typeRoots = modules.map((directory) => join(directory, "@types"));
  writeFileSync(defaults, JSON.stringify({ compilerOptions: { typeRoots, ...(own ? {} : DEFAULT_OPTIONS) } }));

  const config = {
    extends: own ? [defaults, join(stage, own.path)] : defaults,
    files: request.srcs.filter(({ path }) => isTypeScript(path)).map(({ path }) => join(stage, path)),
    include: [],
    compilerOptions: {
      noEmit: false,
      emitDeclarationOnly: false,
      declaration: true,
      declarationMap: false,
      allowJs: false,
      checkJs: false,
      rootDir: stage,
      outDir: stage,
      declarationDir: stage,
      composite: false,
      incremental: false,
      tsBuildInfoFile: null,
      ...(major > 5 || minor >= 7 ? { rewriteRelativeImportExtensions: true } : {}),
    },
  };
  const path = join(stage, request.directory, "tsconfig.bk.json");
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(config));
  return path;
}

/** The stage is inside the project, so tsc can climb to a node_modules that npm made. A result from that could go stale. */
function refuseUndeclared(read: readonly string[], stage: string, layers: readonly TreeLayer[]): void {
  const installations = new Set(layers.flatMap(({ npm }) => npm.map(({ tree }) => tree)));
  const allowed = [stage, ...[...installations].map((tree) => realpathSync(tree))];
  const stray = read.find((path) => !allowed.some((directory) => path.startsWith(`${directory}/`)));
  if (stray) throw new Error(`tsc read ${relative(".", stray)}, which no target in \`deps\` or \`dev_deps\` provides`);
}
