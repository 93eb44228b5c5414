// Compares the generated files with those on disk. `bk maven lock` replaces all of them or none, and `--check` only
// reports what differs.

import fs from "node:fs";
import { dirname, join, posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { CommandHost } from "../hooks.ts";
import { DependencyGraph } from "./graph.ts";
import { splitTarget } from "./libraries.ts";
import { checksum, readIfPresent, readLock } from "./local-files.ts";
import { MAVEN_LOCK, type MavenLock } from "./lock-file.ts";
import { digestManifest, MANIFEST, type MavenManifest, readManifest } from "./manifest.ts";
import { GENERATED_MARK, type GeneratedBuildFiles, generateFiles } from "./targets.ts";
import { isPackagePath } from "./toml-values.ts";

/** How a generated build file names a jar beside it. */
const CHECKED_IN = /^ {4}(?:binary_jar|source_jar|src) = "([^":/]+)",\r?$/gm;

export interface StaleFile {
  readonly path: string;
  readonly kind: "missing" | "out of date" | "no longer needed";
}

/** `locks` say where generated files are, or were. */
export function findChanges(
  root: string,
  manifest: MavenManifest,
  wanted: GeneratedBuildFiles,
  locks: readonly MavenLock[],
): StaleFile[] {
  const owned = findGenerated(root, manifest, locks);
  const changes: StaleFile[] = [];
  const compare = (path: string, isCurrent: (bytes: Buffer) => boolean): void => {
    const bytes = readIfPresent(join(root, path));
    if (bytes && isCurrent(bytes)) return;
    if (bytes && !owned.has(path)) {
      throw new UserError(`${path} is yours, and \`bk maven lock\` would have to replace it`, {
        remedy: "move it away, or give the library a directory of its own; nothing was written",
      });
    }
    changes.push({ path, kind: bytes ? "out of date" : "missing" });
  };
  for (const [path, text] of wanted.buildFiles) compare(path, (bytes) => asCommitted(bytes) === text);
  for (const [path, sha256] of wanted.jars) compare(path, (bytes) => checksum(bytes) === sha256);
  for (const path of owned) {
    if (!wanted.buildFiles.has(path) && !wanted.jars.has(path)) changes.push({ path, kind: "no longer needed" });
  }
  return changes;
}

/** A checkout may have turned the line ends into CRLF. */
export function asCommitted(bytes: Buffer): string {
  return bytes
    .toString()
    .replace(/^\ufeff/, "")
    .replaceAll("\r\n", "\n");
}

function findGenerated(root: string, manifest: MavenManifest, locks: readonly MavenLock[]): Set<string> {
  const targets = locks.flatMap((lock) => [...lock.libraries, ...Object.values(lock.artifacts)]);
  const groups = entriesOf(join(root, manifest.directory)).filter((entry) => entry.isDirectory());
  const directories = new Set([
    manifest.directory,
    ...groups.map(({ name }) => `${manifest.directory}/${name}`),
    ...targets.map(({ target }) => splitTarget(target)[0]).filter((path) => path === "" || isPackagePath(path)),
  ]);
  const buildFiles = new Set([manifest.buildFile, ...locks.map((lock) => lock.buildFile)]);
  const owned = new Set<string>();
  for (const directory of directories) {
    const files = entriesOf(join(root, directory)).flatMap((entry) => (entry.isFile() ? [entry.name] : []));
    for (const name of files.filter((file) => buildFiles.has(file))) {
      const text = asCommitted(fs.readFileSync(join(root, directory, name)));
      if (!text.startsWith(GENERATED_MARK)) continue;
      const jars = [...text.matchAll(CHECKED_IN)].map(([, jar]) => jar).filter((jar) => files.includes(jar));
      for (const file of [name, ...jars]) owned.add(posix.join(directory, file));
    }
  }
  return owned;
}

function entriesOf(directory: string): fs.Dirent[] {
  const exists = fs.existsSync(directory) && fs.statSync(directory).isDirectory();
  return exists ? fs.readdirSync(directory, { withFileTypes: true }) : [];
}

/** Writes temporary files before renaming any, so that a full disk or a permission error changes nothing. */
export function applyChanges(
  root: string,
  changes: readonly StaleFile[],
  contentOf: (path: string) => string | Buffer,
): void {
  const written = changes.filter(({ kind }) => kind !== "no longer needed").map(({ path }) => path);
  const removed = changes.filter(({ kind }) => kind === "no longer needed").map(({ path }) => path);
  const staged = (path: string): string => `${join(root, path)}.${process.pid}.tmp`;
  // With a listener, a signal waits until this function has returned.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => process.kill(process.pid, signal));
  let current = "";
  try {
    for (current of removed) fs.accessSync(dirname(join(root, current)), fs.constants.W_OK);
    for (current of written) {
      fs.mkdirSync(dirname(join(root, current)), { recursive: true });
      fs.writeFileSync(staged(current), contentOf(current));
    }
  } catch (error) {
    for (const path of written) {
      if (fs.existsSync(staged(path))) fs.rmSync(staged(path));
      removeEmptyDirectories(root, path);
    }
    throw new UserError(`cannot write ${current}, so nothing was changed`, { detail: (error as Error).message });
  }
  for (const path of written.filter((each) => each !== MAVEN_LOCK)) fs.renameSync(staged(path), join(root, path));
  for (const path of removed) {
    fs.rmSync(join(root, path));
    removeEmptyDirectories(root, path);
  }
  // Last, since the old lock says where the old files are.
  if (written.includes(MAVEN_LOCK)) fs.renameSync(staged(MAVEN_LOCK), join(root, MAVEN_LOCK));
}

function removeEmptyDirectories(root: string, file: string): void {
  for (let path = dirname(file); path !== "."; path = dirname(path)) {
    const directory = join(root, path);
    if (!fs.existsSync(directory)) continue;
    if (!fs.lstatSync(directory).isDirectory() || fs.readdirSync(directory).length > 0) return;
    fs.rmdirSync(directory);
  }
}

// `bk maven lock --check`, which needs neither Maven nor a network.

const OUTDATED = `${MANIFEST} has changed since ${MAVEN_LOCK} was written`;
const remedy = "run `bk maven lock`";

export function checkLock(client: CommandHost): void {
  const root = client.projectRoot();
  const manifest = readManifest(root);
  const lock = readLock(root);
  if (!isCurrent(lock, manifest)) throw new UserError(OUTDATED, { remedy });
  const changes = findChanges(root, manifest, generateFiles(manifest, lock), [lock]);
  if (changes.length > 0) {
    const detail = changes.map(({ path, kind }) => `  ${path} is ${kind}`).join("\n");
    throw new UserError(`${MAVEN_LOCK} disagrees with ${countOf(changes.length, "generated file")}`, {
      remedy,
      detail,
    });
  }
  client.printNote(`${MAVEN_LOCK} and the generated files are up to date`);
}

export function readLockedGraph(client: CommandHost): DependencyGraph {
  const root = client.projectRoot();
  const lock = readLock(root);
  if (!isCurrent(lock, readManifest(root))) client.warn({ message: OUTDATED, remedy });
  return new DependencyGraph(lock);
}

function isCurrent(lock: MavenLock, manifest: MavenManifest): boolean {
  const targetsOf = ({ libraries }: MavenLock | MavenManifest): string =>
    libraries.map(({ target }) => target).join(" ");
  return lock.manifest === digestManifest(manifest) && targetsOf(lock) === targetsOf(manifest);
}
