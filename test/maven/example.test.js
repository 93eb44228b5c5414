// examples/java, against real artifacts that Maven has fetched beforehand and that are served on loopback.

import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { needsJava } from "../support/java.js";
import { resolveWithMaven } from "../support/java-example.js";
import { javaOptions } from "../support/jvm.js";
import { mirrorXml, serveRepository, writeSettings } from "../support/maven.js";
import { createProject, REPOSITORY } from "../support/project.js";

describe("the Java example", needsJava(), () => {
  const project = createProject({}, javaOptions({ from: join(REPOSITORY, "examples", "java") }));
  let resolved;
  let mirror;
  before(async () => {
    resolved = resolveWithMaven();
    mirror = await serveRepository(join(resolved, "repository"));
    writeSettings(project, mirrorXml(mirror.url));
    project.write({ "maven.lock.json": null, "third-party": null });
    await project.bk("maven", "lock");
  });

  test("locks the artifacts that `mvn dependency:list` lists, and names no mirror", () => {
    const text = project.read("maven.lock.json");
    const { artifacts, repositories } = JSON.parse(text);
    const listed = [...project.read(join(resolved, "list")).matchAll(/^ +([\w.-]+:[\w.-]+):jar:([^:]+):/gm)];
    assert.deepEqual(
      Object.values(artifacts)
        .map(({ file }) => file.coordinates)
        .sort(),
      listed.map(([, key, version]) => `${key}:${version}`).sort(),
    );
    assert.equal(artifacts["com.google.guava:guava"].sources.coordinates, "com.google.guava:guava:sources:33.5.0-jre");
    assert.match(repositories.central, /^https:/);
    assert.doesNotMatch(text + project.read("third-party/java/com.google.guava/BUCK"), /127\.0\.0\.1|mirror/);
  });

  test("builds, tests and runs through the mirror, and fetches no POM or source jar for that", async () => {
    mirror.requests.length = 0;
    assert.match((await project.bk("test", "//modules/...")).stderr, /model:test/);
    const { stdout, stderr } = await project.bk("run", "//modules/app:tally", "--", "a", "rose", "is", "a", "rose");
    assert.equal(stdout, '{"total":5,"counts":{"a":2,"rose":2,"is":1}}\n');
    assert.match(stderr, /^INFO example.Tallies - Counting 5 words/m);
    assert.ok(mirror.requests.length > 0);
    assert.deepEqual(
      mirror.requests.filter(({ path }) => !/(?<!-sources)\.jar$/.test(path)),
      [],
    );
  });
});
