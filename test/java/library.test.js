// java_library, prebuilt_jar and java_binary.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { javaOptions } from "../support/jvm.js";
import { createPreludeProject, PRELUDE_CONFIG } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { entriesOf, mainClass, namesIn, textIn, zipOf } from "./jars.js";

const CXF = "META-INF/cxf/bus-extensions.txt";
const GROOVY = "META-INF/services/org.codehaus.groovy.runtime.ExtensionModule";

describe("the Java rules", needs("java", "javac"), () => {
  const project = createPreludeProject(
    {
      ".buckconfig": `${PRELUDE_CONFIG}[java]\nsrc_roots = res\ntarget_level = 11\n`,
    },
    javaOptions(),
  );
  const write = (folder, files) =>
    project.write(Object.fromEntries(Object.entries(files).map(([name, each]) => [`${folder}/${name}`, each])));

  test("each kind of dependency reaches its own class paths", async () => {
    const kinds = ["deps", "exported_deps", "provided_deps", "exported_provided_deps", "runtime_deps"];
    write("kinds", {
      ...Object.fromEntries(kinds.map((kind) => [`${kind}.java`, `class ${kind} {}`])),
      "Mid.java": "class Mid { deps a; exported_deps b; provided_deps c; exported_provided_deps d; }",
      "Good.java": "class Good { exported_deps b; exported_provided_deps d; }",
      "Bad.java": "class Bad { deps a; provided_deps c; runtime_deps e; }",
      BUCK: `KINDS = ${JSON.stringify(kinds)}
[java_library(name = kind, srcs = [kind + ".java"]) for kind in KINDS]
java_library(name = "mid", srcs = ["Mid.java"], **{kind: [":" + kind] for kind in KINDS})
java_library(name = "group", exported_deps = [":mid"])
java_library(name = "good", srcs = ["Good.java"], deps = [":group"])
java_library(name = "bad", srcs = ["Bad.java"], deps = [":group"])
java_binary(name = "app", deps = [":good"])
genrule(name = "macro", out = "out", cmd = "echo $(classpath :app) > $OUT")`,
    });
    const packaged = ["good", "mid", "deps", "exported_deps", "runtime_deps"];
    const classes = namesIn(await project.output("//kinds:app")).slice(1);
    assert.deepEqual(classes.map((name) => name.toLowerCase()).sort(), packaged.map((name) => `${name}.class`).sort());
    const { stderr } = await project.fails("build", "//kinds:bad");
    assert.deepEqual(stderr.match(/(?<=symbol: +class )\w+/g), ["deps", "provided_deps", "runtime_deps"]);

    const jars = (await project.bk("audit", "classpath", "//kinds:app", "//kinds:mid")).stdout.trimEnd().split("\n");
    assert.deepEqual(
      jars.map((jar) => jar.match(/(\w+)\.jar$/)[1]),
      packaged,
    );
    assert.ok(jars.every((jar) => project.exists(jar)));
    assert.deepEqual(await project.json("audit", "classpath", "--json", "//kinds:app", "//kinds:macro"), {
      "root//kinds:app": jars,
      "root//kinds:macro": [],
    });
    assert.deepEqual(
      project
        .read(await project.output("//kinds:app[classpath]"))
        .trimEnd()
        .split("\n"),
      jars,
    );
    assert.equal(project.read(await project.output("//kinds:macro")).split(":").length, jars.length);
  });

  test("a type that a dependency does not export gets a hint, and modules compile", async () => {
    write("m", {
      BUCK: `java_library(name = "base", srcs = glob(["base/**"]), abi_generation_mode = "none")
java_library(name = "mid", srcs = glob(["mid/**"]), deps = [":base"])
java_library(name = "top", srcs = ["Top.java"], deps = [":mid"])`,
      "base/module-info.java": "module base { exports base; }",
      "base/base/Base.java": "package base; public class Base {}",
      "mid/module-info.java": "module mid { requires base; }",
      "mid/mid/Mid.java": "package mid; public class Mid extends base.Base {}",
      "Top.java": "class Top extends mid.Mid {}",
    });
    const { stderr } = await project.fails("build", "//m:top");
    assert.match(stderr, /class file for base.Base not found.*note: .*`exported_deps`/s);
    assert.equal(await project.output("//m:base[abi]"), await project.output("//m:base"));
  });

  test("sources may be generated, zipped, in any script, and saved with a BOM", async () => {
    write("src", {
      BUCK: `genrule(name = "file", out = "One.java", cmd = "echo 'package p; class One {}' > $OUT")
genrule(name = "folder", out = "out", cmd = "mkdir -p $OUT/x && echo 'package p; class Two {}' > $OUT/x/Two.java")
java_library(name = "lib", srcs = [":file", ":folder", "three.src.zip", "with space/Größe.java"])
java_library(name = "broken", srcs = ["broken-sources.jar", "Marked.java"])
java_library(name = "text", srcs = ["BUCK"])`,
      "three.src.zip": zipOf({ "../Three.java": "/* package no; */ package p; class Three {}", README: "" }),
      "with space/Größe.java": '\ufeffpackage p;\r\nclass Größe {\r\n\tOne a; Two b; Three c; String s = "日本"; }',
      "broken-sources.jar": zipOf({ "q/Broken.java": "class Broken {\n  Missing m; }" }),
      "Marked.java": "\ufeffclass Marked { Missing m; }",
    });
    const names = ["Größe", "One", "Three", "Two"];
    const jar = await project.output("//src:lib", { env: { LC_ALL: "C" } });
    assert.deepEqual(
      namesIn(jar),
      names.map((name) => `p/${name}.class`),
    );
    assert.ok(textIn(jar, "p/Größe.class").includes("日本"));
    assert.deepEqual(
      namesIn(await project.output("//src:lib[sources]")),
      names.map((name) => `p/${name}.java`),
    );
    const { stderr } = await project.fails("build", "//src:broken", "//src:text", "--keep-going");
    assert.match(stderr, /^src\/broken-sources.jar!\/q\/Broken.java:2: error: cannot find symbol/m);
    assert.match(stderr, /^src\/Marked.java:1: error/m);
    assert.match(stderr, /src\/BUCK is in `srcs`, but is no .java file/);
  });

  test("levels, javac's flags and its warnings", async () => {
    const levels = { config: "", version: 'java_version = "1.8"', source: 'source = "17"', target: 'target = "8"' };
    Object.assign(levels, { release: 'extra_arguments = ["--release", "9"]', jvm: 'extra_arguments = ["-J-Xss4m"]' });
    write("levels", {
      BUCK: `${Object.entries(levels)
        .map(([name, given]) => `java_library(name = "${name}", srcs = ["A.java"], ${given})`)
        .join("\n")}
java_library(name = "warns", srcs = ["A.java"], extra_arguments = ["-Xlint:rawtypes"])
java_library(name = "removed", srcs = ["A.java"], remove_classes = ["^B$"])`,
      "A.java": "class A { java.util.List raw; Object of() { return java.util.List.of(); } } class B {}",
      "bad/BUCK": `java_library(name = "api", srcs = ["A.java"], min_release_version = "8")
java_library(name = "level", srcs = ["A.java"], source = "new")`,
      "bad/A.java": "class A { Object of = java.util.List.of(); }",
    });
    const { stdout, stderr } = await project.bk("build", "//levels:", "--show-full-json-output");
    const jarOf = (name) => JSON.parse(stdout)[`root//levels:${name}`];
    assert.deepEqual(
      Object.keys(levels).map((name) => entriesOf(jarOf(name))["A.class"][7] - 44),
      [11, 8, 17, 8, 9, 11],
    );
    assert.deepEqual(
      stderr.match(/.*warning.*/g).filter((line) => line.includes("[")),
      ["levels/A.java:1: warning: [rawtypes] found raw type: List"],
    );
    assert.deepEqual(namesIn(jarOf("removed")), ["A.class"]);
    const failed = await project.fails("build", "//levels/bad:", "--keep-going");
    assert.match(failed.stderr, /symbol: +method of\(\)/);
    assert.match(failed.stderr, /`new` is not a Java version/);
  });

  test("resources go where their roots say", async () => {
    write("r", {
      BUCK: `genrule(name = "made", out = "made.txt", cmd = "touch $OUT")
java_library(name = "rooted", resources = ["data/a/b.txt", "other.txt"], resources_root = "data", manifest_file = "M.MF")
java_library(name = "here", resources = [":made", "data"], resources_root = ".")
java_library(name = "configured", resources = ["res/c/d.txt"])
java_library(name = "clash", resources = ["data/c/d.txt", "res/c/d.txt"], resources_root = "data")`,
      ...{ "data/a/b.txt": "", "data/c/d.txt": "1", "other.txt": "", "res/c/d.txt": "2" },
      "M.MF": `\ufeffTitle: ${"é".repeat(40)}\r\nAuthor: me`,
    });
    const rooted = await project.output("//r:rooted");
    assert.deepEqual(namesIn(rooted), ["META-INF/MANIFEST.MF", "a/b.txt", "r/other.txt"]);
    const manifest = `Manifest-Version: 1.0\r\nAuthor: me\r\nTitle: ${"é".repeat(32)}\r\n ${"é".repeat(8)}\r\n\r\n`;
    assert.equal(textIn(rooted, "META-INF/MANIFEST.MF"), manifest);
    assert.deepEqual(namesIn(await project.output("//r:here")), ["data/a/b.txt", "data/c/d.txt", "made.txt"]);
    assert.deepEqual(namesIn(await project.output("//r:configured")), ["c/d.txt"]);
    assert.match((await project.fails("build", "//r:clash")).stderr, /r\/res\/c\/d.txt .* both be at c\/d.txt/);
  });

  test("a processor among the deps and misplaced resources are warned of", async () => {
    write("slips", {
      BUCK: `java_annotation_processor(name = "processor", processor_class = "P")
java_library(name = "wrong", deps = [":processor"], resources = ["data/a"], resources_root = "dtaa")
java_library(name = "maven", resources = ["src/test/resources/b"])
java_library(name = "right", resources = ["data/a", "BUCK"], resources_root = "data")`,
      "data/a": "",
      "src/test/resources/b": "",
    });
    const { stderr } = await project.bk("audit", "classpath", "//slips:");
    assert.deepEqual(stderr.match(/(?<=^warning: ).*/gm).sort(), [
      "root//slips:maven: without a `resources_root`, a resource is at `slips/src/test/resources/b` in the jar",
      "root//slips:wrong: no resource is in its `resources_root`, `dtaa`",
      "root//slips:wrong: root//slips:processor has no effect as a dependency: it belongs in `plugins`",
    ]);
  });

  test("a fat jar joins the files that frameworks read from every jar", async () => {
    const files = {
      "META-INF/spring.factories": ["k=a,\\\n  b\nz=\\u65e5", "# none\r\nk=b,c\r\n", "k=a,b,c\nz=\\u65e5\n"],
      "META-INF/spring/a.imports": ["a", "b\r\na", "a\nb\n"],
      "META-INF/spring.handlers": ["a=1", "b=2", "a=1\n\nb=2"],
      "reference.conf": ["a=1", "a=2", "a=2\n\na=1"],
      "META-INF/org/apache/logging/log4j/core/config/plugins/Log4j2Plugins.dat": [
        "\0\0\0\x01a",
        "\0\0\0\x02bc",
        "\0\0\0\x03abc",
      ],
    };
    const column = (index) => Object.fromEntries(Object.entries(files).map(([name, texts]) => [name, texts[index]]));
    write("joined", {
      BUCK: `[prebuilt_jar(name = name, binary_jar = name + ".jar") for name in ("a", "b")]
java_binary(name = "app", deps = [":a", ":b"])`,
      "a.jar": zipOf(column(0)),
      "b.jar": zipOf(column(1)),
    });
    const jar = await project.output("//joined:app");
    assert.deepEqual(Object.fromEntries(Object.keys(files).map((name) => [name, textIn(jar, name)])), column(2));
  });

  test("a fat jar behaves as its class path would", async () => {
    const read = (name) => `new String(Main.class.getResourceAsStream("/${name}").readAllBytes())`;
    write("fat", {
      BUCK: `prebuilt_jar(name = "first", binary_jar = "first.jar", deps = [":second"])
prebuilt_jar(name = "second", binary_jar = "download")
prebuilt_jar(name = "page", binary_jar = "M.MF")
java_library(name = "main", srcs = ["Main.java"], deps = [":first"])
java_binary(name = "app", deps = [":main"], main_class = "Main", manifest_file = "M.MF", blocklist = ["(?<!KEEP)\\\\.md$"],
    meta_inf_directory = "meta", appended_resources = ["^own/"], java_args_for_run_info = ["-Dgiven=yes"])
java_binary(name = "typo", deps = [":main"], main_class = "Mian")
java_binary(name = "file", deps = [":main"], main_class = "src/main.java")
java_binary(name = "corrupt", deps = [":page"])`,
      "Main.java": mainClass(
        "Main",
        `${["shared", "versioned", "plain"].map(read).join("+")} + System.getProperty("given") + args[0]`,
      ),
      "M.MF": "Title: app",
      "meta/NOTICE": "",
      "meta/services/s": "c.Three",
      "first.jar": zipOf({
        ...{ "META-INF/A.SF": "", "META-INF/A.RSA": "", "module-info.class": "", "README.md": "", "C.class": "1" },
        ...{ [CXF]: "a", [GROOVY]: "extensionClasses=A", "own/list": "a", LICENSE: "a" },
        ...{ "META-INF/services/s": "a.One", shared: "first ", plain: "plain ", "META-INF/versions/9/plain": "no" },
      }),
      download: zipOf({
        "META-INF/MANIFEST.MF": "Multi-Release: true\n",
        ...{ [CXF]: "b", [GROOVY]: "extensionClasses=B", "own/list": "b", LICENSE: "b" },
        ...{ "META-INF/services/s": "b.Two\r\na.One\r\n", shared: "no", versioned: "no", "C.class": "2" },
        ...{ "META-INF/versions/9/versioned": "nine ", "META-INF/versions/9/shared": "no" },
        "META-INF/versions/9/module-info.class": "",
      }),
    });
    const { stdout, stderr } = await project.bk("run", "//fat:app", "--", "!");
    assert.equal(stdout, "first nine plain yes!\n");
    assert.match(stderr, /warning: \S+first.jar hides different classes of \S+second.jar, such as C.class/);
    const jar = await project.output("//fat:app");
    assert.deepEqual(namesIn(jar), [
      ...["META-INF/MANIFEST.MF", "C.class", "LICENSE", "META-INF/NOTICE", CXF, GROOVY, "META-INF/services/s"],
      ...["META-INF/versions/9/versioned", "Main.class", "own/list", "plain", "shared", "versioned"],
    ]);
    assert.equal(textIn(jar, "META-INF/services/s"), "c.Three\na.One\nb.Two\n");
    const merged = [CXF, GROOVY, "own/list", "LICENSE"].map((name) => textIn(jar, name));
    assert.deepEqual(merged, ["a\nb\n", "extensionClasses=A,B\n", "a\n\nb", "a"]);
    assert.match(stderr, /first.jar hides different files of \S+second.jar: shared\n/);
    assert.match(textIn(jar, "META-INF/MANIFEST.MF"), /^Title: app/m);
    const failed = await project.fails("build", "//fat:typo", "//fat:file", "//fat:corrupt", "--keep-going");
    assert.match(failed.stderr, /`main_class` is Mian, which none of `deps` has/);
    assert.match(failed.stderr, /`main_class` is src\/main.java, .* Did you mean Main\?/);
    assert.match(failed.stderr, /page.jar is not a jar or zip/);
  });

  test("a dependency of another language is an error, in either direction", async () => {
    project.write({
      "mixed/lock.json": '{"packages": {}}',
      "mixed/BUCK": `
ts_library(name = "ts")
npm_packages(name = "npm", lockfile = "lock.json")
java_library(name = "java")
ts_library(name = "a", dev_deps = [":java"])
java_library(name = "b", runtime_deps = [":ts"])
java_binary(name = "c", deps = [":ts"])
prebuilt_jar(name = "d", binary_jar = "BUCK", deps = [":npm"])
java_plugin(name = "e", plugin_name = "E", deps = [":ts"])
android_library(name = "f", exported_deps = [":ts"])
filegroup(name = "files")
java_library(name = "fine", deps = [":files", ":java"])`,
    });
    const { stderr } = await project.fails("build", "--keep-going", "//mixed:");
    assert.deepEqual(stderr.match(/`\w+` has \S+ a \w+ target/g).sort(), [
      "`deps` has root//mixed:npm, a TypeScript target",
      "`deps` has root//mixed:ts, a TypeScript target",
      "`deps` has root//mixed:ts, a TypeScript target",
      "`dev_deps` has root//mixed:java, a Java target",
      "`exported_deps` has root//mixed:ts, a TypeScript target",
      "`runtime_deps` has root//mixed:ts, a TypeScript target",
    ]);
  });
});
