// The packages that `allowScripts` in package.json names. Not every npm that can read the lock file heeds that field.

export type AllowScripts = Readonly<Record<string, unknown>>;
export type LockedPackages = Readonly<Record<string, { readonly name?: string; readonly resolved?: string }>>;

const FROM_REGISTRY = /^((?:@[^@/:]+\/)?[^@/:]+)(@[^:/]*)?$/;

/** As arguments of `npm rebuild`, which knows an alias only by its own name, and takes no URL. */
export function allowedPackages(allowScripts: AllowScripts, packages: LockedPackages): string[] {
  const keys = Object.keys(allowScripts).filter((key) => allowScripts[key] === true);
  const installed = Object.entries(packages).filter(([path]) => path.includes("node_modules/"));
  return keys.flatMap((key) => {
    const [, wanted, versions] = FROM_REGISTRY.exec(key) ?? [];
    return installed.flatMap(([path, { name, resolved = "" }]) => {
      const folder = path.replace(/.*node_modules\//, "");
      if (!(wanted ? wanted === (name ?? folder) : isSource(key, resolved))) return [];
      return versions ? folder + versions : `./${path}`;
    });
  });
}

/** A key may leave out or shorten a commit, and name a repository as `github:owner/name`. */
function isSource(key: string, resolved: string): boolean {
  if (!resolved.startsWith("git")) return key.replace(/^file:\.\//, "file:") === resolved;
  const [[repository, commit = ""], [locked, lockedCommit = ""]] = [key, resolved].map((url) =>
    url
      .replace(/^github:|^(?=[\w.-]+\/)/, "github.com/")
      .replace(/^gitlab:/, "gitlab.com/")
      .replace(/^bitbucket:/, "bitbucket.org/")
      .replace(/^[\w+]+:\/\/([^/@]*@)?|\.git(?=#|$)/g, "")
      .split("#"),
  );
  return repository === locked && lockedCommit.startsWith(commit);
}
