// The prelude's rules for files, commands and aliases.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs, temporaryDirectory } from "../support/project.js";

const AWKWARD = 'it\'s "a" $HOME `id` {a,b} * \\ é\n; line';
const PRINT_ARGUMENTS = { executable: '#!/bin/sh\nprintf \'[%s]\' "$@" "$WORD"\n' };
const project = createPreludeProject();

async function built(target, ...args) {
  return project.read(await project.output(target, ...args));
}

function runElsewhere(path, ...args) {
  const link = join(temporaryDirectory(), "link");
  fs.symlinkSync(path, link);
  return execFileSync(link, args, { cwd: "/", encoding: "utf8" });
}

test("a genrule sees its sources, macros and variables, and no other files", async () => {
  project.write({
    "gen/a.txt": "a",
    "gen/sub/b.txt": "b",
    "gen/undeclared.txt": "",
    "gen/it's $a {b,c}.txt": "odd",
    "gen/BUCK": `
genrule(name = "cat", srcs = ["a.txt", "sub/b.txt"], out = "deep/cat.txt", cmd = "cat $SRCS > $OUT; test ! -e undeclared.txt")
genrule(name = "tool", out = "tool.sh", executable = True, cmd = "echo 'echo tool $1' > $OUT; chmod +x $OUT")
genrule(name = "odd", srcs = ["it's $a {b,c}.txt"], out = "o ut", env = {"WORD": ${JSON.stringify(AWKWARD)}},
    cmd = "false", bash = 'cat "$SRCS" > "$OUT"; printf %s "$WORD" >> "$OUT"')
genrule(name = "several", outs = {"x": ["x.txt"], "y": ["y.txt"]}, default_outs = ["y.txt"], cmd = "echo -n x > $OUT/x.txt; echo -n y > $OUT/y.txt")
genrule(name = "all", srcs = {"renamed": ":odd"}, out = "all",
    cmd = "($(exe :tool) ran; cat $(location :cat) $(location :several[x]) $(location :several) $SRCDIR/renamed) > $OUT")
genrule(name = "stops", out = "out", cmd = "false\\ntouch $OUT")
genrule(name = "forgets", out = "wanted", cmd = "true")
genrule(name = "omits", outs = {"x": ["x"], "y": ["it's y"]}, cmd = "touch $OUT/x")
genrule(name = "no_out", cmd = "true")
`,
  });
  assert.equal(await built("//gen:all"), `tool ran\nabxyodd${AWKWARD}`);
  project.write({ "gen/a.txt": "A" });
  assert.match(await built("//gen:all"), /Abxy/);
  assert.deepEqual((await project.ran()).commands, ["root//gen:all genrule", "root//gen:cat genrule"]);

  const { stderr } = await project.fails(
    "build",
    "--keep-going",
    ...["stops", "forgets", "omits", "no_out"].map((name) => `//gen:${name}`),
  );
  assert.match(stderr, /did not write \$OUT\/it's y /);
  assert.match(stderr, /non-zero exit code 1/);
  assert.match(stderr, /did not write \$OUT \(.*wanted\)/);
  assert.match(stderr, /needs either `out` or `outs`\n +--> gen\/BUCK:\d+:1\n.* prelude\/\/core\/genrule\.bzl:/s);
  await project.fails("build", "//gen:forgets");
  assert.deepEqual((await project.ran()).commands, ["root//gen:forgets genrule"]);
});

test("what a genrule leaves in its working directory is gone by its next run", async () => {
  project.write({
    "litter/a.txt": "1",
    "litter/BUCK":
      'genrule(name = "g", srcs = ["a.txt"], out = "o", cmd = "mkdir work; cp a.txt work; cp work/a.txt $OUT")',
  });
  assert.equal(await built("//litter:g"), "1");
  await project.bk("build", "//litter:g");
  assert.deepEqual((await project.ran()).commands, []);
  project.write({ "litter/a.txt": "2" });
  assert.equal(await built("//litter:g"), "2");
});

test("a genrule that is not cacheable runs once for each daemon", async () => {
  project.write({
    "stamp/BUCK": `genrule(name = "g", out = "o", cmd = "echo $BUCK_BUILD_ID > $OUT", cacheable = False)`,
  });
  const first = await built("//stamp:g");
  assert.equal(await built("//stamp:g"), first);
  await project.bk("kill");
  assert.notEqual(await built("//stamp:g"), first);
});

test("$SRCS reaches a genrule's programs if the system can pass it, and is never silently empty", async () => {
  project.write({
    "many/read.sh": 'printf %s "$SRCS"',
    "many/list.sh": 'grep -c . "$SRCS_FILE"',
    "many/defs.bzl": `
def rule_with(name, size, cmd):
    padding = size - len("./read.sh./list.sh")
    separator = "é" * (padding // 2) + "x" * (padding % 2)
    native.genrule(name = name, srcs = ["read.sh", "list.sh"], environment_expansion_separator = separator, out = "o", cmd = cmd)`,
    "many/BUCK": `
load(":defs.bzl", "rule_with")
LARGEST = 128 * 1024 - len("SRCS=") - 1
rule_with("fits", LARGEST, "sh read.sh > $OUT")
rule_with("own", LARGEST + 1, "cat <<END > $OUT\\n$SRCS\\nEND\\n# it's over")
rule_with("list", LARGEST + 1, "sh list.sh > $OUT")
rule_with("unseen", LARGEST + 1, "sh r*.sh > $OUT")
rule_with("script", LARGEST + 1, "sh read.sh > $OUT")
rule_with("stops", LARGEST + 1, "false; touch $OUT")`,
  });
  const targets = ["fits", "own", "list", "unseen"].map((name) => `root//many:${name}`);
  const { stdout, stderr } = await project.bk("build", ...targets, "--show-full-json-output");
  const [fits, own, list, unseen] = targets.map((target) => project.read(JSON.parse(stdout)[target]));
  assert.equal(Buffer.byteLength(fits), 131_066);
  assert.equal(Buffer.byteLength(own.trimEnd()), 131_067);
  assert.equal(list, "2\n");
  assert.equal(unseen, "./SRCS-is-too-long--read-SRCS_FILE");
  assert.match(stderr, /warning: \$SRCS is too long for the environment/);
  const failed = await project.fails("build", "--keep-going", "//many:script", "//many:stops");
  assert.match(failed.stderr, /read.sh reads \$SRCS\. .* must read the file \$SRCS_FILE/);
  assert.match(failed.stderr, /many:stops/);
});

test("files are exported, grouped and aliased", async () => {
  project.write({
    "files/a.txt": "a",
    "files/dir/b.txt": "b",
    "files/BUCK": `
export_file(name = "a.txt", licenses = ["a.txt"], labels = ["x"], contacts = ["someone"])
export_file(name = "itself", src = "a.txt", mode = "reference")
export_file(name = "renamed", src = "a.txt", out = "c.txt")
alias(name = "alias", actual = ":renamed")
filegroup(name = "group", srcs = [":alias", "dir/b.txt", ":a.txt"])
filegroup(name = "clash", srcs = ["a.txt", ":a.txt"])
`,
  });
  const group = await project.output("//files:group");
  assert.deepEqual(fs.readdirSync(group, { recursive: true }).sort(), ["a.txt", "c.txt", "dir", "dir/b.txt"]);
  assert.equal(await project.output("//files:itself"), project.path("files/a.txt"));
  assert.match((await project.fails("build", "//files:clash")).stderr, /two files are named `a.txt`/);
});

test("command_alias and sh_binary run from anywhere, with their text unchanged", async () => {
  project.write({
    "run/pr int.sh": PRINT_ARGUMENTS,
    "run/it's.sh": {
      executable: '#!/bin/sh\ncat "$BUCK_DEFAULT_RUNTIME_RESOURCES/data.txt" "$BUCK_PROJECT_ROOT/run/made" "$@"\n',
    },
    "run/data.txt": "data ",
    "run/BUCK": `
genrule(name = "made", out = "m", cmd = "echo -n made > $OUT")
sh_binary(name = "script", main = "it's.sh", resources = ["data.txt", ":made"])
command_alias(name = "words", exe = "pr int.sh", args = [${JSON.stringify(AWKWARD)}, ""], env = {"WORD": ${JSON.stringify(AWKWARD)}})
command_alias(name = "chain", platform_exe = {"linux": ":script", "macos": ":script"}, args = ["$(location :made)"])
genrule(name = "uses", out = "o", cmd = "$(exe :chain) > $OUT")
`,
  });
  assert.equal(runElsewhere(await project.output("//run:words"), "more"), `[${AWKWARD}][][more][${AWKWARD}]`);
  assert.equal(runElsewhere(await project.output("//run:chain")), "data mademade");
  assert.equal(await built("//run:uses"), "data mademade");

  // Through relative links and a linked directory, by a bare name, and with no `realpath`, as on macOS 12.
  const words = await project.output("//run:words");
  const directory = temporaryDirectory();
  fs.symlinkSync(dirname(words), join(directory, "outputs"));
  fs.symlinkSync("outputs/words", join(directory, "first"));
  fs.symlinkSync("first", join(directory, "-second"));
  fs.symlinkSync(
    execFileSync("sh", ["-c", "command -v readlink"], { encoding: "utf8" }).trim(),
    join(directory, "readlink"),
  );
  const options = { cwd: directory, env: { PATH: directory, CDPATH: directory }, encoding: "utf8" };
  assert.equal(execFileSync("/bin/sh", ["--", "-second"], options), `[${AWKWARD}][][${AWKWARD}]`);
});

test("a program that is used as a file brings along what it runs", needs("python3"), async () => {
  project.write({
    "as_file/BUCK": `python_binary(name = "python", main = "word.py")
command_alias(name = "alias", args = ["cat", "$(source word.py)"])
genrule(name = "g", srcs = {"python": ":python", "alias": ":alias"}, out = "o", cmd = "(./python; ./alias) > $OUT")`,
  });
  for (const number of [1, 2]) {
    project.write({ "as_file/word.py": `print(${number})` });
    assert.equal(await built("//as_file:g"), `${number}\nprint(${number})`);
  }
});

test("sh_test and test_suite describe tests", async () => {
  project.write({
    "tests/print.sh": PRINT_ARGUMENTS,
    "tests/BUCK": `
sh_test(name = "test", test = "print.sh", args = ["one"], env = {"WORD": "two"}, labels = ["quick"], test_rule_timeout_ms = 500)
test_suite(name = "suite", test_deps = [":test"])
sh_test(name = "a=b", test = ":a=b.sh", env = {"WORD": "three"})
export_file(name = "a=b.sh", src = "print.sh")
genrule(name = "runs", out = "o", cmd = "($(exe :test); $(exe :a=b)) > $OUT")
`,
  });
  assert.equal(await built("//tests:runs"), "[one][two][three]");
  assert.match((await project.bk("audit", "providers", "//tests:test")).stdout, /"quick",\s+"timeout_ms=500"/);
  assert.equal((await project.bk("uquery", "testsof(//tests:suite)")).stdout, "root//tests:test\n");
});

test("a test that is missing or cannot start is explained", async () => {
  project.write({
    "unfit/plain.sh": "#!/bin/sh\n",
    "unfit/crlf.sh": { executable: "#!/bin/sh\r\n" },
    "unfit/BUCK": `sh_test(name = "plain", test = "plain.sh")
sh_test(name = "crlf", test = "crlf.sh")
sh_test(name = "nothing", test = ":suite", args = ["true"])
command_alias(name = "hollow", exe = ":suite")
sh_test(name = "through", test = ":hollow")
test_suite(name = "suite", tests = [":absent"])`,
  });
  const { stderr } = await project.fails("test", "//unfit:");
  assert.match(stderr, /unfit:plain cannot be started\n.*chmod \+x/);
  assert.match(stderr, /unfit:crlf cannot be started\n.*ends with CRLF/);
  assert.equal(stderr.match(/unfit:suite is not a program, and makes no file that could be run/g).length, 2);
  assert.match(stderr, /is tested by root\/\/unfit:absent, which does not exist\n +--> unfit\/BUCK:6/);
});

test("rules can be loaded by Buck2's paths, and a pattern is no source", async () => {
  project.write({
    "loaded/BUCK": `load("@prelude//:native.bzl", all = "native")
load("@prelude//:rules.bzl", group = "filegroup")
group(name = "a")
all.filegroup(name = "b")`,
    "starred/BUCK": 'filegroup(name = "x", srcs = ["*.c"])',
  });
  await project.bk("build", "//loaded:a", "//loaded:b");
  assert.match((await project.fails("build", "//starred:x")).stderr, /write `glob\(\["\*\.c"\]\)`/);
});

test("what only Meta's prelude has is an error that says how to switch", async () => {
  const uses = {
    attribute: 'cxx_binary(name = "x", platform_compiler_flags = [])',
    rule: 'ocaml_binary(name = "x")',
    file: 'load("@prelude//toolchains:haskell.bzl", "system_haskell_toolchain")',
    directory: 'load("@prelude//apple:apple_common.bzl", "apple_common")',
    symbol: 'load("@prelude//toolchains:cxx.bzl", "cxx_tools_info_toolchain")',
    target: 'alias(name = "x", actual = "prelude//ocaml/tools:x")',
  };
  for (const [name, text] of Object.entries(uses)) {
    project.write({ [`meta/${name}/BUCK`]: text });
    const { stderr } = await project.fails("build", `//meta/${name}:x`);
    assert.match(stderr, /BK_BUNDLED_CELLS=prelude=DIRECTORY/, name);
    assert.ok(stderr.includes(`--> meta/${name}/BUCK:1`), stderr);
  }
});

test("a condition from another tool's habits, or a version that nobody declared, has a remedy", async () => {
  project.write({
    "habits/BUCK": `
filegroup(name = "bazel", srcs = select({"//conditions:default": []}))
versioned_alias(name = "version", versions = {"1.1": ":bazel"})`,
    ".buckconfig.local": "[cell_aliases]\novr_config = prelude\n",
  });
  const { stderr } = await project.fails("build", "//habits:");
  project.remove(".buckconfig.local");
  assert.match(stderr, /the fallback key is "DEFAULT"/);
  assert.match(stderr, /a cell `ovr_config` of your own/);
});

test("macros reach rules and builtins through `native`, and all of the prelude's targets build", async () => {
  project.write({
    "macro/defs.bzl": 'def group(name):\n    native.filegroup(name = name, srcs = native.glob(["*.bzl"]))',
    "macro/BUCK": 'load(":defs.bzl", "group")\ngroup("g")',
  });
  assert.deepEqual(fs.readdirSync(await project.output("//macro:g")), ["defs.bzl"]);
  await project.bk("build", "prelude//...");
});
