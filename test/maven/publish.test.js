// `bk maven publish`, with Maven itself as the consumer.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { javaOptions } from "../support/jvm.js";
import { createProject, needs, temporaryDirectory } from "../support/project.js";

const run = promisify(execFile);
const PASSWORD = "s3cret <&> word";
const library = (name, more) => `java_library(name = "${name}", srcs = ["${name}.java"], ${more})`;

const project = createProject(
  {
    ".buckconfig": "",
    BUCK: `V = read_root_config("release", "version", "1.0")
${library("Api", 'maven_coords = "com.example:api:" + V')}
${library("Detail", 'maven_coords = "com.example:detail:" + V')}
${library("Host", 'maven_coords = "com.example:host:" + V')}
prebuilt_jar(name = "foreign", binary_jar = ":Host", maven_coords = "org.other:foreign:jar:linux:2.5")
java_library(name = "group", exported_deps = [":Api"], runtime_deps = [":details"])
java_library(name = "details", deps = [":Detail"], maven_coords = "com.example:details:" + V)
${library("Shop", 'maven_coords = "com.example:shop:" + V, exported_deps = [":group"], deps = [":Detail"], provided_deps = [":foreign"]')}
java_binary(name = "tool", main_class = "Shop", deps = [":Shop"], maven_coords = "com.example:shop:jar:all:" + V)
zip_file(name = "docs", srcs = ["Api.java"], maven_coords = "com.example:shop:zip:docs:" + V)
`,
    "Api.java": "public interface Api { String name(); }",
    "Detail.java": 'public class Detail { public static String word() { return "published"; } }',
    "Host.java": "public class Host {}",
    "Shop.java": `public class Shop implements Api {
  public String name() { return Detail.word(); }
  public static void main(String[] args) { System.out.println(new Shop().name()); }
}`,
  },
  javaOptions({ name: "проект 100%" }),
);

/**
 * Maven resolves a build extension with all that it needs to run, and takes no plugin from the network for that.
 * Returns the names of the jars that it fetched, and what a program prints that is compiled against them.
 */
async function consume(url, version) {
  const folder = temporaryDirectory();
  const write = (name, text) => {
    fs.mkdirSync(join(folder, name, ".."), { recursive: true });
    fs.writeFileSync(join(folder, name), text);
  };
  const id = (name) => `<groupId>com.example</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  write(
    "settings.xml",
    `<settings><mirrors><mirror><id>only</id><mirrorOf>*</mirrorOf><url>${url}</url></mirror></mirrors></settings>`,
  );
  const repository = `<id>central</id><url>${url}</url><snapshots><enabled>true</enabled></snapshots>`;
  write(
    "pom.xml",
    `<project><modelVersion>4.0.0</modelVersion>${id("consumer")}<packaging>pom</packaging>
    <pluginRepositories><pluginRepository>${repository}</pluginRepository></pluginRepositories></project>`,
  );
  write(".mvn/extensions.xml", `<extensions><extension>${id("shop")}</extension></extensions>`);
  write(
    "Use.java",
    "class Use { public static void main(String[] a) { Api api = new Shop(); System.out.print(api.name()); } }",
  );
  // Maven before 3.9 adds this to every extension.
  write(
    "local/org/codehaus/plexus/plexus-utils/1.1/plexus-utils-1.1.jar",
    Buffer.from("504b0506".padEnd(44, "0"), "hex"),
  );
  const settings = ["--settings", "settings.xml", "--global-settings", "settings.xml"];
  const options = { cwd: folder, env: project.env };
  const flags = ["--batch-mode", "--strict-checksums", ...settings, `-Dmaven.repo.local=${folder}/local`];
  await run("mvn", [...flags, "validate"], options).catch(({ stdout, stderr }) => assert.fail(stdout + stderr));
  const jars = fs.readdirSync(join(folder, "local/com"), { recursive: true }).filter((name) => name.endsWith(".jar"));
  const classpath = jars.map((name) => join("local/com", name)).join(":");
  const { stdout } = await run("java", ["-classpath", classpath, "Use.java"], options);
  return { jars: jars.map((name) => basename(name)).sort(), stdout };
}

const CONSUMED = (version) => ({
  jars: ["api", "detail", "shop"].map((name) => `${name}-${version}.jar`),
  stdout: "published",
});

describe("bk maven publish", needs("java", "javac", "mvn", "unzip"), () => {
  const stored = new Map();
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.method !== "PUT")
      return response.writeHead(stored.has(request.url) ? 200 : 404).end(stored.get(request.url));
    if (request.headers.authorization !== `Basic ${btoa(`me:${PASSWORD}`)}`) {
      return response.writeHead(401, { "www-authenticate": 'Basic realm="test"' }).end();
    }
    stored.set(request.url, body);
    response.writeHead(201).end();
  });
  let url;
  before(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    url = `http://127.0.0.1:${server.address().port}/releases`;
  });
  after(() => server.close());

  test("a POM takes its scopes from the attributes, through libraries that only group others", async () => {
    const { stdout, stderr } = await project.bk("maven", "publish", ":Shop", "--dry-run");
    const dependencies = stdout.match(/<dependency>.*?<\/dependency>/gs);
    assert.deepEqual(
      dependencies.map((each) => each.replace(/(\s*<.*?>\s*)+/g, " ").trim()),
      [
        "com.example api 1.0 compile",
        "com.example detail 1.0 runtime",
        "com.example details 1.0 pom runtime",
        "org.other foreign 2.5 linux provided",
      ],
    );
    assert.match(stderr, /shop-1.0.jar, shop-1.0-sources.jar, shop-1.0.pom/);
    assert.ok(!project.exists(".out"));
  });

  test("Maven consumes a library from the default folder, which also has its fat jar, zip and sources", async () => {
    await project.bk("maven", "publish");
    const folder = join(temporaryDirectory(), "copy");
    fs.cpSync(project.path(".out/maven"), folder, { recursive: true });
    assert.deepEqual(await consume(pathToFileURL(folder).href, "1.0"), CONSUMED("1.0"));
    assert.deepEqual(fs.readdirSync(folder), ["com"], "a prebuilt jar is not published");
    const file = (suffix) => join(folder, `com/example/shop/1.0/shop-1.0${suffix}`);
    assert.equal((await run("java", ["-jar", file("-all.jar")])).stdout, "published\n");
    assert.match((await run("unzip", ["-Z1", file("-docs.zip")])).stdout, /^Api.java$/m);
    assert.match((await run("unzip", ["-Z1", file("-sources.jar")])).stdout, /^Shop.java$/m);
    assert.equal(
      project.read(file(".jar.sha1")),
      createHash("sha1")
        .update(fs.readFileSync(file(".jar")))
        .digest("hex"),
    );
  });

  test("Maven consumes it over HTTP, and credentials come from the environment or settings.xml", async () => {
    const env = { PUBLISH_REPOSITORY: url, PUBLISH_USERNAME: "me", PUBLISH_PASSWORD: PASSWORD };
    const { stdout, stderr } = await project.bk("maven", "publish", "//:", { env });
    assert.doesNotMatch(stdout + stderr + JSON.stringify(await project.log()), /s3cret/);
    assert.deepEqual(await consume(url, "1.0"), CONSUMED("1.0"));

    const refused = await project.fails("maven", "publish", ":Api", { env: { ...env, PUBLISH_PASSWORD: "wr0ng" } });
    assert.match(refused.stderr, /401/);
    assert.doesNotMatch(refused.stderr, /wr0ng/);

    const password = PASSWORD.replace("<&", "&lt;&amp;");
    project.write({
      "../home/.m2/settings.xml": `<settings><servers><server><id>ours</id><username>me</username><password>${password}</password></server></servers></settings>`,
    });
    await project.bk(
      "maven",
      "publish",
      ":Api",
      "--repo",
      url,
      "--server",
      "ours",
      "--",
      "-c",
      "release.version=1.1-SNAPSHOT",
    );
    const metadata = (path) => String(stored.get(`/releases/com/example/api/${path}maven-metadata.xml`));
    assert.match(metadata(""), /<version>1.0<\/version>\s*<version>1.1-SNAPSHOT<\/version>/);
    assert.match(metadata("1.1-SNAPSHOT/"), /<buildNumber>1</);
  });

  test("mistakes are refused before anything is published", async () => {
    project.write({
      "bad/A.java": "class A {}",
      "bad/BUCK": `${library("A", "")}
java_library(name = "via", exported_deps = [":A"])
java_library(name = "needy", deps = [":via"], maven_coords = "g:needy:1")
[java_binary(name = name, deps = [":A"], maven_coords = "g:twin:1") for name in ["one", "two"]]
java_binary(name = "outside", deps = [":A"], maven_coords = "g:../x:1")`,
    });
    for (const [args, expected] of [
      [[":Api", "bad:needy"], /root\/\/bad:needy → root\/\/bad:via → root\/\/bad:A/],
      [["bad:one", "bad:two"], /would both be published as twin-1.jar/],
      [["bad:outside"], /`maven_coords` of root\/\/bad:outside are `g:..\/x:1`/],
      [[":Api", ":foreign"], /`:foreign` names nothing to publish/],
    ]) {
      assert.match((await project.fails("maven", "publish", "--repo=elsewhere", ...args)).stderr, expected);
    }
    assert.ok(!project.exists("elsewhere"));
    const { stderr } = await project.fails("maven", "publish", "--repo", url.replace("//", "//me:s3cret@"));
    assert.match(stderr, /must have no credentials/);
    assert.doesNotMatch(stderr, /s3cret/);
  });
});
