// Makes the JVMs of a test start sooner. Nearly all of them run for a second or two, so starting is most of their work.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { REPOSITORY, sharedDirectory, temporaryDirectory } from "./project.js";

const QUICK_START = ["-XX:+IgnoreUnrecognizedVMOptions", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

/**
 * javac's classes as the JVM keeps them in memory (class data sharing), which halves its start. It is made once for each
 * JDK. Nothing if there is no JDK, or one before 13.
 */
function archiveOfJavac() {
  const javac = spawnSync("which", ["javac"], { encoding: "utf8" }).stdout?.trim();
  if (!javac) return undefined;
  const identity = `${fs.realpathSync(javac)} ${fs.statSync(javac).mtimeMs}`;
  const folder = join(REPOSITORY, "node_modules", ".cache", "bk-test-jvm");
  const archive = join(folder, `${createHash("sha256").update(identity).digest("hex").slice(0, 12)}.jsa`);
  if (fs.existsSync(archive)) return archive;
  fs.mkdirSync(folder, { recursive: true });
  // Other test files may be making it too, so it appears only when it is whole.
  const partial = `${archive}.${process.pid}`;
  const tools = join(REPOSITORY, "prelude", "java", "tools");
  const flags = [...QUICK_START, `-XX:ArchiveClassesAtExit=${partial}`].map((flag) => `-J${flag}`);
  const sources = fs.readdirSync(tools).filter((name) => name.endsWith(".java"));
  execFileSync("javac", [...flags, "-encoding", "UTF-8", "-d", temporaryDirectory(), ...sources], {
    cwd: tools,
    stdio: "pipe",
  });
  if (!fs.existsSync(partial)) return undefined;
  fs.renameSync(partial, archive);
  return archive;
}

const archive = archiveOfJavac();
// Another JDK passes over the archive, and would say so on stdout.
const sharing = archive ? [`-XX:SharedArchiveFile="${archive}"`, "-Xlog:disable"] : [];

/** Variables for whatever starts a JVM. Each JVM notes on stderr that it has picked them up. */
export const QUICK_JVM = {
  JAVA_TOOL_OPTIONS: [...QUICK_START, ...sharing].join(" "),
  // Checking Maven's own classes takes a tenth of its run.
  MAVEN_OPTS: "-XX:-PrintWarnings -Xverify:none",
};

/**
 * Options for `createProject`: quick JVMs, and a cache that other test files share, so that one of them compiles the
 * prelude's helper for all. A test that empties the cache, or serves Maven artifacts of its own making, needs its own.
 */
export function javaOptions({ env, ...options } = {}) {
  return { cacheDir: join(sharedDirectory(), "java-cache"), env: { ...QUICK_JVM, ...env }, ...options };
}
