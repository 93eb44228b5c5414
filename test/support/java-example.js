// The real artifacts that examples/java uses, which Maven fetches once, to be served on loopback.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { hash } from "./maven.js";
import { REPOSITORY } from "./project.js";

const POM = fs.readFileSync(join(import.meta.dirname, "java-example.pom.xml"));
const PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1";

/** Set-up, once for each POM. The folder has `repository`, and Maven's own `list` of what it resolved. */
export function resolveWithMaven() {
  const folder = join(REPOSITORY, "node_modules", ".cache", "bk-test-maven", hash("sha256", POM).slice(0, 12));
  if (fs.existsSync(join(folder, "list"))) return folder;
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(folder, "pom.xml"), POM);
  const mvn = (...args) =>
    execFileSync("mvn", ["-B", "-q", `-Dmaven.repo.local=${folder}/repository`, ...args], {
      cwd: folder,
      encoding: "utf8",
    });
  mvn(`${PLUGIN}:resolve`, "-Dclassifier=sources");
  mvn(`${PLUGIN}:list`, "-DoutputFile=list");
  return folder;
}
