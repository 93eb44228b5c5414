// Resolution and the generated files, on one graph of small artifacts that has every kind of edge.

import assert from "node:assert/strict";
import fs from "node:fs";
import { before, describe, test } from "node:test";
import { needsJava } from "../support/java.js";
import { hash, mavenProject, mirrorXml, serveRepository, writeSettings } from "../support/maven.js";

const central = await serveRepository();
const corp = await serveRepository();
const vendor = await serveRepository();

central.add("t:web:1.0", {
  deps: [
    "t:text:1.2",
    "t:ranged:[1.0,2.0)",
    "t:driver:1 <scope>runtime</scope>",
    "t:extra:1 <optional>true</optional>",
    "t:mock:1 <scope>test</scope>",
    "jdk:tools:1 <scope>system</scope><systemPath>/tools.jar</systemPath>",
    "t:unwanted:1",
    "t:everywhere:1",
    "t:managed:1.0",
    "t:pinned:2.0",
    "old:io:1",
    "t:native:1 <classifier>linux</classifier>",
    "org.slf4j:slf4j-simple:1.7",
  ],
});
central.add("t:text:1.2", { deps: ["t:only-of-loser:1"] });
central.add("t:db:1.0", { deps: ["t:pool:1", "t:major:1.0", "t:bundle:1 <type>pom</type>"] });
central.add("t:pool:1", { deps: ["t:text:1.10", "t:major:2.0"] });
central.add("t:bundle:1", { deps: ["t:hen:1"], files: [], xml: "<packaging>pom</packaging>" });
central.add("t:hen:1", { deps: ["t:egg:1"] });
central.add("t:egg:1", { deps: ["t:hen:1", "t:driver:1"] });
central.add("old:io:1", {
  files: [],
  xml: "<distributionManagement><relocation><groupId>t</groupId></relocation></distributionManagement>",
});
central.add("t:native:1", { files: ["-linux.jar"] });
central.add("t:bom:1", { managed: ["t:managed:1.5", "t:db:1.0"], files: [], xml: "<packaging>pom</packaging>" });
central.add("t:shallow:1", { deps: ["t:unwanted:1"] });
central.add("t:dist:1", { files: [".zip"] });
central.add("org.slf4j:slf4j-simple:1.7", { classes: ["org/slf4j/impl/Binder.class"] });
central.add("org.slf4j:slf4j-nop:1.7", { classes: ["org/slf4j/impl/Binder.class"] });
const PLAIN =
  "text:1.10 ranged:1.0 ranged:1.5 ranged:2.0 driver:1 extra:1 mock:1 unwanted:1 everywhere:1 managed:1.0 managed:1.5 pinned:1.0 pinned:2.0 io:1 only-of-loser:1 major:1.0 major:2.0 processor:1 original:3";
for (const name of PLAIN.split(" ")) central.add(`t:${name}`);
corp.add("corp:billing:1", { deps: ["t:text:1.2"] });
vendor.add("vendor:shaded:1", { deps: ["vendor:helper:1"], files: [".jar"] });
vendor.add("vendor:helper:1");
vendor.add("t:original:3");

const MANIFEST = `
boms = ["t:bom:1"]
exclude = ["t:everywhere"]
[repositories]
corp = "${corp.url}/"
[pins]
"t:pinned" = "1.0"
[libraries]
web = { artifacts = "t:web:1.0", exclude = ["t:unwanted"] }
db = "t:db"
billing = { artifacts = "corp:billing:1", srcs = [], deps = ["//mine:mine"] }
simple = "org.slf4j:slf4j-simple:1.7"
nop = "org.slf4j:slf4j-nop:1.7"
dist = "t:dist:1@zip"
"//lib/shallow" = { artifacts = ["t:shallow:1", "t:native:linux:1"], transitive = false }
"//lib/gen:value" = { artifacts = "t:processor:1", processor = "t.Processor", processorLibrary = "annotations" }
"//lib/shaded" = { artifacts = "vendor:shaded:1", repo = "${vendor.url}/", srcs = "t:original:3" }
"//mine:goal" = { internal = true, generatedSourcePath = [":mine"] }
`;

describe("locking", needsJava(), () => {
  const project = mavenProject({
    "maven.toml": MANIFEST,
    "mine/BUCK": 'java_library(name = "mine", visibility = ["PUBLIC"])',
  });
  const readLock = () => JSON.parse(project.read("maven.lock.json"));
  const generated = () => {
    const names = fs
      .readdirSync(project.root, { recursive: true })
      .filter((name) => /^(lib|third-party|maven\.lock)/.test(name));
    return Object.fromEntries(
      names.sort().map((name) => [name, fs.statSync(project.path(name)).isFile() && project.read(name)]),
    );
  };
  const jarsOf = async (target) => {
    const { stdout } = await project.bk("audit", "classpath", target);
    return stdout
      .trim()
      .split("\n")
      .map((path) =>
        path
          .split("/")
          .at(-1)
          .replace(/(=alone)?\.jar$/, ""),
      )
      .sort();
  };
  let locking;
  before(async () => {
    writeSettings(project, mirrorXml(central.url, "central"));
    locking = await project.bk("maven", "lock");
  });

  test("there is one version of everything: the highest, within ranges, BOMs and pins", () => {
    const versions = Object.entries(readLock().artifacts).map(([key, { version }]) => `${key} ${version}`);
    assert.deepEqual(versions, [
      ...[
        "corp:billing 1",
        "org.slf4j:slf4j-nop 1.7",
        "org.slf4j:slf4j-simple 1.7",
        "t:bundle@pom 1",
        "t:db 1.0",
        "t:dist@zip 1",
      ],
      ...[
        "t:driver 1",
        "t:egg 1",
        "t:hen 1",
        "t:io 1",
        "t:major 2.0",
        "t:managed 1.5",
        "t:native:linux 1",
        "t:pinned 1.0",
        "t:pool 1",
      ],
      ...[
        "t:processor 1",
        "t:ranged 1.5",
        "t:shallow 1",
        "t:text 1.10",
        "t:web 1.0",
        "vendor:helper 1",
        "vendor:shaded 1",
      ],
    ]);
    assert.match(
      locking.stderr,
      /warning: t:major:2.0 replaces 1.0, which is another major.*:db -> t:db:1.0 -> t:major:1.0 \(2.0 wins\)/s,
    );
    assert.doesNotMatch(locking.stderr, /t:pinned/);
  });

  test("the lock has checksums, source jars, repositories and internal libraries", () => {
    const { version, artifacts, libraries, repositories } = readLock();
    const jar = central.files.get("t/web/1.0/web-1.0.jar");
    assert.equal(version, 1);
    assert.deepEqual(artifacts["t:web"].file, {
      coordinates: "t:web:1.0",
      sha256: hash("sha256", jar),
      size: jar.length,
    });
    const sources = ["t:web", "corp:billing", "vendor:shaded", "t:native:linux"].map(
      (key) => artifacts[key].sources?.coordinates,
    );
    assert.deepEqual(sources, ["t:web:sources:1.0", undefined, "t:original:sources:3", undefined]);
    assert.deepEqual(artifacts["t:web"].repositories, ["corp", "central"]);
    assert.deepEqual(
      artifacts["vendor:shaded"].repositories.map((id) => repositories[id]),
      [vendor.url],
    );
    const internal = { jar: "goal.jar", src: "goal.src.jar", generatedSourcePath: ["//mine:mine"] };
    assert.deepEqual(libraries.find(({ target }) => target === "//mine:goal").internal, internal);
  });

  test("every generated target builds, and has its dependencies on its class path", async () => {
    await project.bk("build", "//third-party/...", "//lib/...");
    const web = ["driver", "io", "managed", "native~linux", "pinned", "ranged", "text", "web"];
    assert.deepEqual(await jarsOf("//third-party/java:web"), web);
    assert.deepEqual(await jarsOf("//third-party/java/t:egg"), ["driver", "egg", "hen"]);
    assert.deepEqual(await jarsOf("//lib/shallow:shallow"), ["native~linux", "shallow"]);
    assert.deepEqual(await jarsOf("//lib/gen:annotations"), ["processor"]);
    assert.match(
      project.read("lib/gen/BUCK"),
      /java_annotation_processor\(\n.*"value",\n.*"t.Processor",\n.*\/\/lib\/gen:annotations/,
    );
    assert.match(project.read("third-party/java/BUCK"), /"\/\/mine:mine"/);
    assert.match(project.read("third-party/java/t/BUCK"), /runtime_deps = \["\/\/third-party\/java\/t:driver"\]/);
  });

  test("tree and why say who won, and what was left out", async () => {
    const { stdout } = await project.bk("maven", "tree");
    assert.equal(
      stdout.slice(stdout.indexOf("//third-party/java:web")),
      `//third-party/java:web
└─ t:web:1.0
   ├─ t:text:1.2 (1.10 wins, asked for by t:pool:1)
   ├─ t:ranged:[1.0,2.0) (1.5 wins)
   ├─ t:driver:1 (runtime)
   ├─ t:managed:1.0 (a BOM or pin makes it 1.5)
   ├─ t:pinned:2.0 (a BOM or pin makes it 1.0)
   ├─ old:io:1 (moved to t:io:1)
   ├─ t:native:linux:1
   ├─ t:extra:1 (left out: optional)
   ├─ jdk:tools:1 (left out: a file of the machine)
   ├─ t:unwanted:1 (left out: excluded)
   ├─ t:everywhere:1 (left out: excluded)
   └─ org.slf4j:slf4j-simple:1.7 (left out: logging back end)

(*) Its dependencies are shown elsewhere.
`,
    );
    const dot = (await project.bk("maven", "tree", "--dot")).stdout;
    assert.ok(dot.includes('"t:web:1.0" -> "t:text:1.10" [label="asked for 1.2\\n1.10 wins", color=red];'), dot);
    assert.equal(
      (await project.bk("maven", "why", "t:major")).stdout,
      `t:major:2.0 is //third-party/java/t:major
  //third-party/java:db -> t:db:1.0 -> t:major:1.0 (2.0 wins)
  //third-party/java:db -> t:db:1.0 -> t:pool:1 -> t:major:2.0
`,
    );
    assert.match((await project.bk("maven", "why", "old:io")).stdout, /^t:io:1 is/);
    assert.match(
      (await project.bk("maven", "why", "unwanted")).stdout,
      /left out: not transitive.*left out: excluded/s,
    );
    assert.match((await project.fails("maven", "why", "drvier")).stderr, /did you mean `driver`/);
  });

  test("--check needs no Maven, and sees each kind of drift but not comments or line ends", async () => {
    const check = () => project.run("maven", "lock", "--check", { env: { PATH: "" } });
    const drifts = [
      [
        { "maven.toml": `# new\n${MANIFEST}`, "lib/gen/BUCK": project.read("lib/gen/BUCK").replaceAll("\n", "\r\n") },
        0,
        /up to date/,
      ],
      [{ "maven.toml": MANIFEST.replace("web:1.0", "web:1.1") }, 3, /maven.toml has changed/],
      [{ "lib/gen/BUCK": null }, 3, /lib\/gen\/BUCK is missing/],
      [{ "lib/gen/BUCK": `${project.read("lib/gen/BUCK")}# more\n` }, 3, /lib\/gen\/BUCK is out of date/],
      [{ "third-party/java/gone/BUCK": project.read("lib/gen/BUCK") }, 3, /gone\/BUCK is no longer needed/],
      [{ "maven.lock.json": "<<<<<<< HEAD" }, 3, /not valid JSON/],
      [{ "maven.lock.json": '{"version": 2}' }, 3, /upgrade bk/],
    ];
    for (const [files, exitCode, message] of drifts) {
      const original = Object.keys(files).map((name) => [name, project.exists(name) ? project.read(name) : null]);
      project.write(files);
      const result = await check();
      project.write(Object.fromEntries(original));
      assert.match(result.stderr, message);
      assert.equal(result.exitCode, exitCode);
    }
    project.remove("third-party/java/gone");
  });

  test("another machine, behind a mirror of everything, writes the same bytes", async () => {
    const before = generated();
    const everything = await serveRepository();
    everything.files = new Map([...central.files, ...corp.files, ...vendor.files]);
    writeSettings(project, mirrorXml(everything.url, "*", "other"), "other.xml");
    project.write({ "maven.lock.json": null, "third-party": null, lib: null });
    fs.rmSync(`${project.cacheDir}/maven/v1/repository`, { recursive: true });
    await project.bk("maven", "lock", { env: { BK_MAVEN_SETTINGS: `${project.home}/.m2/other.xml` } });
    assert.ok(everything.requests.some(({ path }) => path.startsWith("vendor/")));
    assert.deepEqual(generated(), before);
  });

  test("a file of the user's is never replaced, and then nothing is", async () => {
    const before = generated();
    project.write({ "maven.toml": `${MANIFEST}"//mine:clash" = "t:extra:1"\n` });
    assert.match((await project.fails("maven", "lock")).stderr, /mine\/BUCK is yours/);
    assert.deepEqual(generated(), before);
  });

  test("jars can be checked in, and what is no longer needed goes", async () => {
    const checkedIn = (version) => `jars = "checked-in"\n[libraries]\nranged = "t:ranged:${version}"\n`;
    project.write({ "maven.toml": checkedIn("1.0"), "third-party/java/t/mine.jar": "mine" });
    await project.bk("maven", "lock");
    project.write({ "maven.toml": checkedIn("2.0") });
    assert.match((await project.bk("maven", "lock")).stderr, /Changed t:ranged 1.0 -> 2.0/);
    const files = Object.entries(generated()).flatMap(([name, text]) =>
      text ? name.replace("third-party/java/", "") : [],
    );
    assert.deepEqual(files, [
      "maven.lock.json",
      "BUCK",
      "t/BUCK",
      "t/mine.jar",
      "t/ranged-2.0-sources.jar",
      "t/ranged-2.0.jar",
    ]);
    assert.equal(project.exists("lib"), false);
    const jar = await project.output("//third-party/java/t:ranged");
    assert.deepEqual(fs.readFileSync(jar), central.files.get("t/ranged/2.0/ranged-2.0.jar"));
    project.write({ "third-party/java/t/ranged-2.0.jar": "tampered" });
    assert.match((await project.fails("maven", "lock", "--check")).stderr, /ranged-2.0.jar is out of date/);
  });
});
