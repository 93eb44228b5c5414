// Makes a package.json that names TypeScript sources name what they compile to.

const ENTRY_FIELDS = ["main", "module", "bin", "exports", "imports", "types", "typings"];
const SOURCE_SUFFIX = /(?<!\.d)\.([cm]?)tsx?$/;

export function isCompiled(path: string): boolean {
  return SOURCE_SUFFIX.test(path);
}

export function compiledManifest(path: string, text: string): string {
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
