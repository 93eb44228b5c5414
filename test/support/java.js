// Real jars for the JVM tests. Maven fetches each once, with the user's own settings, into node_modules/.cache.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { needs } from "./toolchains.js";

const CACHE = join(import.meta.dirname, "..", "..", "node_modules", ".cache", "bk-test-jars");
const COPY_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy";

export const JUNIT4 = ["junit:junit:4.13.2", "org.hamcrest:hamcrest-core:1.3"];
export const JUNIT5_LAUNCHER = "org.junit.platform:junit-platform-launcher:1.14.4";
export const JUNIT5 = [
  ...["api", "engine", "params"].map((part) => `org.junit.jupiter:junit-jupiter-${part}:5.14.4`),
  ...["commons", "engine"].map((part) => `org.junit.platform:junit-platform-${part}:1.14.4`),
  JUNIT5_LAUNCHER,
  "org.opentest4j:opentest4j:1.3.0",
  "org.apiguardian:apiguardian-api:1.1.2",
];

/** As `needs`, for a test that compiles Java and calls `mavenJars`. */
export function needsJava(...programs) {
  return needs("java", "javac", "mvn", ...programs);
}

/** The path of the jar for each GROUP:ARTIFACT:VERSION[:CLASSIFIER]. Their dependencies are not fetched. */
export function mavenJars(coordinates) {
  const nameOf = (each) => `${each.replaceAll(":", "_")}.jar`;
  const missing = coordinates.filter((each) => !fs.existsSync(join(CACHE, nameOf(each))));
  if (missing.length > 0) {
    fs.mkdirSync(CACHE, { recursive: true });
    // Other test files may be fetching too, so a jar appears only when it is whole.
    const folder = fs.mkdtempSync(join(CACHE, "fetch-"));
    try {
      fs.writeFileSync(join(folder, "pom.xml"), copyingPom(missing, nameOf));
      execFileSync("mvn", ["--batch-mode", "--quiet", COPY_GOAL], { cwd: folder, encoding: "utf8" });
      for (const name of missing.map(nameOf)) fs.renameSync(join(folder, "target/dependency", name), join(CACHE, name));
    } finally {
      fs.rmSync(folder, { recursive: true, force: true });
    }
  }
  return coordinates.map((each) => join(CACHE, nameOf(each)));
}

/** Files for `createProject`: a package in `folder` whose default target exports the jars. */
export function jarPackage(folder, coordinates) {
  const names = coordinates.map((each) => each.split(":")[1]);
  const rules = names.map((name) => `prebuilt_jar(name = "${name}.jar", binary_jar = "${name}.jar")`);
  const exported = JSON.stringify(names.map((name) => `:${name}.jar`));
  rules.push(
    `java_library(name = "${folder.split("/").at(-1)}", exported_deps = ${exported}, visibility = ["PUBLIC"])`,
  );
  const jars = mavenJars(coordinates).map((path, index) => [`${folder}/${names[index]}.jar`, fs.readFileSync(path)]);
  return { [`${folder}/BUCK`]: `${rules.join("\n")}\n`, ...Object.fromEntries(jars) };
}

function copyingPom(coordinates, nameOf) {
  const items = coordinates.map((each) => {
    const [group, artifact, version, classifier = ""] = each.split(":");
    return `<artifactItem><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>
      <classifier>${classifier}</classifier><destFileName>${nameOf(each)}</destFileName></artifactItem>`;
  });
  return `<project><modelVersion>4.0.0</modelVersion><groupId>bk</groupId><artifactId>jars</artifactId><version>1</version>
    <build><plugins><plugin><artifactId>maven-dependency-plugin</artifactId><version>${COPY_GOAL.split(":")[2]}</version>
      <configuration><artifactItems>${items.join("")}</artifactItems></configuration>
    </plugin></plugins></build></project>`;
}
