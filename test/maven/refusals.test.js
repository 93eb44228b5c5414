// What `bk maven lock` refuses, each time with the path to the culprit; and `import` and `info`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, test } from "node:test";
import { needsJava } from "../support/java.js";
import { hash, jarOf, mavenProject, mirrorXml, pomOf, serveRepository, writeSettings } from "../support/maven.js";

const central = await serveRepository();
const project = mavenProject({});
writeSettings(project, mirrorXml(central.url));

async function refusal(manifest) {
  project.write({ "maven.toml": manifest, "maven.lock.json": null, "third-party": null });
  const { stderr } = await project.fails("maven", "lock");
  assert.deepEqual([project.exists("maven.lock.json"), project.exists("third-party")], [false, false]);
  return stderr;
}

describe("with Maven", needsJava(), () => {
  test("bans, snapshots, major versions and ranges", async () => {
    central.add("a:top:1", { deps: ["a:mid:1", "a:major:1.0", "a:ranged:[1,2)", "a:fine:2.17", "a:held:1.5"] });
    central.add("a:mid:1", {
      deps: [
        "evil:x:1",
        "a:log:2.14",
        "a:moving:1-SNAPSHOT",
        "a:major:2.0",
        "a:ranged:[2,3)",
        "a:up:1 <classifier>x y</classifier>",
      ],
    });
    central.add("a:bom:1", { managed: ["a:held:1.1"] });
    for (const each of [
      "evil:x:1",
      "a:log:2.14",
      "a:fine:2.17",
      "a:major:1.0",
      "a:major:2.0",
      "a:ranged:1",
      "a:ranged:2",
      "a:held:1.1",
    ])
      central.add(each);
    const stderr = await refusal(`major_conflicts = "error"
boms = ["a:bom:1"]
[banned]
"evil:*" = "it phones home"
"a:log:(,2.17)" = "remote code"
"a:fine:(,2.17)" = "remote code"
[libraries]
top = "a:top:1"`);
    const path = "  //third-party/java:top -> a:top:1 -> a:mid:1 -> ";
    for (const [message, culprit] of [
      ["evil:x:1 is banned: it phones home\n  --> maven.toml:4:1", "evil:x:1"],
      ["a:log:2.14 is banned: remote code", "a:log:2.14"],
      ["a:moving:1-SNAPSHOT is a snapshot", "a:moving:1-SNAPSHOT"],
      ["a:major:2.0 replaces 1.0, which is another major version", "a:major:2.0"],
      ["a:ranged:2 is outside [1,2)", "a:ranged:[2,3)"],
      ["a:up:x y:1 has coordinates that cannot name a file", "a:up:x y:1"],
    ]) {
      assert.ok(stderr.includes(`error: ${message}`) && stderr.includes(path + culprit), `${message}\n${stderr}`);
    }
    assert.match(stderr, /warning: a:held:1.1 is held below 1.5/);
    assert.doesNotMatch(stderr, /a:fine/);
  });

  test("artifacts that are missing, spoilt, or fail to arrive", async () => {
    central.add("b:top:1", { deps: ["b:absent:1", "b:spoilt:1", "b:page:1", "b:flaky:1"] });
    central.files.set(central.add("b:spoilt:1"), jarOf(["Other.class"]));
    central.put(central.add("b:page:1"), "<html>Please log in</html>");
    central.add("b:flaky:1");
    central.intercept = ({ url }, response) => url.endsWith("flaky-1-sources.jar") && response.writeHead(500).end();
    const stderr = await refusal('[libraries]\ntop = "b:top:1"');
    assert.match(stderr, /b:absent:1 is not in central\n.*maven.toml:2:1.*:top -> b:top:1 -> b:absent:1/s);
    assert.match(stderr, /cannot fetch b:spoilt:1.*Checksum validation failed/s);
    assert.match(stderr, /cannot fetch b:page:1.*it is not a jar/s);
    assert.match(stderr, /cannot fetch b:flaky:sources:1/);
  });

  test("duplicate classes, unless they are allowed or never meet", async () => {
    const common = ["module-info.class", "META-INF/versions/9/X.class", "ok/Shared.class"];
    central.add("c:top:1", { deps: ["c:fat:1"], classes: common });
    central.add("c:fat:1", { classes: [...common, "x/A.class", "x/B.class"] });
    for (const name of ["thin", "processor", "excused"])
      central.add(`c:${name}:1`, { classes: ["x/A.class", "x/B.class"] });
    const stderr = await refusal(`allow_duplicate_classes = ["ok.*", "c:excused"]
[libraries]
top = "c:top:1"
thin = ["c:thin:1", "c:excused:1"]
processor = { artifacts = "c:processor:1", processor = "x.A" }`);
    assert.deepEqual(stderr.match(/^error: .*/gm), ["error: c:fat:1 and c:thin:1 both define x.A, x.B"]);
    assert.match(stderr, /:top -> c:top:1 -> c:fat:1\n.*:thin -> c:thin:1/);
  });

  test("import reads parents, modules, properties and BOMs; a release that then changes is refused", async () => {
    central.add("d:bom:1", { managed: ["d:core:1.5"], xml: "<packaging>pom</packaging>", files: [] });
    central.add("d:core:1.5", { deps: ["d:deep:1.0", "d:noise:1", "org.slf4j:slf4j-nop:2"] });
    for (const each of ["d:deep:1.2", "e:util:1", "org.slf4j:slf4j-nop:2"]) central.add(each);
    const junit = "org.junit.platform:junit-platform";
    for (const part of ["commons", "launcher"]) central.add(`${junit}-${part}:1.9`);
    central.add("d:util:1.10", { deps: [`${junit}-commons:1.9`] });
    const compiler = `<build><plugins><plugin><artifactId>maven-compiler-plugin</artifactId><configuration>
      <annotationProcessorPaths><path>
        <groupId>d</groupId><artifactId>mapper</artifactId><version>\${v}</version>
      </path></annotationProcessorPaths>
      </configuration></plugin></plugins></build>`;
    const parent = "<parent><groupId>my</groupId><artifactId>root</artifactId><version>1-SNAPSHOT</version></parent>";
    const exclusion =
      "<exclusions><exclusion><groupId>d</groupId><artifactId>noise</artifactId></exclusion></exclusions>";
    project.write({
      "maven.toml": null,
      "old/pom.xml": pomOf("my:root:1-SNAPSHOT", {
        xml: "<packaging>pom</packaging><properties><v>1</v></properties><modules><module>a</module><module>b</module></modules>",
        managed: [`d:bom:\${v} <type>pom</type><scope>import</scope>`, "d:deep:1.2", "d:unused:1"],
      }),
      "old/a/pom.xml": pomOf("my:a:1-SNAPSHOT", {
        xml: parent + compiler,
        deps: [`d:core ${exclusion}`, "d:util:1.9"],
      }),
      "old/b/pom.xml": pomOf("my:b:1-SNAPSHOT", {
        xml: parent,
        deps: ["my:a:1-SNAPSHOT", "d:util:1.10", `e:util:\${v} <scope>test</scope>`],
      }),
    });
    const { stderr } = await project.bk("maven", "import", "old/pom.xml");
    assert.match(stderr, /the annotation processor d:mapper:1 is left out/);
    assert.equal(
      project.read("maven.toml"),
      `# Third-party Java libraries. Run \`bk maven lock\` after each change.

boms = [
  "d:bom:1",
]

[pins]
"d:deep" = "1.2"

[libraries]
core = { artifacts = "d:core", exclude = ["d:noise"] }
d-util = "d:util:1.10"
e-util = "e:util:1" # test
slf4j-nop = "org.slf4j:slf4j-nop:2" # for logging: add it to your binaries
junit-platform-launcher = "${junit}-launcher:1.9" # runs JUnit 5: add it to your tests
`,
    );
    assert.match((await project.fails("maven", "import", "old")).stderr, /maven.toml exists already/);
    await project.bk("maven", "lock");

    central.put("d/deep/1.2/deep-1.2.jar", jarOf(["Replaced.class"]));
    assert.equal(fs.statSync(project.cacheDir).mode & 0o777, 0o700);
    await project.bk("clean", "--cache");
    assert.match((await project.fails("maven", "lock")).stderr, /d:deep:1.2 has changed since it was locked/);
  });

  test("import writes no password, and Maven reads no `.mvn` of the temporary folder", async () => {
    const url = central.url.replace("//", `//me:\${token}@`);
    const xml = `<properties><token>hunter2</token></properties>
      <repositories><repository><id>corp</id><url>${url}</url></repository></repositories>`;
    project.write({ "secret/pom.xml": pomOf("my:secret:1", { xml }), "../tmp/.mvn/maven.config": "--no-such-flag" });
    const env = { TMPDIR: project.path("../tmp") };
    const { stdout, stderr } = await project.bk("maven", "import", "secret", "--stdout", { env });
    assert.ok(stdout.includes(`corp = "${central.url}"`), stdout);
    assert.match(stderr, /`corp` has credentials/);
  });

  test("the last profile gives a repository's address, and an error does not quote its password", async () => {
    const profile = (id) => `<profile><id>${id}</id><activation><activeByDefault>true</activeByDefault></activation>
      <repositories><repository><id>central</id><url>${central.url.replace("//", "//me:hunter2@")}/${id}</url>
      </repository></repositories></profile>`;
    writeSettings(project, `<profiles>${profile("first")}${profile("last")}</profiles>`);
    central.intercept = (_, response) => response.writeHead(403).end();
    const { stderr } = await project.fails("maven", "info", "g:lib:1");
    assert.ok(stderr.includes(`${central.url}/last`), stderr);
    assert.doesNotMatch(stderr, /hunter2/);
  });

  test("info prints the repository's own addresses, and Maven logs in to the mirror", async () => {
    const path = central.add("f:lib:1", { files: [".jar"] });
    const login = `Basic ${btoa("me:hunter2")}`;
    central.intercept = ({ headers }, response) =>
      headers.authorization !== login && response.writeHead(401, { "www-authenticate": 'Basic realm="r"' }).end();
    const server = `<server><id>mirror</id><username>me</username><password>\${env.PASS}</password></server>`;
    writeSettings(project, `${mirrorXml(central.url)}<servers>${server}</servers>`);
    const jar = central.files.get(path);
    assert.deepEqual(
      await project.json("maven", "info", "f:lib:1", "--repo", "http://127.0.0.1:1/m2", { env: { PASS: "hunter2" } }),
      {
        ...{ coords: "f:lib:1", groupId: "f", artifactId: "lib", version: "1", sources: null },
        jar: {
          uri: `http://127.0.0.1:1/m2/${path}`,
          sha1: hash("sha1", jar),
          sha256: hash("sha256", jar),
          size: jar.length,
        },
      },
    );
  });
});

test("without Maven, locking says what to install", async () => {
  project.write({ "maven.toml": "" });
  const { stderr } = await project.fails("maven", "lock", { env: { PATH: "", MAVEN_HOME: "" } });
  assert.match(stderr, /needs Maven.*building needs no Maven/s);
});
