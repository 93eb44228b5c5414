// `bk project` for IntelliJ and Eclipse. The cases share one project, and all but the last leave it as it was.

import assert from "node:assert/strict";
import fs from "node:fs";
import { before, describe, test } from "node:test";
import { needs, temporaryDirectory } from "../support/project.js";
import { createJavaProject, SOURCES, touchedBy } from "./fixture.js";
import { compileModules, elements, readEclipse, readIntellij, readXml } from "./read-project.js";

describe("a Java project", needs("javac", "zip"), () => {
  let project;
  const generate = (ide, ...args) => project.bk("project", "--ide", ide, ...args);
  const generateBoth = async () => (await generate("intellij")).stderr + (await generate("eclipse")).stderr;
  const inFile = (path, tag) => elements(readXml(project.path(path)), tag);
  const inModule = (name, tag) => inFile(`.idea/modules/${name}.iml`, tag);
  const pathOf = ({ url }) => url.replace("file://$MODULE_DIR$/../../", "");
  const rootsOf = (name) =>
    Object.fromEntries(inModule(name, "sourceFolder").map(({ url, ...rest }) => [pathOf({ url }), rest]));
  const dependenciesOf = (name) =>
    inModule(name, "orderEntry")
      .filter(({ type }) => type === "module" || type === "library")
      .map(
        (each) =>
          `${each.name ?? each["module-name"]} ${each.scope ?? "COMPILE"}${"exported" in each ? " exported" : ""}`,
      )
      .sort();

  before(async () => {
    project = createJavaProject();
    await generateBoth();
  });

  test("each IntelliJ module compiles from the roots and class path in its files", () => {
    assert.deepEqual(compileModules(readIntellij(project.root), temporaryDirectory()), SOURCES);
  });

  test("each Eclipse project compiles from the roots and class path in its files", () => {
    assert.deepEqual(compileModules(readEclipse(project.root), temporaryDirectory()), SOURCES);
  });

  test("modules are named by their directory, and by their path where that clashes", () => {
    const names = ["R&D é", "acme", "core", "modules.web", "tools.shop", "tools.web", "util"];
    assert.deepEqual([...readIntellij(project.root).keys()].sort(), [...names, "shop"].sort());
    assert.deepEqual(
      [...readEclipse(project.root).keys()].sort(),
      names.map((name) => `shop.${name}`),
    );
  });

  test("no glob matches the links to outputs", async () => {
    const build = project.read("modules/core/BUCK");
    project.write({ "modules/core/BUCK": `${build}\nfilegroup(name = "all", srcs = glob(["*", ".out/*"]))` });
    const { stdout } = await project.bk("uquery", "inputs(//modules/core:all)");
    project.write({ "modules/core/BUCK": build });
    assert.equal(stdout, "modules/core/BUCK\n");
  });

  test("roots have their kinds", () => {
    assert.deepEqual(rootsOf("core"), {
      "modules/core/src": { isTestSource: "false" },
      "modules/core/src-gen": { isTestSource: "false", generated: "true" },
      "modules/core/test": { isTestSource: "true" },
      "modules/core/test-gen": { isTestSource: "true", generated: "true" },
      "modules/core/res": { type: "java-resource" },
      "modules/core/data": { type: "java-test-resource" },
    });
    assert.deepEqual(rootsOf("R&D é"), {
      "R&D é/src/main/java": { isTestSource: "false" },
      "R&D é/src/main/resources": { type: "java-resource" },
      "R&D é/src/test/java": { isTestSource: "true" },
      "R&D é/.out/lib-srcs": { isTestSource: "false", generated: "true" },
    });
    assert.deepEqual(rootsOf("acme"), { "java/com/acme": { isTestSource: "false", packagePrefix: "com.acme" } });
  });

  test("folders without modules, and hidden ones, are excluded", () => {
    const excluded = (name) => inModule(name, "excludeFolder").map(pathOf);
    assert.deepEqual(excluded("shop"), [
      ".eclipse",
      ".idea",
      ".out",
      "buck-out",
      "docs",
      "lib",
      "toolchains",
      "vendor",
    ]);
    assert.deepEqual(excluded("core"), ["modules/core/.cache", "modules/core/.out"]);
  });

  test("dependencies have their scopes, and modules their levels", () => {
    assert.deepEqual(dependenciesOf("core"), [
      "lib:api-jar COMPILE exported",
      "lib:base COMPILE exported",
      "lib:check TEST exported",
      "lib:driver RUNTIME",
      "lib:servlet PROVIDED",
    ]);
    assert.deepEqual(dependenciesOf("R&D é"), ["acme COMPILE", "core COMPILE", "vendor:inner COMPILE"]);
    const levels = ["util", "core", "R&D é"].map((name) => inModule(name, "component")[0].LANGUAGE_LEVEL);
    assert.deepEqual(levels, ["JDK_1_8", "JDK_11", "JDK_17"]);
    assert.match(project.read("modules/core/.settings/org.eclipse.jdt.core.prefs"), /compiler\.source=11\n/);
  });

  test("libraries, internal ones too, have their sources and go through .out", () => {
    const urls = (file) =>
      inFile(`.idea/libraries/${file}.xml`, "root").map(({ url }) => url.replace("$PROJECT_DIR$/", ""));
    assert.deepEqual(urls("lib_api_jar"), ["jar://lib/.out/api-1.0.jar!/", "jar://lib/api-src.jar!/"]);
    assert.deepEqual(urls("vendor_inner"), [
      "jar://vendor/.out/inner.jar!/",
      "jar://vendor/.out/inner.src.jar!/",
      "file://vendor/.out/core-gen",
    ]);
    const entry = inFile("modules/core/.classpath", "classpathentry").find(({ path }) => path.endsWith("api-1.0.jar"));
    assert.equal(entry.sourcepath, "/shop/lib/api-src.jar");
  });

  test("other outputs are linked, and appear once they are built", async () => {
    const links = {
      "lib/.out/notes.txt": "//lib:unused",
      "R&D é/.out/app.jar": "//R&D é:app",
      "modules/core/.out/core.jar": "//modules/core:core",
    };
    assert.equal(project.exists("lib/.out/notes.txt"), false);
    for (const [link, target] of Object.entries(links)) {
      const output = await project.output(target);
      assert.equal(fs.realpathSync(project.path(link)), fs.realpathSync(output));
    }
  });

  test("target-info.json and the index say where each target is", async () => {
    const info = JSON.parse(project.read(".idea/target-info.json"));
    assert.deepEqual(info["//modules/core:core"], {
      "buck.type": "java_library",
      "intellij.file_path": ".idea/modules/core.iml",
      "intellij.name": "core",
      "intellij.type": "module",
      "module.lang": "JAVA",
      generated_sources: ["modules/core/src-gen"],
    });
    assert.equal(info["//lib:base"]["intellij.file_path"], ".idea/libraries/lib_base.xml");
    assert.equal(info["//lib:unused"]["intellij.name"], "shop");
    assert.deepEqual(await project.json("project", "lookup", "//modules/core"), info["//modules/core:core"]);
  });

  test("a second run touches nothing, and an edit only what it affects", async () => {
    assert.deepEqual(await touchedBy(project, generateBoth), []);
    project.edit("R&D é/BUCK", '"//vendor:inner"', '"//vendor:inner", "//lib:servlet"');
    assert.deepEqual(await touchedBy(project, generateBoth), [
      ".eclipse/bk-project.json",
      ".idea/bk-project.json",
      ".idea/modules/R&D é.iml",
      "R&D é/.classpath",
    ]);
    project.edit("R&D é/BUCK", ', "//lib:servlet"', "");
    await generateBoth();
    assert.ok(!project.read("R&D é/.classpath").includes("servlet"));
  });

  test("what is no longer needed is removed, and a link only when neither IDE needs it", async () => {
    project.write({
      "extra/BUCK": 'java_library(name = "extra", resources_root = "src")\ngenrule(name = "g", out = "g", cmd = "")\n',
      "extra/src/a.txt": "",
    });
    const made = await touchedBy(project, generateBoth);
    assert.ok(made.includes(".idea/modules/extra.iml") && made.includes("extra/.out/g"));
    project.write({ "extra/BUCK": "" });
    await generate("intellij");
    assert.deepEqual(fs.readdirSync(project.path("extra/.out")), ["g"]);
    await generate("eclipse");
    assert.deepEqual(fs.readdirSync(project.path("extra")).sort(), ["BUCK", "src"]);
    assert.equal(project.exists(".idea/modules/extra.iml"), false);
    assert.ok(!project.read(".idea/modules.xml").includes("extra"));
    project.remove("extra");
    await generateBoth();
  });

  test("a pattern brings the modules that it needs, and no others", async () => {
    await generate("intellij", "//java/com/acme:acme");
    assert.deepEqual([...readIntellij(project.root).keys()], ["shop", "acme", "util"]);
    assert.ok(dependenciesOf("acme").includes("lib:check COMPILE"), "the test beside the library shares its root");
    await generateBoth();
  });

  test("a package that does not load changes nothing, and code that does not compile still gets its project", async () => {
    project.write({ "broken/BUCK": "java_library(" });
    assert.deepEqual(await touchedBy(project, () => project.fails("project", "--ide", "intellij")), []);
    project.write({
      "broken/BUCK": 'java_library(name = "broken", srcs = ["src/B.java"], plugins = ["//lib:processor"])\n',
      "broken/src/B.java": "class {",
      "broken/src-gen/mine.txt": "mine",
    });
    assert.match((await project.fails("project", "--ide", "intellij")).stderr, /B\.java.*the project is written/s);
    assert.deepEqual(Object.keys(rootsOf("broken")), ["broken/src", "broken/src-gen1"]);
    assert.equal(project.read("broken/src-gen/mine.txt"), "mine");
    project.remove("broken");
    await generateBoth();
  });

  test("`ij` means IntelliJ, as a flag and in the config", async () => {
    assert.match((await generate("ij")).stderr, /Project for intellij .*up to date/);
    assert.match((await project.bk("project", "-c", "project.ide=IJ")).stderr, /Project for intellij .*up to date/);
  });

  test("a file that is not XML is named with its line, and nothing is written", async () => {
    const misc = project.read(".idea/misc.xml");
    project.write({ ".idea/misc.xml": '<project>\n<component name="a">\n</project>', ".idea/modules/core.iml": null });
    const run = async () =>
      assert.match(
        (await project.fails("project", "--ide", "intellij")).stderr,
        /well-formed.*\.idea\/misc\.xml:[23]/s,
      );
    assert.deepEqual(await touchedBy(project, run), []);
    project.write({ ".idea/misc.xml": misc });
    await generate("intellij");
  });

  test("the user's settings stay, also inside the files that change", async () => {
    const prefs = "modules/core/.settings/org.eclipse.jdt.core.prefs";
    const edits = [
      [
        ".idea/modules/core.iml",
        "</module>",
        '<!-- mine --><component name="Facets">a &amp; <b>é</b></component></module>',
      ],
      [".idea/modules/core.iml", '<orderEntry type="inheritedJdk"/>', '<orderEntry type="jdk" jdkName="zulu"/>'],
      [".idea/modules/core.iml", "</content>", '<excludeFolder url="file://$MODULE_DIR$/mine"/></content>'],
      [".idea/modules/core.iml", "</component>", '<orderEntry type="module" module-name="mine"/></component>'],
      [".idea/modules/tools.web.iml", "</module>", '<component name="Facets"/></module>'],
      [".idea/modules.xml", "</modules>", '<module fileurl="file://$PROJECT_DIR$/mine.iml"/></modules>'],
      [".idea/misc.xml", 'project-jdk-name="17"', 'project-jdk-name="zulu"'],
      [".idea/misc.xml", "</project>", '<component name="Spelling"/></project>'],
      ["modules/core/.classpath", "JavaSE-11", "zulu"],
      ["modules/core/.classpath", "</classpath>", '<classpathentry kind="con" path="mine"/></classpath>'],
      ["modules/core/.project", "</natures>", "<nature>mine</nature></natures>"],
      [
        "modules/core/.project",
        "</projectDescription>",
        "<linkedResources><link><name>a</name></link></linkedResources></projectDescription>",
      ],
      [prefs, "circularClasspath=warning", "circularClasspath=error\nmine=1"],
    ];
    for (const edit of edits) project.edit(...edit);
    project.write({
      ".idea/modules/core.iml": `\ufeff${project.read(".idea/modules/core.iml").replaceAll("\n", "\r\n")}`,
    });
    assert.deepEqual(await touchedBy(project, generateBoth), []);

    project.edit(
      "modules/core/BUCK",
      'provided_deps = ["//lib:servlet"]',
      'source = "17", runtime_deps = ["//lib:twins"], exported_provided_deps = ["//lib:servlet"]',
    );
    project.edit("R&D é/BUCK", '"17"', '"16"');
    project.write({ "tools/web/BUCK": "" });
    assert.match(await generateBoth(), /tools\.web\.iml` is no longer needed, but is kept/);
    for (const [file, closing, text] of edits) {
      const kept = text.replace(closing, "").replace("-->", "-->\r\n  ");
      assert.ok(project.read(file).includes(kept), `${file} lost ${kept}`);
    }
    assert.ok(dependenciesOf("core").includes("lib:servlet PROVIDED exported"));
    assert.ok(!/inheritedJdk|[^\r]\n/.test(project.read(".idea/modules/core.iml")));
    assert.ok(!project.read(".idea/modules.xml").includes("tools.web"));
    assert.match(project.read(prefs), /compiler\.source=17\n/);
    assert.match(project.read("R&D é/.classpath"), /JavaSE-16/);
  });
});
