// Which package manager a workspace has, and what bk reads of its lock file. The manager itself does the installing.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { commandIn, joinPaths, placeOfText } from "../manifests.ts";
import { DEPENDENCY_FIELDS, type Files, MANIFEST, parseYaml, placeOfKey, readJson, readManifest } from "./formats.ts";

export const PNPM_SETTINGS = "pnpm-workspace.yaml";

const LOCK_FILES: Readonly<Record<string, string>> = {
  "pnpm-lock.yaml": "pnpm",
  "npm-shrinkwrap.json": "npm",
  "package-lock.json": "npm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
};
const TITLES: Readonly<Record<string, string>> = { yarn: "Yarn", bun: "Bun" };

export interface Manager {
  readonly name: "pnpm" | "npm";
  /** From the workspace. */
  readonly lockFile: string;
}

/** Paths start from the workspace. */
export interface Lock {
  /** The directory that a package's dependency is a link to. */
  linkOf(directory: string, name: string): string | undefined;
  /** The archives and directories that are installed by copying. */
  readonly copied: readonly string[];
}

export function lockFilesIn(files: Files, directory: string): string[] {
  return Object.keys(LOCK_FILES).filter((name) => files.text(joinPaths(directory, name)) !== undefined);
}

/** `packageManager` decides, or else the lock file that there is. */
export function managerOf(files: Files, directory: string): Manager {
  const manifest = joinPaths(directory, MANIFEST);
  const named = `${readManifest(files, directory)?.packageManager ?? ""}`.split("@")[0];
  const locks = lockFilesIn(files, directory);
  const hasPnpmSettings = files.text(joinPaths(directory, PNPM_SETTINGS)) !== undefined;
  const name = named || LOCK_FILES[locks[0]] || (hasPnpmSettings ? "pnpm" : "npm");
  const place = placeOfKey(files, manifest, ["packageManager"]);
  if (name !== "pnpm" && name !== "npm") {
    const evidence = named ? `${manifest} names it` : `there is a ${joinPaths(directory, locks[0])}`;
    throw new UserError(`${TITLES[name] ?? name} is not supported, and ${evidence}`, {
      place,
      remedy: "bk imports the workspaces of pnpm and npm; `pnpm import` converts a yarn.lock",
    });
  }
  const lockFile = locks.find((each) => LOCK_FILES[each] === name);
  if (lockFile) return { name, lockFile };
  const usual = name === "pnpm" ? "pnpm-lock.yaml" : "package-lock.json";
  throw new UserError(`there is no ${joinPaths(directory, usual)}, and bk installs only locked versions`, {
    place,
    remedy: `run \`${commandIn(directory, `${name} install`)}\``,
  });
}

export function missingProgram(name: string): Diagnostic {
  const remedy = name === "pnpm" ? "run `npm install --global pnpm`" : "install Node, which comes with npm";
  return { message: `\`${name}\` is not on PATH`, remedy };
}

export function readLock(files: Files, directory: string, { name, lockFile }: Manager): Lock {
  const file = joinPaths(directory, lockFile);
  const text = files.text(file) ?? "";
  const version = [...text.matchAll(/^\ufeff?[\s{]*"?lockfileVersion"?: *['"]?(\d+)|"lockfileVersion":(\d+)/gm)].at(-1);
  const [number, wanted] = [version?.[1] ?? version?.[2] ?? "0", name === "pnpm" ? ["9"] : ["2", "3"]];
  if (!wanted.includes(number)) {
    const command = name === "pnpm" ? "pnpm install" : "npm install --lockfile-version 3";
    throw new UserError(`${file} has version ${number}, but bk reads ${wanted.join(" and ")}`, {
      place: placeOfText(file, text, "lockfileVersion"),
      remedy: `run \`${commandIn(directory, command)}\` with a current ${name}`,
    });
  }
  return name === "pnpm" ? readPnpmLock(file, text) : readNpmLock(files, file);
}

type Importers = Record<string, Partial<Record<string, Record<string, { readonly version?: string }>>> | null>;

/** Only its list of workspace packages is parsed, since all of it would take a second. */
function readPnpmLock(file: string, text: string): Lock {
  // From pnpm 11 on, a document about pnpm itself may come first.
  const section = [...text.matchAll(/^importers:.*\r?\n(?:(?:[ #<=>].*)?\r?\n)*/gm)].at(-1);
  const firstLine = text.slice(0, section?.index).split("\n").length;
  const { importers } = parseYaml<{ importers: Importers }>(file, section?.[0] ?? "", firstLine);
  const copied = text.matchAll(/^ +resolution: \{.*(?:tarball: '?file:|directory: '?)([^,}']*)/gm);
  return {
    copied: Array.from(copied, ([, path]) => path),
    linkOf(directory, name) {
      const versions = DEPENDENCY_FIELDS.map((field) => importers?.[directory || "."]?.[field]?.[name]?.version);
      const [, protocol, path] = /^(link|file):([^(]*)/.exec(`${versions.find(Boolean)}`) ?? [];
      return protocol && joinPaths(protocol === "link" ? directory : "", path);
    },
  };
}

function readNpmLock(files: Files, file: string): Lock {
  const { packages = {} } =
    readJson<{ packages?: Record<string, { link?: boolean; resolved?: string }> }>(files, file) ?? {};
  return {
    copied: Object.values(packages).flatMap(({ link, resolved }) =>
      !link && resolved?.startsWith("file:") ? resolved.slice("file:".length) : [],
    ),
    linkOf(directory, name) {
      const parts = directory.split("/");
      const candidates = [...parts, ""].map((_, up) =>
        joinPaths(...parts.slice(0, parts.length - up), "node_modules", name),
      );
      const entry = candidates.map((path) => packages[path]).find(Boolean);
      return entry?.link ? joinPaths(entry.resolved ?? "") : undefined;
    },
  };
}
