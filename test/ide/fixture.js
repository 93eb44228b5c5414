// A Java project in three layouts, with libraries that it builds itself, and a way to see what a command has touched.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { javaOptions, QUICK_JVM } from "../support/jvm.js";
import { createPreludeProject, PRELUDE_CONFIG } from "../support/prelude.js";
import { temporaryDirectory } from "../support/project.js";

const PROCESSOR = `package gen;
import java.util.Set;
import javax.annotation.processing.*;
import javax.lang.model.SourceVersion;
import javax.lang.model.element.*;
@SupportedAnnotationTypes("java.lang.Deprecated")
public class Twins extends AbstractProcessor {
  public SourceVersion getSupportedSourceVersion() { return SourceVersion.latest(); }
  public boolean process(Set<? extends TypeElement> annotations, RoundEnvironment round) {
    for (Element type : round.getElementsAnnotatedWith(Deprecated.class)) {
      try (java.io.Writer out = processingEnv.getFiler().createSourceFile(type + "Twin").openWriter()) {
        out.write("package " + type.getEnclosingElement() + "; public class " + type.getSimpleName() + "Twin {}");
      } catch (java.io.IOException e) { throw new RuntimeException(e); }
    }
    return false;
  }
}`;

const JARS = ["api", "base", "check", "driver", "inner", "servlet"];

/** `lib/NAME.jar` has the class `NAME.Type`, and `lib/twins.jar` a processor. */
function jars() {
  const folder = temporaryDirectory();
  const sources = { "gen/Twins.java": PROCESSOR };
  for (const name of JARS) sources[`${name}/Type.java`] = `package ${name}; public class Type {}`;
  for (const [path, text] of Object.entries(sources)) {
    fs.mkdirSync(join(folder, path, ".."));
    fs.writeFileSync(join(folder, path), text);
  }
  execFileSync("javac", ["--release", "8", "-nowarn", ...Object.keys(sources)], {
    cwd: folder,
    env: { ...process.env, ...QUICK_JVM },
    stdio: "pipe",
  });
  const zip = (pattern) => execFileSync("zip", ["-qr", "-", ".", "-i", pattern], { cwd: folder });
  return {
    ...Object.fromEntries(JARS.map((name) => [`lib/${name}.jar`, zip(`${name}/*.class`)])),
    "lib/twins.jar": zip("gen/*.class"),
    "lib/api-src.jar": zip("api/*.java"),
    "lib/inner-src.jar": zip("inner/*.java"),
  };
}

const FILES = {
  ".buckconfig": `${PRELUDE_CONFIG}[java]\n  source_level = 11\n`,
  PACKAGE: 'package(visibility = ["PUBLIC"])\n',
  "docs/index.md": "",
  "maven.lock.json": JSON.stringify({
    version: 1,
    repositories: {},
    artifacts: {},
    libraries: [
      {
        target: "//vendor:inner",
        dependencies: [],
        internal: { jar: "inner.jar", src: "inner.src.jar", generatedSourcePath: ["//modules/core:core"] },
      },
    ],
  }),
  "lib/BUCK": `
[export_file(name = name) for name in ["inner.jar", "inner-src.jar"]]
genrule(name = "fetched", srcs = ["api.jar"], out = "api-1.0.jar", cmd = "cp $SRCS $OUT")
genrule(name = "unused", out = "notes.txt", cmd = "echo > $OUT")
prebuilt_jar(name = "api-jar", binary_jar = ":fetched", source_jar = "api-src.jar", deps = [":base"], runtime_deps = [":driver"])
[prebuilt_jar(name = name, binary_jar = name + ".jar") for name in ["base", "check", "driver", "servlet", "twins"]]
java_library(name = "wrapper", exported_deps = [":api-jar"])
alias(name = "api", actual = ":wrapper")
java_annotation_processor(name = "processor", processor_class = "gen.Twins", deps = [":twins"])
`,
  "vendor/BUCK": `
genrule(name = "classes", out = "inner.jar", cmd = "cp $(location //lib:inner.jar) $OUT")
genrule(name = "sources", out = "inner.src.jar", cmd = "cp $(location //lib:inner-src.jar) $OUT")
prebuilt_jar(name = "inner", binary_jar = ":classes")
`,

  "modules/core/BUCK": `
java_library(
    name = "core",
    srcs = glob(["src/**/*.java"]),
    resources_root = "src",
    plugins = ["//lib:processor"],
    deps = [":res"],
    exported_deps = ["//lib:api"],
    provided_deps = ["//lib:servlet"],
    labels = ["symlink_out"],
)
java_library(name = "res", resources = glob(["res/**"]), resources_root = "res", labels = ["ide_res"])
java_library(name = "data", resources = glob(["data/**"]), resources_root = "data", labels = ["ide_test_res"])
java_library(name = "helpers", srcs = ["test/core/Helper.java"], exported_deps = ["//lib:check"])
java_test(
    name = "test",
    srcs = ["test/core/CoreTest.java"],
    resources_root = "test",
    plugins = ["//lib:processor"],
    deps = [":core", ":data", ":helpers"],
)
`,
  "modules/core/src/core/Core.java":
    "/* package wrong; */ package core; @Deprecated public class Core { CoreTwin a; public api.Type b; servlet.Type c; }",
  "modules/core/test/core/Helper.java": "package core; public class Helper { public check.Type a; }",
  "modules/core/test/core/CoreTest.java":
    "package core; @Deprecated class CoreTest { Core a; CoreTestTwin b; check.Type c; }",
  "modules/core/res/a.txt": "",
  "modules/core/data/b.txt": "",
  "modules/core/.cache/c.txt": "",
  "modules/web/BUCK": 'filegroup(name = "web", labels = ["ide_mod"])\n',
  "tools/web/BUCK": 'filegroup(name = "web", labels = ["ide_mod"])\n',
  "tools/shop/BUCK": 'filegroup(name = "shop", labels = ["ide_mod"])\n',

  "R&D é/BUCK": `
genrule(name = "version", out = "Version.java", cmd = "echo 'package app.meta; public class Version {}' > $OUT")
java_library(
    name = "lib",
    srcs = glob(["src/main/java/**/*.java"]) + [":version"],
    resources = glob(["src/main/resources/**"]),
    source = "17",
    deps = ["//modules/core:core", "//java/com/acme:acme", "//vendor:inner"],
)
java_test(name = "test", srcs = glob(["src/test/java/**/*.java"]), deps = [":lib", "//modules/core:helpers"])
java_binary(name = "app", main_class = "app.App", deps = [":lib"])
`,
  "R&D é/src/main/java/app/App.java":
    "package app; record App(core.Core a, base.Type b, app.meta.Version c, com.acme.Acme d, inner.Type e) {}",
  "R&D é/src/main/resources/app.properties": "",
  "R&D é/src/test/java/app/AppTest.java": "package app; class AppTest { App a; core.Helper b; check.Type c; }",

  "java/com/acme/BUCK": `
java_library(name = "acme", srcs = ["Acme.java"], deps = ["//java/com/acme/util:util"])
java_test(name = "test", srcs = ["AcmeTest.java"], deps = [":acme", "//lib:check"])
`,
  "java/com/acme/Acme.java": "// ü\r\npackage com . acme;\r\npublic class Acme { com.acme.util.Util a; }",
  "java/com/acme/AcmeTest.java": "package com.acme; class AcmeTest { Acme a; check.Type b; }",
  "java/com/acme/util/BUCK": `
zip_file(name = "zipped", out = "more.src.zip", srcs = ["archived/Zipped.java"])
java_library(name = "util", srcs = ["src/Util.java", ":zipped"], source = "8", target = "8")
`,
  "java/com/acme/util/src/Util.java": "package com.acme.util; public class Util { archived.Zipped a; }",
  "java/com/acme/util/archived/Zipped.java": "package archived; public class Zipped {}",
};

export const SOURCES = [
  "app/App.java",
  "app/AppTest.java",
  "app/meta/Version.java",
  "com/acme/Acme.java",
  "com/acme/AcmeTest.java",
  "com/acme/util/Util.java",
  "core/Core.java",
  "core/CoreTest.java",
  "core/CoreTestTwin.java",
  "core/CoreTwin.java",
  "core/Helper.java",
];

export function createJavaProject() {
  return createPreludeProject({ ...FILES, ...jars() }, javaOptions({ name: "shop" }));
}

/** Runs `action`, and returns the files and links outside buck-out that it made, replaced or removed. */
export async function touchedBy(project, action) {
  const stamps = (folder = "") =>
    fs.readdirSync(project.path(folder)).flatMap((name) => {
      const path = join(folder, name);
      const stats = fs.lstatSync(project.path(path), { bigint: true });
      if (stats.isDirectory()) return path === "buck-out" ? [] : stamps(path);
      return [[path, `${stats.ino} ${stats.mtimeNs}`]];
    });
  const before = new Map(stamps());
  await action();
  const after = new Map(stamps());
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((path) => before.get(path) !== after.get(path))
    .sort();
}
