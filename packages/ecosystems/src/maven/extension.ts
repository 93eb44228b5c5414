// Finds the user's Maven, and compiles bk's extension against it once.

import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { EnvironmentError, UserError } from "@bk/diagnostics";
import { packagePath } from "@bk/protocol/installation.ts";
import type { CommandHost } from "../hooks.ts";
import { mavenCache } from "./local-files.ts";
import { findMavenProgram, mavenHomeOf } from "./user-files.ts";

export function findMaven(root: string): string {
  const program = findMavenProgram(process.env, root);
  if (program) return program;
  throw new UserError("this command needs Maven, and `mvn` is not on PATH", {
    remedy: "install Maven 3.8 or 3.9, or set MAVEN_HOME; building needs no Maven",
  });
}

/** Returns the directory of its classes. */
export function compileExtension(client: CommandHost, program: string): string {
  const directory = packagePath("prelude", "tools", "maven");
  const sources = fs.readdirSync(directory).flatMap((name) => (name.endsWith(".java") ? [join(directory, name)] : []));
  const libraries = join(mavenHomeOf(program) ?? askForHome(program), "lib");
  const identity = [libraries, ...fs.readdirSync(libraries), ...sources.map((path) => fs.readFileSync(path, "utf8"))];
  const classes = mavenCache(client, "extension", identity.join("\0"));
  if (fs.existsSync(classes)) return classes;

  fs.mkdirSync(dirname(classes), { recursive: true });
  const staging = fs.mkdtempSync(`${classes}.`);
  try {
    compile(sources, libraries, staging);
    fs.mkdirSync(join(staging, "META-INF", "sisu"), { recursive: true });
    fs.writeFileSync(join(staging, "META-INF", "sisu", "javax.inject.Named"), "bk.maven.Bridge\n");
    fs.renameSync(staging, classes);
  } catch (error) {
    // Another bk may have been quicker.
    if (!fs.existsSync(classes)) throw error;
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
  return classes;
}

function compile(sources: readonly string[], libraries: string, out: string): void {
  const javac = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "javac") : "javac";
  // Maven's dependency injection ignores class files of a newer Java than it knows.
  const options = ["-J-XX:TieredStopAtLevel=1", "-proc:none", "-nowarn", "-source", "8", "-target", "8"];
  const args = [...options, "-classpath", join(libraries, "*"), "-d", out, ...sources];
  const { error, status, stderr } = spawnSync(javac, args, { encoding: "utf8" });
  if (error) throw new UserError(`this command needs a JDK, and \`${javac}\` cannot be run`, { detail: error.message });
  if (status === 0) return;
  throw new EnvironmentError(`bk's extension does not compile against the Maven in ${dirname(libraries)}`, {
    detail: stderr,
    remedy: "bk works with Maven 3.8 and 3.9",
  });
}

/** For an `mvn` that is a wrapper script. */
function askForHome(program: string): string {
  const { stdout, stderr } = spawnSync(program, ["--batch-mode", "--version"], { encoding: "utf8" });
  const home = /^Maven home: (.+?)\r?$/m.exec(stdout ?? "")?.[1];
  if (home) return home;
  throw new EnvironmentError(`\`${program} --version\` does not say where Maven is`, { detail: stderr ?? undefined });
}
