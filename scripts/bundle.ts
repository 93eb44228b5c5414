// Bundles the sources into dist/, unless it is up to date.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import type { BuildOptions, OutputFile, Plugin } from "esbuild";
import { packageFiles, ROOT } from "./repository.ts";

const STAMP = join(ROOT, "dist", ".sources");
/** `.js` when bk builds itself: the sources have then been compiled, and so has this file. */
const SOURCE = extname(import.meta.filename);

interface Published {
  /** Only its last part counts. */
  readonly path: string;
  readonly contents: string | Uint8Array;
}

const BUNDLE_OPTIONS = {
  absWorkingDir: ROOT,
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  write: false,
  platform: "node",
  format: "cjs",
  target: "node20.19",
  // `import()` would start Node's module loader, which costs tens of milliseconds; this turns it into `require`.
  supported: { "dynamic-import": false },
  logOverride: { "empty-import-meta": "silent" },
} as const satisfies BuildOptions;

/** Every daemon needs these at once. Inside its bundle they come from the code cache, and need no search. */
const BUNDLED_LIBRARIES = ["@xmldom/xmldom", "picomatch", "pino", "protobufjs", "ws"];
/** Only one lazy bundle needs these, and their own libraries come with code for other runtimes that bk need not install. */
const UNINSTALLED_LIBRARIES = ["tar-stream"];
/** Native helpers that `ws` uses if they happen to be installed. */
const OPTIONAL_LIBRARIES = ["bufferutil", "utf-8-validate"];

/** Makes `import("./name.lazy.ts")` load the bundle of that file, and leaves most libraries in node_modules. */
const boundaries: Plugin = {
  name: "boundaries",
  setup(build) {
    build.onResolve({ filter: /\.lazy\.[jt]s$/ }, ({ kind, path }) =>
      kind === "dynamic-import" ? { path: `./${basename(path, SOURCE)}.cjs`, external: true } : undefined,
    );
    // `ws` loads these for its client and for compression, neither of which the daemon uses.
    build.onResolve({ filter: /^(https|tls|zlib)$/ }, ({ path, importer }) =>
      importer.includes("/node_modules/ws/") ? { path, namespace: "unused" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "module.exports = {};" }));
    build.onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const isForLibrary = importer.includes("/node_modules/") && !importer.includes("/node_modules/@bk/");
      const isBundled = isForLibrary
        ? !OPTIONAL_LIBRARIES.includes(path)
        : [...BUNDLED_LIBRARIES, ...UNINSTALLED_LIBRARIES].includes(path);
      return isBundled || path.startsWith("@bk/") ? undefined : { path, external: true };
    });
  },
};

export async function bundle(): Promise<void> {
  const sources = [SOURCE, ".css"].flatMap((suffix) => packageFiles("src", suffix));
  // Some libraries are inside the bundles, and npm rewrites this file whenever it installs one.
  const installed = [join(ROOT, "node_modules", ".package-lock.json")].filter(existsSync);
  const stamp = describeFiles([...sources, ...installed, import.meta.filename, join(ROOT, "package.json")]);
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === stamp) return;
  await bundleInto(ROOT);
  writeFileSync(STAMP, stamp);
}

/** Writes the bundles of the installation in that directory. */
export async function bundleInto(installation: string): Promise<void> {
  const sources = packageFiles("src", SOURCE);
  const { version, dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const daemon = await bundleEntries({
    daemon: `packages/daemon/src/server/boot${SOURCE}`,
    server: `packages/daemon/src/server/main${SOURCE}`,
    offline: `packages/daemon/src/server/offline${SOURCE}`,
    ...entriesAmong(sources, "daemon"),
    // Either side may load these, and a change to what the daemon loads must replace it.
    ...entriesAmong(sources, "ecosystems"),
  });
  const build = `${version}+${digest([JSON.stringify(dependencies), ...daemon.files.map(({ contents }) => contents)])}`;
  const client = await bundleEntries(
    { ...entriesAmong(sources, "client"), client: `packages/client/src/main${SOURCE}` },
    { BK_VERSION: JSON.stringify(version), BK_BUILD: JSON.stringify(build) },
  );
  // A bundle's code cache is named after its first line.
  const stamped = [...daemon.files, ...client.files].map(({ path, text }) => ({
    path,
    contents: `// ${digest([text])}\n${toAscii(text)}`,
  }));
  publish(join(installation, "prelude", "tools", "dist"), await bundlePreludeTools(sources));
  publish(join(installation, "dist"), [
    ...stamped,
    licensesOf([...daemon.inputs, ...client.inputs]),
    ...(await bundlePages(sources)),
  ]);
}

/** esbuild escapes only strings. One other such character makes reading the bundle three times as slow. */
function toAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function describeFiles(paths: readonly string[]): string {
  return digest(paths.map((path) => `${path} ${statSync(path).mtimeMs}\n`));
}

function digest(parts: readonly (string | Uint8Array)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part), createHash("sha256"))
    .digest("hex")
    .slice(0, 16);
}

/** Each `*.worker.ts` and `*.lazy.ts` is a bundle of its own. */
function entriesAmong(sources: readonly string[], packageName: string): Record<string, string> {
  const folder = join(ROOT, "packages", packageName);
  const entries = sources.filter((path) => path.startsWith(folder) && /\.(worker|lazy)\.[jt]s$/.test(path));
  return Object.fromEntries(entries.map((path) => [basename(path, SOURCE), path]));
}

async function bundleEntries(
  entryPoints: Record<string, string>,
  define: Record<string, string> = {},
): Promise<{ files: OutputFile[]; inputs: string[] }> {
  const esbuild = await import("esbuild");
  const { outputFiles, metafile } = await esbuild.build({
    ...BUNDLE_OPTIONS,
    entryPoints,
    define,
    plugins: [boundaries],
    metafile: true,
  });
  return { files: outputFiles, inputs: Object.keys(metafile.inputs) };
}

/** Each `*.page.ts` is the script of a page, with the style sheets that it imports beside it. */
async function bundlePages(sources: readonly string[]): Promise<OutputFile[]> {
  const esbuild = await import("esbuild");
  const entryPoints = sources.filter((path) => path.endsWith(`.page${SOURCE}`));
  const options = { absWorkingDir: ROOT, outdir: "dist", entryNames: "[name]", bundle: true, minify: true };
  return (await esbuild.build({ ...options, entryPoints, format: "iife", write: false })).outputFiles;
}

/** Each `*.tool.ts` is a helper of the prelude. It holds its libraries, since it is all that its action may read. */
async function bundlePreludeTools(sources: readonly string[]): Promise<Published[]> {
  const esbuild = await import("esbuild");
  const tools = sources.filter((path) => path.endsWith(`.tool${SOURCE}`));
  const { outputFiles, metafile } = await esbuild.build({
    ...BUNDLE_OPTIONS,
    entryPoints: Object.fromEntries(tools.map((path) => [basename(path, `.tool${SOURCE}`), path])),
    // Drops the comments that say where each library was installed, so that all installations share action keys.
    minifyWhitespace: true,
    preserveSymlinks: true,
    loader: { ".wasm": "binary" },
    metafile: true,
  });
  return [...outputFiles, licensesOf(Object.keys(metafile.inputs))];
}

/** The notices of the libraries that these files belong to, which must travel with their code. */
function licensesOf(files: readonly string[]): Published {
  const foreign = files.filter((file) => !file.includes("node_modules/@bk/"));
  const libraries = new Set(foreign.flatMap((file) => file.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const notices = [...libraries].sort().map((library) => {
    const read = (file: string): string => readFileSync(join(ROOT, library, file), "utf8");
    const { name, license } = JSON.parse(read("package.json"));
    const texts = readdirSync(join(ROOT, library)).filter((file) => /licen[cs]e/i.test(file));
    return [`${name} (${license})`, ...texts.map(read)].join("\n\n");
  });
  return { path: "LICENSES.txt", contents: notices.join("\n\n") };
}

/** Renames each file into place, since tests that run in parallel may bundle, and run bk, at the same time. */
function publish(directory: string, files: readonly Published[]): void {
  mkdirSync(directory, { recursive: true });
  for (const { path: name, contents } of files) {
    const path = join(directory, basename(name));
    writeFileSync(`${path}.${process.pid}`, contents);
    renameSync(`${path}.${process.pid}`, path);
  }
  const current = new Set(files.map(({ path }) => basename(path)));
  for (const name of readdirSync(directory)) {
    if (/\.(cjs|cache)$/.test(name) && !current.has(name)) rmSync(join(directory, name), { force: true });
  }
}
