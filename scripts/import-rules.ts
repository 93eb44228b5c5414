// Which part of the source may import which.

import { posix } from "node:path";

/** A folder of the daemon may import those in the rows above its own. */
const DAEMON_LAYERS = [
  ["general"],
  ["graph"],
  ["events"],
  ["files"],
  ["store"],
  ["project"],
  ["loading"],
  ["configuration"],
  ["analysis"],
  ["plans"],
  ["remote"],
  ["execution"],
  ["query"],
  ["bxl", "ide"],
  ["commands"],
  ["server", "lsp"],
].map((row) => row.map((folder) => `daemon/${folder}`));

const SHARED = ["diagnostics", "formats", "network", "protocol", "starlark"];

const ALLOWED_IMPORTS = new Map<string, readonly string[]>([
  ["diagnostics", []],
  ["network", []],
  ["formats", ["diagnostics"]],
  ["prelude-tools", ["formats"]],
  ["protocol", ["diagnostics"]],
  ["starlark", ["diagnostics"]],
  // An importer and a helper of the prelude may have to read a file in the same way.
  ["ecosystems", [...SHARED, "prelude-tools"]],
  ["client", [...SHARED, "ecosystems"]],
  ...DAEMON_LAYERS.flatMap((row, index) =>
    row.map((folder): [string, string[]] => [
      folder,
      // The first two know nothing of builds.
      index <= 1
        ? ["diagnostics", "daemon/general"]
        : [...SHARED, "ecosystems", ...DAEMON_LAYERS.slice(0, index).flat()],
    ]),
  ),
]);

const SPECIFIER = /(?:\bfrom |^import |\bimport\(|\brequire\()"((?:\.|@bk\/)[^"]*)"/g;

/** One message for each forbidden import. `file` is relative to the repository. */
export function checkImports(file: string, text: string): string[] {
  const importer = partOf(file);
  const allowed = ALLOWED_IMPORTS.get(importer);
  if (!allowed) return [`${file}: ${importer} is not listed in scripts/import-rules.ts`];
  return text.split("\n").flatMap((line, index) =>
    [...line.matchAll(SPECIFIER)]
      .flatMap(([, specifier]) => {
        const path = pathOf(file, specifier);
        const imported = partOf(path);
        if (imported !== importer && !allowed.includes(imported)) return `${importer} may not import ${imported}`;
        return checkEcosystem(file, path) ?? [];
      })
      .map((problem) => `${file}:${index + 1}: ${problem}`),
  );
}

/** An ecosystem's folder is imported only from within, and by the files that stand beside the folders. */
function checkEcosystem(file: string, imported: string): string | undefined {
  const [own, other] = [file, imported].map((path) => /^packages\/ecosystems\/src\/([^/]+)\//.exec(path)?.[1]);
  if (!other || own === other) return undefined;
  if (own) return `ecosystems/${own} may not import ecosystems/${other}`;
  if (partOf(file) === "ecosystems") return undefined;
  return `${partOf(file)} may not import ecosystems/${other}: use a hook of packages/ecosystems/src/index.ts`;
}

function pathOf(importer: string, specifier: string): string {
  if (specifier.startsWith(".")) return posix.join(posix.dirname(importer), specifier);
  const path = specifier.replace(/^@bk\/([^/]+)/, "packages/$1/src");
  return path.endsWith("/src") ? `${path}/index.ts` : path;
}

/** A package, or a folder of the daemon. */
function partOf(path: string): string {
  const [top, name, , folder] = path.split("/");
  if (top !== "packages") return top;
  return name === "daemon" && folder ? `daemon/${folder}` : name;
}

/** Leaves the imports that run when the file loads. */
export function withoutTypeImports(text: string): string {
  return text.replace(/^(?:import|export) type [^;=]* from "[^"]*";|\bimport\("[^"]*"\)/gm, "");
}

/** One message for each circle of imports among these files. Paths are as for `checkImports`. */
export function findCircles(texts: ReadonlyMap<string, string>): string[] {
  const circles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, trail: readonly string[]): void => {
    if (trail.includes(file)) circles.push(`${[...trail.slice(trail.indexOf(file)), file].join(" imports ")}`);
    if (trail.includes(file) || done.has(file)) return;
    for (const [, specifier] of texts.get(file)?.matchAll(SPECIFIER) ?? [])
      visit(pathOf(file, specifier), [...trail, file]);
    done.add(file);
  };
  for (const file of texts.keys()) visit(file, []);
  return circles;
}
