// Go through `bk import`, and the Go rules by hand. All projects share one cache, so that the standard library is
// compiled once. Another platform, or the race detector, compiles it again: those programs import none of it.

import assert from "node:assert/strict";
import fs from "node:fs";
import { before, describe, test } from "node:test";
import { commitAll, initRepository } from "../support/git.js";
import { createGoRepository, serveModules } from "../support/go.js";
import { needs, temporaryDirectory } from "../support/project.js";

const source = (name, imports, body) =>
  `package ${name}\n${imports.map((path) => `import "${path}"\n`).join("")}${body}\n`;
const word = (name, text) => source(name, [], `const Word = "${text}"`);

const sevenIn = (name, header) => ({
  [`${name}/seven.go`]: source(name, [], "func Seven() int64"),
  [`${name}/seven_amd64.s`]: `#include "${header}"\nTEXT ·Seven(SB),4,$0-8\n\tMOVQ $SEVEN, ret+0(FP)\n\tRET\n`,
  [`${name}/seven_arm64.s`]: `#include "${header}"\nTEXT ·Seven(SB),4,$0-8\n\tMOVD $SEVEN, R0\n\tMOVD R0, ret+0(FP)\n\tRET\n`,
});

const MODULES = {
  "example.org/words@v1.0.0": {
    "words.go": `package words\nimport _ "embed"\n//go:embed data/word.txt\nvar Word string`,
    "words_windows.go": source("words", ["example.org/words/windows"], "var _ = windows.Word"),
    "windows/windows.go": "package windows\nnot for this platform",
    "data/word.txt": "first",
  },
  "example.org/words@v1.1.0": { "words.go": word("words", "second") },
  "example.org/curve@v1.0.0": { "field/seven.h": "#define SEVEN 7\n", ...sevenIn("point", "../field/seven.h") },
  "example.org/later@v1.0.0": { "later.go": word("later", "added") },
};

const FILES = {
  "go.mod": `module example.com/shop/v2
go 1.21
require (
  example.org/words v1.0.0
  forked v0.0.0 // It has no dot.
)
replace forked => ./third_party/forked
godebug panicnil=1
`,
  "third_party/forked/go.mod": "module forked\ngo 1.21\n",
  "third_party/forked/forked.go": word("forked", "replaced"),
  "main.go": source(
    "main",
    ["fmt", "example.org/words", "forked", "example.com/shop/v2/price"],
    "func main() { fmt.Println(words.Word, forked.Word, price.Total(2), price.Flavour) }",
  ),
  "price/price.go": `\uFEFFpackage price\r\n\r\n//go:noinline\r\nfunc Total(count int) int {\r\n\tif count < 0 {\r\n\t\treturn 0\r\n\t}\r\n\treturn count * unit\r\n}\r\n\r\nvar unit = 3\r\n`,
  "price/plain.go": '//go:build !(fancy && gc)\n\npackage price\nconst Flavour = "plain"',
  "price/fancy.go": '// +build fancy\n\npackage price\nconst Flavour = "fancy"',
  "price/price_plan9.go": "package price\nnot for this platform",
  "price/generate.go": '//go:build ignore\n\npackage main\nimport "example.org/unknown"',
  "price/testdata/expected.txt": "6",
  "price/export_test.go": "package price\nfunc SetUnit(to int) { unit = to }",
  "price/price_test.go": `package price_test
import (
  "fmt"
  "os"
  "path/filepath"
  "runtime"
  "testing"
  "example.com/shop/v2/price"
  "example.com/shop/v2/receipt"
)
var isSetUp bool
func TestMain(m *testing.M) { isSetUp = true; m.Run() }
func TestData(t *testing.T) {
  _, file, _, _ := runtime.Caller(0)
  for _, directory := range []string{".", filepath.Dir(file)} {
    if text, _ := os.ReadFile(directory + "/testdata/expected.txt"); string(text) != fmt.Sprint(price.Total(2)) || !isSetUp {
      t.Errorf("read %q", text)
    }
  }
}
func TestVariant(t *testing.T) {
  price.SetUnit(5)
  defer price.SetUnit(3)
  if receipt.Sum() != 5 { t.Fail() }
}
func TestTable(t *testing.T) {
  t.Run("an empty cart", func(t *testing.T) { t.Parallel(); fmt.Print("--- FAIL: TestTable (0.00s)") })
  t.Run("later", func(t *testing.T) { t.Skip("not yet") })
}
func Testament() {}
func BenchmarkNothing(*testing.B) {}
func FuzzTotal(f *testing.F) { f.Add(1); f.Fuzz(func(*testing.T, int) {}) }
func ExampleTotal() {
  fmt.Println("}", price.Total(1))
  fmt.Println("日本")
  // Unordered output:
  // 日本
  // } 3
}
func Example_onlyCompiled() { panic("ran") }
`,
  "receipt/receipt.go": source("receipt", ["example.com/shop/v2/price"], "func Sum() int { return price.Total(1) }"),
  "mixed/embed.go": `package mixed\nimport "embed"\n//go:embed static "a b.txt" all:hidden/*\nvar Files embed.FS`,
  "mixed/static/page.html": "",
  "mixed/static/_draft": "",
  "mixed/static/code/code.go": "package code",
  "mixed/hidden/deep/.keep": "",
  "mixed/a b.txt": "",
  "mixed/asm/seven.go": "package asm\nconst seven = 7\nfunc Seven() int64",
  "mixed/asm/seven_amd64.s": '#include "go_asm.h"\nTEXT ·Seven(SB),4,$0-8\n\tMOVQ $const_seven, ret+0(FP)\n\tRET\n',
  "mixed/asm/seven_arm64.s":
    '#include "go_asm.h"\nTEXT ·Seven(SB),4,$0-8\n\tMOVD $const_seven, R0\n\tMOVD R0, ret+0(FP)\n\tRET\n',
  "mixed/c.go": `package mixed
// #cgo CFLAGS: -Iinclude "-DSIDE=(1 + 3)"
// #cgo windows CFLAGS: -not-a-flag
// #cgo LDFLAGS: -lm
// #include "root.h"
import "C"
func Root() int { return int(C.root(SIDE * SIDE)) }
const SIDE = C.SIDE`,
  "mixed/include/root.h": "int root(double);",
  "mixed/root.c": '#include <math.h>\n#include "root.h"\nint root(double x) { return sqrt(x); }',
  "mixed/mixed_test.go": source(
    "mixed",
    ["fmt", "io/fs", "example.com/shop/v2/mixed/asm"],
    `func Example() {
  fs.WalkDir(Files, ".", func(path string, entry fs.DirEntry, _ error) error { if !entry.IsDir() { fmt.Print(path, ";") }; return nil })
  fmt.Println(asm.Seven(), Root())
  // Output: a b.txt;hidden/deep/.keep;static/code/code.go;static/page.html;7 4
}
func Example_languageAndGodebug() {
  var shared []*int
  for i := 0; i < 2; i++ { shared = append(shared, &i) }
  defer func() { fmt.Println(shared[0] == shared[1], recover()) }()
  panic(nil)
  // Output: true <nil>
}`,
  ),
  "service/main_windows.go": "package main\nfunc main() {}",
  "bare/main.go":
    "package main\nvar count int\nfunc main() { done := make(chan bool); go func() { count++; done <- true }(); count++; <-done }",
};

describe("Go", needs("go", "gcc", "zip", "git"), () => {
  const cacheDir = temporaryDirectory();
  let project;
  let proxy;
  let git;
  const run = async (...args) => (await project.bk("run", "//:shop", ...args)).stdout;
  const compiled = async (one = project) => (await one.ran()).commands.map((name) => name.replace("root//", ""));
  const casesOf = async (...args) => {
    const { stderr } = await project.run("test", ...args, "--xml", "buck-out/cases.xml");
    const xml = project.read("buck-out/cases.xml");
    const found = xml.matchAll(/<testcase[^>]* name="([^"]*)"[^>]*>\s*(?:<(failure|skipped|error))?/g);
    return { stderr, cases: Array.from(found, ([, name, status]) => [name, status].filter(Boolean).join(" ")).sort() };
  };
  const withFiles = async (files, check) => {
    const before = Object.keys(files).map((name) => [name, project.exists(name) ? project.read(name) : null]);
    project.write(files);
    await check().finally(() => project.write(Object.fromEntries(before)));
  };

  before(async () => {
    proxy = serveModules(MODULES);
    project = createGoRepository(FILES, { proxy, cacheDir });
    git = initRepository(project);
  });

  test("bk import asks for go.sum, and names the modules that it leaves out", async () => {
    assert.match((await project.fails("import")).stderr, /no go\.sum.*go\.mod:3.*go mod tidy/s);
    assert.match(
      (await project.fails("build", "//:shop")).stderr,
      /main\.go:3: .*missing go\.sum entry.*go mod download/,
    );
    project.write({ "buck-out/v2/tmp/stray/a.go": source("stray", ["example.org/absent"], "") });
    await project.go("mod", "tidy");
    const { stdout, stderr } = await project.bk("import");
    assert.match(stdout + stderr, /1 other Go module left out.*third_party\/forked/);
    commitAll(git);
  });

  test("tests, sub-tests, examples and fuzz seeds are cases", async () => {
    const { cases, stderr } = await casesOf("//...");
    const expected = `Example ExampleTotal Example_languageAndGodebug FuzzTotal FuzzTotal/seed#0 TestData TestTable
      TestTable/an_empty_cart TestVariant`.split(/\s+/);
    assert.deepEqual(cases, [...expected, "TestTable/later skipped"].sort(), stderr);
    assert.ok(!(await compiled()).some((name) => /net\/http|windows/.test(name)));
    await project.bk("build", "//...");
    assert.equal(await run(), "first replaced 6 plain\n");
    assert.match(
      (await project.go("version", "-m", await project.output("//:shop"))).stdout,
      /dep\texample.org\/words\tv1.0.0\th1:/,
    );
  });

  test("a second checkout runs no command, and then reads its own files", async () => {
    const second = createGoRepository({}, { from: project.root, proxy, cacheDir });
    await second.bk("test", "//...");
    assert.deepEqual(await compiled(second), []);
    second.write({ "price/testdata/expected.txt": "7" });
    const { stderr } = await second.run("test", "//price");
    assert.match(stderr, /FAIL TestData .* at price\/price_test\.go:17\n.*read "7"\n.*read "7"/);
    assert.deepEqual(await compiled(second), ["price:price_test test.run"]);
  });

  test("cases are listed, chosen and dealt out", async () => {
    assert.deepEqual((await casesOf("//price", "--filter", "Table/an_empty")).cases, [
      "TestTable",
      "TestTable/an_empty_cart",
    ]);
    assert.deepEqual((await casesOf("//price", "--filter", "^Example", "--filter", "Data$")).cases, [
      "ExampleTotal",
      "TestData",
    ]);
    assert.match((await project.bk("test", "//price", "--list")).stdout, /price_test FuzzTotal\n/);
    await project.bk("test", "//price", "--", "--test-arg", "-test.bench=.", "-test.benchtime=1x");
    const whole = await casesOf("//price");
    await withFiles({ "price/BUCK": 'adjust_target("price_test", shard_count = 2)' }, async () =>
      assert.deepEqual((await casesOf("//price")).cases, whole.cases),
    );
  });

  test("a wrong example, a panic and an early exit fail", async () => {
    const body = `func TestExit(t *testing.T) { if os.Getenv("EXIT") != "" { os.Exit(0) } }
func Example() { fmt.Println("got this")
  // Output: not that
}`;
    await withFiles({ "receipt/a_test.go": source("receipt", ["fmt", "os", "testing"], body) }, async () => {
      const { cases, stderr } = await casesOf("//receipt");
      assert.deepEqual(cases, ["Example failure", "TestExit"]);
      assert.match(stderr, /FAIL Example .* at receipt\/a_test\.go:6\n\s+got:\n\s+got this/);
      const exited = await project.run("test", "//receipt", "--", "--env", "EXIT=1");
      assert.match(exited.stderr, /FAIL TestExit .*\n\s+panic: unexpected call to os\.Exit/);
      assert.match(exited.stderr, /\t\/\S+\/src\/testing\/testing\.go:\d+.*\treceipt\/a_test\.go:5/s);
    });
  });

  test("bk test vets as `go test` does, and knows which imported functions wrap Printf", async () => {
    const files = {
      "price/say.go": source("price", ["fmt"], "func Sayf(text string, args ...any) { fmt.Printf(text, args...) }"),
      // Only `go vet` reports the assignment.
      'receipt/a "b"_test.go': source(
        "receipt_test",
        ["testing"],
        "func TestA(t *testing.T) {\nt = t\nt.Log(`%d`, 1) }",
      ),
    };
    await withFiles(files, async () => {
      const { stderr } = await project.fails("test", "//receipt");
      assert.match(stderr, /receipt\/a "b"_test\.go:5:\d+: .*Log call has possible.*go\.vet=false/s);
      assert.doesNotMatch(stderr, /self-assignment/);
      await project.bk("run", "//receipt:receipt_test");
      await project.bk("test", "//receipt", "-c", "go.vet=false");
      await project.bk("test", "//receipt", { env: { GOFLAGS: "-vet=off" } });
      const wrong = source("receipt", ["example.com/shop/v2/price"], 'func wrong() { price.Sayf("%d", "text") }');
      await withFiles({ "receipt/a.go": wrong, 'receipt/a "b"_test.go': "package receipt_test" }, async () =>
        assert.match((await project.fails("test", "//receipt")).stderr, /receipt\/a\.go:3:\d+: .*Sayf format %d/),
      );
    });
  });

  test("a broken package without tests fails bk test only if it is told to build every target", async () => {
    await withFiles({ "unused/unused.go": source("unused", [], "var count int = ``") }, async () => {
      await project.bk("test", "//...");
      for (const flags of [["--build-default-info"], ["-c", "buck2.test_builds_targets=true"]])
        assert.match((await project.fails("test", "//...", ...flags)).stderr, /unused\/unused\.go:2:17: cannot use/);
    });
  });

  test("an edit that leaves the interface alone compiles one package, and asks Go nothing", async () => {
    await run();
    await withFiles({ "price/price.go": FILES["price/price.go"].replace("count * unit", "count + unit") }, async () => {
      assert.equal(await run(), "first replaced 5 plain\n");
      assert.deepEqual(await compiled(), [":shop go_link", "price:price go_compile package"]);
      assert.ok(!JSON.stringify(await project.log()).includes("AskTool"));
      const { stdout } = await project.bk("targets", "//...", "--affected", "main");
      assert.deepEqual(stdout.match(/\w+$/gm), ["shop", "price", "price_test", "receipt"]);
    });
  });

  test("go get, a new file, a replaced module's edit and vendoring need no other command", async () => {
    await project.go("get", "example.org/words@v1.1.0", "example.org/later");
    project.write({
      "more.go": source("main", ["fmt", "example.org/later"], 'func init() { fmt.Print(later.Word, " ") }'),
      "third_party/forked/forked.go": word("forked", "edited"),
    });
    assert.equal(await run(), "added second edited 6 plain\n");
    await project.go("mod", "vendor");
    project.edit("vendor/example.org/later/later.go", "added", "vendored");
    assert.equal(await run(), "vendored second edited 6 plain\n");
    git("clean", "-fdq");
    git("checkout", ".");
  });

  test("mistakes name their file and line", async () => {
    const mistakes = [
      [
        { "a.go": source("main", ["example.org/absent"], "") },
        /a\.go:2: .*no required module.*go get example\.org\/absent/,
      ],
      [{ "a.go": source("main", ["nosuch/thing"], "") }, /a\.go:2: .*neither in the standard library/],
      [{ "a.go": source("main", ["internal/abi"], "") }, /a\.go:2: .*internal to the standard library/],
      [{ "a.go": source("main", ["example.com/shop/v2/service"], "") }, /a\.go:2|incompatible/],
      [{ "a.go": 'package main\nimport _ "embed"\n//go:embed *.png\nvar a string' }, /a\.go:3: the pattern `\*\.png`/],
      [{ "a.go": "//go:build linux &&\npackage main" }, /a\.go:1: .*not a valid constraint/],
      [{ "a.go": "package main\nvar a int = ``" }, /a\.go:2:13: cannot use/],
      [{ "go.mod": `${project.read("go.mod")}\nrequires x\n` }, /go\.mod:\d+.*unknown directive/s],
      [{ "go.sum": project.read("go.sum").replace(/(v1.0.0 h1:).{4}/, "$1AAAA") }, /checksum mismatch/],
    ];
    for (const [files, message] of mistakes)
      await withFiles(files, async () => assert.match((await project.fails("build", "//:shop")).stderr, message));
    await withFiles({ "price/a_test.go": source("price", ["example.com/shop/v2/receipt"], "") }, async () =>
      assert.match(
        (await project.fails("test", "//price")).stderr,
        /price\/a_test\.go:2: import cycle not allowed in test/,
      ),
    );
  });

  test("tags come from the config, GOFLAGS or a program's attribute, and leave the standard library alone", async () => {
    assert.match(await run("-c", "go.tags=fancy"), /fancy/);
    assert.match(await run({ env: { GOFLAGS: "-tags=fancy" } }), /fancy/);
    await withFiles({ BUCK: 'adjust_target("shop", build_tags = ["fancy"])' }, async () => {
      assert.match(await run(), /fancy/);
      assert.ok(!(await compiled()).some((name) => name.startsWith("toolchains//:go go_compile")));
    });
  });

  test("coverage counts the lines of the project's packages", async () => {
    const { stdout } = await project.bk("test", "//price", "--coverage", "--coverage-output", "-");
    assert.deepEqual(stdout.match(/^SF:.*/gm), ["SF:price/price.go", "SF:receipt/receipt.go"]);
    assert.match(stdout, /DA:6,0\n.*DA:8,4\n/s);
  });

  test("hand-written rules use generated code, a C library and derived packages", async () => {
    const files = {
      "_hand/BUCK": `
genrule(name = "generate", out = "made.go", cmd = "echo 'package glue; const Made = 40' > $OUT")
cxx_library(name = "two", srcs = ["two.c"], exported_headers = ["two.h"], header_namespace = "")
go_library(name = "glue", package_name = "hand/glue", srcs = ["glue/glue.go", ":generate"], embed_srcs = ["glue/note.txt"], deps = [":two"])
go_binary(name = "app", srcs = ["main.go"], deps = [":glue", "//:example.org/words"], linker_flags = ["-X", "main.stamp=v1"])
go_test(name = "test", srcs = ["glue/glue_test.go"], target_under_test = ":glue")`,
      "_hand/two.h": "int two(void);",
      "_hand/two.c": "int two(void) { return 2; }",
      "_hand/glue/note.txt": "note",
      "_hand/glue/glue.go": `package glue\n// #include "two.h"\nimport "C"\nimport _ "embed"\n//go:embed note.txt\nvar Note string\nfunc Sum() int { return Made + int(C.two()) }`,
      "_hand/glue/glue_test.go": source(
        "glue",
        ["os", "testing"],
        'func TestHere(t *testing.T) { if _, e := os.Stat("note.txt"); e != nil { t.Fail() } }',
      ),
      "_hand/main.go": source(
        "main",
        ["hand/glue", "example.org/words"],
        "var stamp string\nfunc main() { println(glue.Sum(), glue.Note, words.Word, stamp) }",
      ),
    };
    await withFiles(files, async () => {
      assert.match((await project.bk("run", "//_hand:app")).stderr, /^42 note first v1$/m);
      assert.deepEqual((await casesOf("//_hand:test")).cases, ["TestHere"]);
    });
  });

  test("a test runs again when a variable that it read differs, and knows itself by its name", async () => {
    const body = `var early = os.Getenv("EARLY")
func TestSelf(t *testing.T) {
  os.Getwd()
  if _, isSet := t.Deadline(); !isSet { t.Fail() }
  if early + os.Getenv("LATE") != "" || !strings.HasSuffix(os.Args[0], "/receipt.test") { t.Fail() }
}`;
    await withFiles({ "receipt/a_test.go": source("receipt", ["os", "strings", "testing"], body) }, async () => {
      await project.bk("test", "//receipt");
      assert.match((await project.bk("test", "//receipt", { env: { UNREAD: "1" } })).stderr, /cached/);
      for (const name of ["EARLY", "LATE"])
        assert.equal((await project.run("test", "//receipt", { env: { [name]: "1" } })).exitCode, 32, name);
    });
  });

  describe("a module below the root", () => {
    const main = (imports, words) => source("main", imports, `func main() { println(${words}) }`);
    let other;

    before(async () => {
      other = createGoRepository(
        {
          "db/go.mod": "module container\ngo 1.22\ntoolchain go1.99.0\nrequire example.org/curve v1.0.0\n",
          "db/main.go": main(
            ["container/list", "container/own", "example.org/curve/point"],
            "list.New().Len(), own.Seven(), point.Seven(), tool",
          ),
          "db/older.go": '//go:build !newer\npackage main\nconst tool = "older"',
          "db/newer.go": '//go:build newer\npackage main\nconst tool = "newer"',
          "db/notes.go": "package documentation",
          "db/include/seven.h": "#define SEVEN 7\n",
          "db/include/keep.go": "package include",
          ...Object.fromEntries(Object.entries(sevenIn("own", "../include/seven.h")).map(([k, v]) => [`db/${k}`, v])),
          "db/browser/main.go": `//go:build wasm\n${main(["syscall/js"], "js.Null")}`,
          "db/board/main.go": `//go:build linux && (arm || riscv64)\n${main([], "")}`,
          "templates/go.mod": "module {{.Name}}",
          "tools/go1.99.0": {
            executable:
              '#!/bin/sh\nGOTOOLCHAIN_INTERNAL_SWITCH_VERSION= GOTOOLCHAIN=local GOFLAGS=-tags=newer exec go "$@"',
          },
        },
        { proxy, cacheDir },
      );
      await other.go("-C", "db", "mod", "tidy");
      await other.bk("import");
    });

    test("builds what ./... does, with headers from other directories", async () => {
      await other.bk("build", "//...");
      assert.match((await other.bk("run", "//db")).stderr, /^0 7 7 older$/m);
      const { stdout } = await other.bk("uquery", "//db/own", "-a", "includable");
      assert.match(stdout, /include\/seven\.h/);
    });

    test("gets the Go that its go.mod asks for", async () => {
      const env = { GOTOOLCHAIN: "path", PATH: `${other.path("tools")}:${other.env.PATH}` };
      assert.match((await other.bk("run", "//db", { env })).stderr, /^0 7 7 newer$/m);
    });

    test("keeps its go.mod under -mod=mod", async () => {
      const before = other.read("db/go.mod");
      other.write({ "db/more.go": source("main", ["example.org/later"], "var _ = later.Word") });
      const { stderr } = await other.fails("build", "//db", { env: { GOFLAGS: "-mod=mod" } });
      assert.match(stderr, /more\.go:2: .*example\.org\/later/);
      assert.equal(other.read("db/go.mod"), before);
    });
  });

  test("a package shares its directory with a package.json", needs("npm"), async () => {
    const member = (name, script) => ({
      [`${name}/package.json`]: JSON.stringify({ name, version: "1.0.0", scripts: { [script]: "true" } }),
      [`${name}/embed.go`]: word(name, "embedded"),
    });
    const packages = { "": { workspaces: ["web", "lint"] }, web: { version: "1.0.0" }, lint: { version: "1.0.0" } };
    for (const name of ["web", "lint"]) packages[`node_modules/${name}`] = { resolved: name, link: true };
    const both = createGoRepository({
      "go.mod": "module example.com/both\ngo 1.22\n",
      "package.json": JSON.stringify(packages[""]),
      "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages }),
      ...member("web", "build"),
      ...member("lint", "lint"),
    });
    await both.bk("import");
    const { stdout } = await both.bk("uquery", "kind(go_library, //...)");
    assert.deepEqual(stdout.trim().split("\n").sort(), ["root//lint:lint-go", "root//web:web"]);
  });

  test("the modules of a go.work import each other", async () => {
    const work = createGoRepository(
      {
        "go.work": "go 1.22\nuse (\n\t./app\n\t./lib\n)\n",
        "app/go.mod": "module example.com/app\ngo 1.22\n",
        "app/main.go": source("main", ["example.com/lib/inner"], "func main() { println(inner.Word) }"),
        "lib/go.mod": "module example.com/lib\ngo 1.22\n",
        "lib/inner/inner.go": word("inner", "shared"),
      },
      { cacheDir },
    );
    await work.bk("import");
    assert.match((await work.bk("run", "//app")).stderr, /^shared$/m);
  });

  test("gdb stops in a case under -m debug", needs("gdb"), async () => {
    const cases = "func TestOne(t *testing.T) {}\nfunc TestTwo(t *testing.T) {\n\tanswer := 42\n\tt.Log(answer)\n}";
    const files = {
      "go.mod": "module example.com/m\ngo 1.22\n",
      "a/a_test.go": `package a\nimport "testing"\n${cases}`,
    };
    const small = createGoRepository(files, { cacheDir });
    await small.bk("import");
    // It does not go on, since gdb can stumble when a program with many threads exits.
    const gdb = "gdb -batch -ex 'break a_test.go:6' -ex run -ex 'print answer'";
    const { stdout } = await small.bk("test", "--debug", "//a/...?debug", "--filter", "Two", "--run-under", gdb);
    assert.match(stdout, /RUN +TestTwo.*6\s+t\.Log\(answer\)\n\$1 = 42/s);
    assert.doesNotMatch(stdout, /TestOne/);
  });

  test("the race detector finds a race", async () => {
    assert.match((await project.run("run", "//bare", "-m", "tsan")).stderr, /DATA RACE/);
    assert.match((await project.run("run", "//bare", "-c", "go.race=true")).stderr, /DATA RACE.* bare\/main\.go:3/s);
  });

  test("--target-platforms compiles for another system and processor", async () => {
    const platform = 'platform(name = "windows", constraint_values = ["prelude//os:windows", "prelude//cpu:arm64"])';
    await withFiles({ BUCK: platform }, async () => {
      const program = fs.readFileSync(await project.output("//service", "--target-platforms", "//:windows"));
      assert.equal(program.readUInt16LE(program.readUInt32LE(0x3c) + 4), 0xaa64);
    });
  });
});
