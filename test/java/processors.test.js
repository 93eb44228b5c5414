// Annotation processors and javac plugins, and what a worker must not remember of them.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { javaOptions } from "../support/jvm.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { entriesOf, mainClass, textIn, zipOf } from "./jars.js";

const PROCESSOR = `import java.util.*;
import javax.annotation.processing.*;
@SupportedAnnotationTypes("*") @SupportedOptions({"name", "exit"})
public class Maker extends AbstractProcessor {
  static int runs;
  public javax.lang.model.SourceVersion getSupportedSourceVersion() { return javax.lang.model.SourceVersion.latest(); }
  public synchronized void init(ProcessingEnvironment env) {
    String name = env.getOptions().get("name");
    if (env.getOptions().containsKey("exit")) System.exit(0);
    System.out.println("making " + name);
    try (java.io.Writer out = env.getFiler().createSourceFile(name).openWriter()) {
      String word = new String(Maker.class.getResource("/word").openStream().readAllBytes());
      out.write("class " + name + " { static final String TEXT = \\"code1 " + word + " run" + ++runs + "\\"; }");
    } catch (java.io.IOException error) { throw new IllegalStateException(error); }
  }
  public boolean process(Set<? extends javax.lang.model.element.TypeElement> all, RoundEnvironment round) { return false; }
}`;

describe("processors", needs("java", "javac"), () => {
  const project = createPreludeProject(
    {
      BUCK: `
java_library(name = "maker-lib", srcs = ["Maker.java", "Talker.java"], resources = glob(["word", "META-INF/**"]))
java_annotation_processor(name = "maker", processor_class = "Maker", deps = [":maker-lib"])
java_plugin(name = "talker", plugin_name = "Talker", deps = [":maker-lib"])
java_library(name = "a", srcs = ["A.java"], plugins = [":maker"], annotation_processor_params = ["name=MadeA"])
java_library(name = "b", srcs = ["B.java"], deps = [":a"], annotation_processors = ["Maker"],
    annotation_processor_deps = [":maker-lib"], annotation_processor_params = ["name=MadeB"])
java_binary(name = "app", deps = [":b"], main_class = "B")
java_library(name = "plugged", srcs = ["Plain.java"], plugins = [(":talker", ["x", "y"])], deps = [":maker-lib"])
java_library(name = "exits", srcs = ["Plain.java"], plugins = [":maker"], annotation_processor_params = ["exit"])
java_library(name = "one", srcs = ["one/K.java"])
java_library(name = "two", srcs = ["two/K.java"])
prebuilt_jar(name = "k", binary_jar = "k.jar")
java_library(name = "user", srcs = ["User.java"], deps = [":k"])`,
      "Maker.java": PROCESSOR,
      "Talker.java": `public class Talker implements com.sun.source.util.Plugin {
      public String getName() { return "Talker"; }
      public void init(com.sun.source.util.JavacTask task, String... args) { System.err.println("told " + String.join("+", args)); } }`,
      "META-INF/services/com.sun.source.util.Plugin": "Talker",
      "META-INF/services/javax.annotation.processing.Processor": "Maker",
      word: "word1",
      "k.jar": zipOf({}),
      "A.java": "class A { static String text() { return MadeA.TEXT; } }",
      "B.java": mainClass("B", 'A.text() + ", " + MadeB.TEXT'),
      "Plain.java": "class Plain {}",
      "one/K.java": 'class K { static final String S = "one"; }',
      "two/K.java": 'class K { static final String S = "two"; }',
      "User.java": "class User { String s = K.S; }",
    },
    javaOptions(),
  );

  test("start afresh for each library, and follow their own edits", async () => {
    const first = await project.bk("run", "//:app");
    assert.equal(first.stdout, "code1 word1 run1, code1 word1 run1\n");
    assert.deepEqual(first.stderr.match(/making \w+/g), ["making MadeA", "making MadeB"]);
    project.write({ word: "word2" });
    project.edit("Maker.java", "code1", "code2");
    assert.equal((await project.bk("run", "//:app")).stdout, "code2 word2 run1, code2 word2 run1\n");
    assert.match(project.read(`${await project.output("//:a[generated_sources]")}/MadeA.java`), /code2/);
    assert.deepEqual(Object.keys(entriesOf(await project.output("//:a[sources]"))), ["A.java", "MadeA.java"]);
  });

  test("run only when asked for, and a plugin gets its arguments", async () => {
    const { stderr } = await project.bk("build", "//:plugged");
    assert.match(stderr, /told x\+y/);
    assert.doesNotMatch(stderr, /making/);
  });

  test("a jar that is replaced at its path is read again", async () => {
    for (const name of ["one", "two"]) {
      project.write({ "k.jar": zipOf(entriesOf(await project.output(`//:${name}`))) });
      assert.ok(textIn(await project.output("//:user"), "User.class").includes(name));
    }
  });

  test("one that ends the JVM fails its action alone", async () => {
    assert.match((await project.fails("build", "//:exits")).stderr, /javac ended with exit code 0/);
    project.edit("B.java", '", "', '" and "');
    assert.match((await project.bk("run", "//:app")).stdout, / and /);
  });
});
