// Which edits of a library reach its dependents.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { describe, test } from "node:test";
import { javaOptions } from "../support/jvm.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { compiled, mainClass, namesIn } from "./jars.js";

const LIBRARY = `package lib;
import java.lang.annotation.*;
import java.util.*;
@Lib.Tag(name = "top", kinds = {ElementType.TYPE}, inner = @Deprecated, type = Map.Entry.class)
public class Lib<T extends @Lib.Use Comparable<T>> {
  public static final int LIMIT = 1;
  public static final long BIG = 1L << 40;
  public static final String WORD = "wörd";
  private static final int SECRET = 1;
  public static Object late = null;
  public @interface Tag { String name() default "none"; ElementType[] kinds() default {}; Deprecated inner(); Class<?> type(); }
  @Target(ElementType.TYPE_USE) public @interface Use {}
  @Target(ElementType.PARAMETER) public @interface Given {}
  public record Point(int x, List<@Use String> names) {}
  public sealed interface Shape permits Round, Hidden {}
  public static final class Round implements Shape {}
  private static final class Hidden implements Shape {}
  private static class Base { public int inherited() { return 1; } }
  public static class Derived extends Base {}
  public class Member {}
  public enum Color { RED, GREEN }
  public List<Lib<T>.Member> members;
  public static int body(@Given int given) { return 1; }
  protected <U> List<? extends @Use U> generic(Map.Entry<U, T> entry) throws @Use Exception { return null; }
  void forThePackage() {}
  /* more */
}`;

const UNSEEN = {
  "a method's body": ["int given) { return 1; }", "int given) { return 2; }"],
  "a lambda, an anonymous and a local class": [
    "int given) { return 1; }",
    'int given) { class Local {} Runnable r = () -> new Object() { String s = "" + given + new Local(); }.hashCode(); assert given > 0; return 1; }',
  ],
  "code that uses nested classes in another order": [
    "int given) { return 1; }",
    "int given) { switch (Color.RED) { case RED: new Round(); default: return Thread.State.NEW.ordinal(); } }",
  ],
  "private members": [
    "/* more */",
    "private int count; private void help() {} private static class Helper { public class In {} }",
  ],
  "a private constant": ["SECRET = 1", "SECRET = 2"],
  "a static initializer": ["late = null", "late = new Object()"],
  "comments and line numbers": ["package lib;", "// more\n\npackage lib;"],
};

const SEEN = {
  "a constant": ["LIMIT = 1", "LIMIT = 2"],
  "a long constant": ["1L << 40", "1L << 41"],
  "a string constant": ["wörd", "word"],
  "an annotation's value": ['name = "top"', 'name = "other"'],
  "an annotation's default": ['default "none"', 'default "some"'],
  "a parameter's annotation": ["@Given int", "int"],
  "a type's annotation": ["extends @Use U>", "extends U>"],
  "a generic signature": ["Map.Entry<U, T>", "Map.Entry<T, U>"],
  "a throws clause": ["@Use Exception", "@Use Error"],
  deprecation: ["void forThePackage", "/** @deprecated */ void forThePackage"],
  "a record's components": ["Point(int x", "Point(int y"],
  "what a sealed type permits": ["Hidden {}", "Hidden, Other {} private record Other() implements Shape {}"],
  "a private superclass's method": ["int inherited()", "long inherited()"],
  "a nested class's access": ["public class Member", "protected class Member"],
  "an enum's constants": ["RED, GREEN", "RED, GREEN, BLUE"],
  "a method for the package": ["forThePackage()", "forThePackage(int a)"],
};

describe("ABI jars", needs("java", "javac", "javap"), () => {
  const project = createPreludeProject(
    {
      BUCK: `
java_library(name = "lib", srcs = ["Lib.java"], resources = ["data.txt"])
java_library(name = "user", srcs = ["User.java"], deps = [":lib"])
java_library(name = "top", srcs = ["Top.java"], deps = [":user"])
java_binary(name = "app", deps = [":top"], main_class = "User")`,
      "Lib.java": LIBRARY,
      "User.java": mainClass("User", 'lib.Lib.LIMIT + " " + lib.Lib.body(1) + " " + new lib.Lib.Derived().inherited()'),
      "Top.java": "class Top { User user; }",
      "data.txt": "1",
    },
    javaOptions(),
  );

  test("declare all that the classes do, but for what is private", async () => {
    const [jar, abi] = [await project.output("//:lib"), await project.output("//:lib[abi]")];
    const classes = namesIn(abi).map((name) => name.replace(".class", ""));
    assert.deepEqual(
      classes,
      namesIn(jar).flatMap((name) => name.match(/.*(?=\.class)/) ?? []),
    );
    const declarations = (path) =>
      execFileSync("javap", ["-constants", "-s", "-cp", path, ...classes], { encoding: "utf8" })
        .replace(/^Compiled from.*\n|^.*(static \{\}|this\$0);\n.*\n/gm, "")
        .replace(/\n+/g, "\n");
    assert.equal(declarations(abi), declarations(jar));
  });

  test("change with exactly the edits that a dependent can see", async () => {
    const edits = Object.entries({ nothing: ["", ""], ...UNSEEN, ...SEEN });
    for (const [index, [name, [before, after]]] of edits.entries()) {
      assert.ok(LIBRARY.includes(before), name);
      project.write({
        [`edits/${index}/BUCK`]: 'java_library(name = "lib", srcs = ["Lib.java"])',
        [`edits/${index}/Lib.java`]: LIBRARY.replace(before, after),
      });
    }
    const labels = edits.map((_, index) => `root//edits/${index}:lib[abi]`);
    const outputs = await project.json("build", "--show-full-json-output", ...labels);
    const [original, ...edited] = labels.map((label) => fs.readFileSync(outputs[label]));
    const changed = edits.slice(1).filter((_, index) => !original.equals(edited[index]));
    assert.deepEqual(
      changed.map(([name]) => name),
      Object.keys(SEEN),
    );
  });

  test("make a body's edit compile one library, a constant's two, and a resource's none", async () => {
    const run = async () => [(await project.bk("run", "//:app")).stdout, await compiled(project)];
    assert.equal((await run())[0], "1 1 1\n");
    project.edit("Lib.java", ...UNSEEN["a method's body"]);
    assert.deepEqual(await run(), ["1 2 1\n", ["//:lib"]]);
    project.edit("Lib.java", ...SEEN["a constant"]);
    assert.deepEqual(await run(), ["2 2 1\n", ["//:lib", "//:user"]]);
    project.write({ "data.txt": "2" });
    assert.deepEqual(await run(), ["2 2 1\n", []]);
  });
});
