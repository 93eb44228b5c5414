// Each library gets the class path that Maven gives a project with only that library: exclusions, snapshots, no checksums.

import assert from "node:assert/strict";
import fs from "node:fs";
import { basename } from "node:path";
import { before, describe, test } from "node:test";
import { needsJava } from "../support/java.js";
import { jarOf, mavenProject, mirrorXml, pomOf, serveRepository, writeSettings } from "../support/maven.js";

const central = await serveRepository();
const without = (name) =>
  `<exclusions><exclusion><groupId>t</groupId><artifactId>${name}</artifactId></exclusion></exclusions>`;

central.add("t:core:1", { deps: [`t:mid:2 ${without("leaf")}`] });
central.add("t:full:1", { deps: ["t:far:1"] });
central.add("t:far:1", { deps: [`t:mid:2-rc ${without("twig")}`] });
central.add("t:mid:2-rc");
central.add("t:mid:2", { deps: ["t:leaf:1 <scope>runtime</scope>", "t:hen:1"] });
central.add("t:leaf:1", { deps: ["t:twig:1", "t:bud:1"] });
central.add("t:hen:1", { deps: ["t:egg:1"] });
central.add("t:egg:1", { deps: ["t:hen:1", "t:yolk:1"] });
central.add("t:user:1", { deps: ["t:outrun:1-20240101.120000-1"] });
for (const name of ["twig:1", "bud:1", "yolk:1", "outrun:1.5"]) central.add(`t:${name}`);
for (const path of central.files.keys()) if (/^t\/(bud|yolk)\/.*sha1$/.test(path)) central.files.delete(path);
central.files.set("t/yolk/1/yolk-1.jar.sha1", "<html>Not here</html>");

function deploy(name, number, deps = []) {
  const [folder, build] = [`t/${name}/1-SNAPSHOT`, `1-20240101.120000-${number}`];
  central.put(`${folder}/${name}-${build}.pom`, pomOf(`t:${name}:1-SNAPSHOT`, { deps }));
  central.put(`${folder}/${name}-${build}.jar`, jarOf([`${name}.txt`], build));
  const snapshot = `<snapshot><timestamp>20240101.120000</timestamp><buildNumber>${number}</buildNumber></snapshot>`;
  const updated = `<lastUpdated>2024010112000${number}</lastUpdated>`;
  central.put(`${folder}/maven-metadata.xml`, `<metadata><versioning>${snapshot}${updated}</versioning></metadata>`);
}
for (const name of ["moving", "fixed", "outrun"]) deploy(name, 1);
deploy("fixed", 2, ["t:bud:1"]);

const MANIFEST = `[libraries]
core = "t:core:1"
full = "t:full:1"
lean = { artifacts = "t:hen:1", exclude = "t:yolk" }
bare = { artifacts = "t:mid:2", transitive = false }
moving = "t:moving:1-SNAPSHOT"
fixed = "t:fixed:1-20240101.120000-1"
release = ["t:user:1", "t:outrun:1.5"]
`;

describe("paths to an artifact", needsJava(), () => {
  const project = mavenProject({ "maven.toml": MANIFEST });
  const jarsOf = async (...libraries) => {
    const { stdout } = await project.bk("audit", "classpath", ...libraries.map((each) => `//third-party/java:${each}`));
    const names = stdout.trim().split("\n");
    return names
      .map((path) => basename(path).replace(/(=alone)?\.jar$/, ""))
      .sort()
      .join(" ");
  };
  const assertJar = async (name, number) =>
    assert.deepEqual(
      fs.readFileSync(await project.output(`//third-party/java/t:${name}`)),
      central.files.get(`t/${name}/1-SNAPSHOT/${name}-1-20240101.120000-${number}.jar`),
    );
  before(async () => {
    writeSettings(project, mirrorXml(central.url));
    await project.bk("maven", "lock");
  });

  test("an exclusion holds below its own edge, and nowhere else", async () => {
    assert.equal(await jarsOf("core"), "core egg hen mid yolk");
    assert.equal(await jarsOf("full"), "bud egg far full hen leaf mid yolk");
    assert.equal(await jarsOf("lean"), "egg hen");
    assert.equal(await jarsOf("bare"), "mid");
    assert.equal(await jarsOf("core", "full", "bare"), "bud core egg far full hen leaf mid yolk");
    assert.equal(JSON.parse(project.read("maven.lock.json")).artifacts["t:twig"], undefined);
    await project.bk("maven", "lock", "--check");
  });

  test("why and tree show the path that wants it, and the one that does not", async () => {
    assert.match(
      (await project.bk("maven", "why", "leaf")).stdout,
      /:full -> t:full:1 -> t:far:1 -> t:mid:2 -> t:leaf:1/,
    );
    assert.match((await project.bk("maven", "tree")).stdout, /t:core:1\n +└─ t:mid:2 \(without t:leaf\)/);
  });

  test("a snapshot stays at the locked build until the next lock, and is below its release", async () => {
    deploy("moving", 2, ["t:bud:1"]);
    await assertJar("moving", 1);
    const { stderr } = await project.bk("maven", "lock");
    assert.deepEqual(stderr.match(/^(Changed|warning).*/gm), [
      "Changed t:moving 1-20240101.120000-1 -> 1-20240101.120000-2",
    ]);
    await assertJar("moving", 2);
    await assertJar("fixed", 1);
    assert.equal(await jarsOf("moving"), "bud moving");
    assert.equal(await jarsOf("fixed"), "fixed");
    assert.equal(JSON.parse(project.read("maven.lock.json")).artifacts["t:outrun"].version, "1.5");
  });
});
