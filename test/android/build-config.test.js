// The values of `android_build_config`: what Java reads back is what was written, and a mistake is shown at its line.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import fc from "fast-check";
import { javaOptions } from "../support/jvm.js";
import { createProject, needs } from "../support/project.js";

const PRINT_FIELDS = `class Print {
  public static void main(String[] args) throws Exception {
    for (java.lang.reflect.Field field : p.BuildConfig.class.getFields()) {
      System.out.println(java.util.Arrays.toString((field.getName() + "=" + field.get(null)).chars().toArray()));
    }
  }
}`;

const project = createProject(
  {
    ".buckconfig": "",
    "Print.java": PRINT_FIELDS,
    BUCK: `android_build_config(name = "config", package = "p", values = ["int A = 1", "int B = 1"], values_file = "values.txt")
java_library(name = "lib", srcs = ["Print.java"], deps = [":config"])
java_binary(name = "print", main_class = "Print", deps = [":lib"])
`,
  },
  javaOptions(),
);

async function fieldsFrom(text) {
  project.write({ "values.txt": text });
  const lines = (await project.bk("run", "//:print")).stdout.trim().split("\n");
  return Object.fromEntries(lines.map((line) => String.fromCharCode(...JSON.parse(line)).split(/=(.*)/s, 2)));
}

const unicodeEscapes = (text) =>
  text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

describe("android_build_config", needs("java", "javac"), () => {
  test("every type is read, from a file as Windows saves it, which wins over `values`", async () => {
    const cases = [
      ["int B = 0xFFFFFFFF;", "B", "-1"],
      ["long\tBIG=9_223_372_036_854_775_807", "BIG", "9223372036854775807"],
      ["byte LOW = -128", "LOW", "-128"],
      ["float MOST = 3.4028235e38", "MOST", "3.4028235E38"],
      ["double HALF = .5d", "HALF", "0.5"],
      ["char QUOTE = '\\u0027'", "QUOTE", "'"],
      ["boolean DEBUG = false", "DEBUG", "false"],
      ["java.lang.String NOTHING = null", "NOTHING", "null"],
      ['String имя = "a = b; // $1 {0} */";', "имя", "a = b; // $1 {0} */"],
    ];
    const fields = await fieldsFrom(`\ufeff# a comment\r\n\r\n${cases.map(([line]) => line).join("\r\n")}`);
    assert.deepEqual(fields, { A: "1", ...Object.fromEntries(cases.map(([, name, value]) => [name, value])) });
  });

  test("any text stays text, and changing it compiles no library", async () => {
    const unit = fc.oneof(
      fc.constantFrom('"', "\\", "\n", "\r", "u0022", "7", ";"),
      fc.string({ unit: "binary", maxLength: 2 }),
    );
    const texts = fc.sample(fc.string({ unit }), { seed: 8, numRuns: 100 });
    const file = (values) =>
      values
        .map((text, index) => `String S${index} = ${index % 2 ? JSON.stringify(text) : `"${unicodeEscapes(text)}"`}`)
        .join("\n");
    for (const values of [texts, texts.toReversed()]) {
      const fields = await fieldsFrom(file(values));
      assert.deepEqual(
        values.map((_, index) => fields[`S${index}`]),
        values,
      );
    }
    const compiled = (await project.ran()).commands.filter((action) => action.includes("javac"));
    assert.equal(compiled.length, 1);
    assert.match(compiled[0], /:config/);
  });

  test("a mistake is refused with its file and line", async () => {
    for (const [line, expected] of [
      ["COLOR = 1", /is not of the form `TYPE NAME = VALUE`/],
      ["String[] ALL = {}", /the type `String\[\]` is not one of/],
      ["int class = 1", /`class` cannot be the name/],
      ["int FIRST = 2", /`FIRST` is set twice, first at values.txt:1/],
      ["long A = 2", /must keep `int`/],
      ['String S = "a" + System.getenv("b")', /is not a Java literal/],
      ['String S = "C:\\users"', /is not a Java literal/],
      ["int N = 2147483648", /fits the type `int`/],
      ["float F = 3.5e38", /fits the type `float`/],
      ["double D = 1e-999", /fits the type `double`/],
    ]) {
      project.write({ "values.txt": `int FIRST = 1\n${line}\n` });
      const { stderr } = await project.fails("build", "//:config");
      assert.match(stderr, /values\.txt:2: /);
      assert.match(stderr, expected);
    }
    project.write({ BUCK: '\nandroid_build_config(name = "config", package = "p", values = ["boolean B = yes"])' });
    assert.match((await project.fails("build", "//:config")).stderr, /`values\[0\]` of root\/\/:config: .*BUCK:2/s);
    project.write({ BUCK: 'android_build_config(name = "config", package = "p; class X {}")' });
    assert.match((await project.fails("build", "//:config")).stderr, /not the name of a Java package/);
  });
});
