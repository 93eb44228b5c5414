// The hints for a dependency that was left out, and for Bazel's names.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";

const project = createPreludeProject({
  "lib/BUCK": `
ALL = ["PUBLIC"]
cxx_library(name = "util", exported_headers = ["util.h"], headers = ["secret.h"], visibility = ALL)
cxx_library(name = "raw", raw_headers = ["include/raw/raw.h"], public_include_directories = ["include"])
cxx_library(name = "outer", header_namespace = "", exported_headers = {"top.h": "outer.h"}, deps = [":util"], visibility = ALL)
rust_library(name = "fast-math-1.0", crate = "fast_math", srcs = ["lib.rs"])
alias(name = "fast-math", actual = ":fast-math-1.0", visibility = ALL)
go_library(name = "greet", package_name = "example.com/greet", srcs = ["greet.go"], visibility = ALL)
java_library(name = "greeter", srcs = ["Greeter.java"], visibility = ALL)
java_library(name = "namesake", srcs = ["other/Greeter.java"], visibility = ALL)
java_library(name = "sibling", srcs = ["Sibling.java"], visibility = ALL)
python_library(name = "words", srcs = ["words.py"], visibility = ALL)
python_library(name = "numbers", srcs = ["numbers.py"], visibility = ALL)
`,
  ...Object.fromEntries(
    ["util.h", "secret.h", "include/raw/raw.h", "lib.rs", "words.py", "numbers.py"].map((name) => [`lib/${name}`, ""]),
  ),
  "lib/outer.h": '#include "lib/util.h"\n',
  "lib/greet.go": "package greet\n",
  "lib/Greeter.java": "package com.example;\npublic class Greeter {}",
  "lib/other/Greeter.java": "package org.other;\npublic class Greeter {}",
  "lib/Sibling.java": "package app;\npublic class Sibling {}",
  "broken/BUCK": "a mistake",
  "app/BUCK": `
cxx_binary(name = "c", srcs = ["main.c"], deps = ["//lib:outer"])
rust_binary(name = "rust", srcs = ["main.rs"])
go_library(name = "go", srcs = ["main.go"])
java_library(name = "java", srcs = ["Main.java"])
python_test(name = "python", srcs = ["test_it.py"])
`,
  "app/main.c": "",
  "app/main.rs": "use fast_math::root;\nfn main() {}",
  "app/main.go": 'package main\nimport _ "example.com/greet"\nfunc main() {}',
  "app/Main.java": "package app;\nimport com.example.Greeter;\nclass Main { Greeter a; Sibling b; }",
  "app/test_it.py": "from lib import words\ndef test_it(): pass\n",
});

const hints = async (...args) => (await project.run(...args)).stderr.match(/`\S+` is in .*/g);

for (const compiler of ["clang", "gcc"]) {
  test(`a header that ${compiler} misses`, needs(compiler), async () => {
    project.write({
      "toolchains/BUCK": `load("@prelude//toolchains:cxx.bzl", "system_cxx_toolchain")
load("@prelude//toolchains:demo.bzl", "system_demo_toolchains")
system_cxx_toolchain(name = "cxx", compiler_type = "${compiler}", visibility = ["PUBLIC"])
system_demo_toolchains()`,
    });
    const add = 'add "//lib:util" to the `deps` of root//app:c';
    for (const [header, hint] of Object.entries({
      "lib/util.h": `\`lib/util.h\` is in root//lib:util: ${add}`,
      "util.h": `\`util.h\` is in root//lib:util: include it as "lib/util.h", and ${add}`,
      "lib/secret.h": `\`lib/secret.h\` is in root//lib:util: move it to \`exported_headers\` there, and ${add}`,
      "top.h": '`lib/util.h` is in root//lib:util: add ":util" to the `exported_deps` of root//lib:outer',
      "raw/raw.h":
        '`raw/raw.h` is in root//lib:raw: add "//lib:raw" to the `deps` of root//app:c, and add "//app:c" to the `visibility` of root//lib:raw',
      "nowhere.h": null,
    })) {
      project.write({ "app/main.c": `#include "${header}"\n` });
      assert.deepEqual(await hints("build", "//app:c"), hint && [hint]);
    }
  });
}

test("a crate, a Go package, a class and a Python module", needs("rustc", "go", "javac", "python3"), async () => {
  const hint = (name, target, user) =>
    `\`${name}\` is in root//lib:${target}: add "//lib:${target}" to the \`deps\` of root//app:${user}`;
  assert.deepEqual(await hints("build", "//app:rust"), [hint("fast_math", "fast-math", "rust")]);
  assert.deepEqual(await hints("build", "//app:go"), [hint("example.com/greet", "greet", "go")]);
  assert.deepEqual(await hints("build", "//app:java"), [
    hint("com.example.Greeter", "greeter", "java"),
    hint("Sibling", "sibling", "java"),
  ]);
  assert.deepEqual(await hints("test", "//app:python"), [hint("lib.words", "words", "python")]);
});

test("Bazel's rules, attributes and loads", async () => {
  project.write({ "bazel/defs.bzl": "def wrap():\n    native.py_test(name = 'a')\n" });
  for (const [text, expected] of [
    ['cc_binary(name = "a")', /`cc_binary` is not defined.*did you mean `cxx_binary`/s],
    ['load(":defs.bzl", "wrap")\nwrap()', /did you mean `python_test`/],
    ['cxx_library(name = "a", hdrs = [])', /did you mean `exported_headers`/],
    ['load("@rules_cc//cc:defs.bzl", "cc_library")', /remove it, and write `cxx_library` for `cc_library`/],
  ]) {
    project.write({ "bazel/BUCK": text });
    assert.match((await project.fails("targets", "//bazel:")).stderr, expected);
  }
});
