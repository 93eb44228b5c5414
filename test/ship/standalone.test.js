// Hand-written programs of each language leave their project: as `[standalone]`, by `--out`, in a zip and in an image.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { NPM_ENV, startRegistry } from "../prelude/npm-registry.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs, REPOSITORY, temporaryDirectory } from "../support/project.js";
import { copyStandalone, filesBelow, readImage, removeProject, runAnywhere, unpackImage } from "../support/ship.js";
import { packPackages } from "../support/uv.js";

const registry = await startRegistry();
const TOOLS = needs("cc", "objcopy", "rustc", "go", "python3", "javac", "jar", "unzip", "skopeo", "umoci");

/** The name of each program in its folder, and what it prints for the argument `a b`. */
const PROGRAMS = {
  "//cxx:server": ["server", "42 a b\n"],
  "//rust:tool": ["tool", "rust 42\n"],
  "//go:plain": ["plain", "go a b\n"],
  "//py:report": ["report.pex", "wheel 1.0 shared own data child\n"],
  "//ts:cli": ["cli", "inner ts data\n"],
  "//java:app": ["app", "vendor text flag a b\n"],
  "//sh:script": ["script", "sh data\n42 a b\n"],
  "//sh:alias": ["alias", "sh data\n42 it's\n"],
  "//sh:naming": ["naming", "42 first\nwheel 1.0 shared own data child\n42 a b\n"],
  "//py:starter": ["starter.pex", "42 a b\n"],
  "//cxx:boss": ["boss", "42 a b\n"],
  "//own:greeter": ["greeter", "hello, own\n"],
};

function prebuiltFiles() {
  const cwd = temporaryDirectory();
  fs.writeFileSync(join(cwd, "v.c"), "int vendor(void) { return 2; }");
  execFileSync("cc", ["-shared", "-fPIC", "-Wl,-soname,libv.so.1", "v.c", "-o", "libv.so"], { cwd });
  fs.writeFileSync(
    join(cwd, "V.java"),
    'package v; public class V { public static String word() { return "vendor"; } }',
  );
  execFileSync("sh", ["-c", "javac -J-XX:TieredStopAtLevel=1 -d . V.java && jar cf v.jar v"], { cwd });
  const wheels = packPackages([
    {
      name: "fancy",
      files: {
        "fancy.pth": "inner\n",
        "inner/fancy.py": "WORD = 'wheel'",
        "fancy-1.0.data/data/share/fancy.txt": "shared",
      },
    },
  ]);
  return {
    "cxx/libv.so": fs.readFileSync(join(cwd, "libv.so")),
    "java/v.jar": fs.readFileSync(join(cwd, "v.jar")),
    "py/fancy-1.0-py3-none-any.whl": fs.readFileSync(join(wheels, "fancy-1.0-py3-none-any.whl")),
  };
}

function lockFile() {
  const lock = JSON.parse(fs.readFileSync(join(REPOSITORY, "examples/typescript/package-lock.json"), "utf8"));
  registry.mirror(lock);
  lock.packages["node_modules/inner"] = registry.publish("inner", "1.0.0", { "index.js": 'module.exports = "inner";' });
  lock.packages["node_modules/outer"] = {
    ...registry.publish("outer", "1.0.0", { "index.js": 'module.exports = require("inner");' }),
    dependencies: { inner: "1.0.0" },
  };
  lock.packages[""].dependencies.outer = "1.0.0";
  return JSON.stringify(lock);
}

const sources = () => ({
  ...prebuiltFiles(),
  PACKAGE: 'package(visibility = ["PUBLIC"])',
  ".buckconfig.local": `[npm]\nregistry = ${registry.url}`,
  "package-lock.json": lockFile(),
  BUCK: `npm_packages(name = "npm", packages = ["outer"])
npm_packages(name = "npm-dev")
zip_file(name = "zip", srcs = ["//cxx:server", "//ts:cli", "//java:app"])
zip_file(name = "lone", srcs = ["//cxx:cxx"])
oci_image(name = "image", program = "//py:report", srcs = {"opt/" + t.split(":")[1] + "/": t for t in ${JSON.stringify(Object.keys(PROGRAMS))}})
`,
  "cxx/BUCK": `prebuilt_cxx_library(name = "vendor", shared_lib = "libv.so")
cxx_library(name = "answer", srcs = ["answer.c"], deps = [":vendor"], preferred_linkage = "shared")
cxx_binary(name = "server", srcs = ["main.c"], deps = [":answer"], resources = ["data/page.txt"])
cxx_binary(name = "cxx", srcs = ["lone.c"], resources = ["data/page.txt"], compiler_flags = ["-g"])
cxx_binary(name = "boss", srcs = ["boss.c"], resources = {"helper": ":server"})
`,
  "cxx/boss.c": `#include <string.h>
#include <unistd.h>
int main(int n, char **v) {
  char path[4096] = "";
  readlink("/proc/self/exe", path, 4000);
  strcpy(strrchr(path, '/'), "/cxx/helper");
  return execv(path, v);
}`,
  "cxx/answer.c":
    "int vendor(void);\nstatic int hidden_part(void) { return 40; }\nint answer(void) { return hidden_part() + vendor(); }",
  "cxx/main.c":
    '#include <stdio.h>\nint answer(void);\nint main(int n, char **v) { printf("%d %s\\n", answer(), v[1]); }',
  "cxx/lone.c": '#include <stdio.h>\nint main(void) { puts("lone"); }',
  "cxx/data/page.txt": "page",
  "rust/BUCK":
    'rust_binary(name = "tool", srcs = ["main.rs"], edition = "2021", deps = ["//cxx:answer"], resources = ["notes.txt"])',
  "rust/main.rs": 'extern "C" { fn answer() -> i32; }\nfn main() { println!("rust {}", unsafe { answer() }); }',
  "rust/notes.txt": "notes",
  "go/BUCK": 'go_binary(name = "plain", srcs = ["main.go"], cgo_enabled = False)',
  "go/main.go": 'package main\nimport "os"\nfunc main() { os.Stdout.WriteString("go " + os.Args[1] + "\\n") }\n',
  "py/BUCK": `prebuilt_python_library(name = "fancy", binary_src = "fancy-1.0-py3-none-any.whl")
python_library(name = "words", srcs = ["words.py"], resources = ["data.txt"], deps = [":fancy"], base_module = "lib")
python_binary(name = "report", main = "report.py", deps = [":words"], base_module = "")
python_library(name = "tools", srcs = ["start_server.py"], resources = {"server": "//cxx:server"})
python_binary(name = "starter", main_module = "py.start_server", deps = [":tools"])`,
  "py/start_server.py": "import os, sys\nos.execv(os.path.dirname(__file__) + '/server', sys.argv)",
  "py/words.py": "import os\nDATA = open(os.path.join(os.path.dirname(__file__), 'data.txt')).read()",
  "py/data.txt": "own data",
  "py/report.py": `import fancy, importlib.metadata, lib.words, subprocess, sys
child = subprocess.check_output([sys.executable, "-c", "import fancy, lib.words; print('child')"], text=True).strip()
print(fancy.WORD, importlib.metadata.version("fancy"), open(sys.prefix + "/share/fancy.txt").read(), lib.words.DATA, child)`,
  "ts/BUCK":
    'ts_binary(name = "cli", main = "cli.cts", srcs = ["data.txt"], deps = ["//:npm"], dev_deps = ["//:npm-dev"])',
  "ts/cli.cts":
    'declare const require: any, __dirname: string, console: any;\nconsole.log(require("outer"), require("fs").readFileSync(__dirname + "/data.txt", "utf8"));',
  "ts/data.txt": "ts data",
  "java/BUCK": `prebuilt_jar(name = "v", binary_jar = "v.jar")
java_library(name = "lib", srcs = ["App.java"], resources = ["text.txt"], resources_root = ".", deps = [":v"])
java_binary(name = "app", main_class = "App", deps = [":lib"], java_args_for_run_info = ["-Dword=flag", "-XX:TieredStopAtLevel=1"])`,
  "java/App.java": `public class App { public static void main(String[] args) {
  String text = new java.util.Scanner(App.class.getResourceAsStream("/text.txt")).next();
  System.out.println(String.join(" ", v.V.word(), text, System.getProperty("word"), args[0]));
} }`,
  "java/text.txt": "text",
  "sh/BUCK": `sh_binary(name = "script", main = "run.sh", resources = ["data.txt", "//cxx:server"])
export_file(name = "data.txt")
command_alias(name = "alias", exe = ":script", args = ["it's"], env = {"DATA": "$(location :data.txt)"})
command_alias(
    name = "naming",
    args = ["sh", "-c", '"$0" first && "$REPORT" && "$LEAN" "$1"', "$(exe //cxx:server)"],
    env = {"REPORT": "$(location //py:report)", "LEAN": "$(location //cxx:server[stripped])"},
)`,
  "sh/run.sh": {
    executable:
      '#!/bin/sh\n[ -n "$DATA" ] || DATA=$BUCK_PROJECT_ROOT/data.txt\ncat "$DATA"\nexec "$BUCK_DEFAULT_RUNTIME_RESOURCES/cxx/server" "$@"\n',
  },
  "sh/data.txt": "sh data\n",
  "own/BUCK": 'load(":defs.bzl", "greeter")\ngreeter(name = "greeter", text = "text.txt")',
  "own/text.txt": "hello, own\n",
  "own/defs.bzl": `load("@prelude//ship:standalone.bzl", "STANDALONE_ATTRS", "StandaloneInfo", "inside", "standalone")
def _impl(ctx):
    info = StandaloneInfo(name = ctx.label.name, files = {"share/text": ctx.attrs.text}, command = ["sh", "-c", 'cat "$0"', inside("share/text")])
    sub_targets, providers = standalone(ctx, info)
    return [DefaultInfo(ctx.attrs.text, sub_targets = sub_targets)] + providers
greeter = rule(impl = _impl, attrs = STANDALONE_ATTRS | {"text": attrs.source()})`,
});

describe("hand-written programs", TOOLS, () => {
  const out = temporaryDirectory();
  let folders;
  let digests;
  let stderr;

  before(async () => {
    const files = sources();
    const project = createPreludeProject(files, { env: NPM_ENV });
    folders = await copyStandalone(project, [...Object.keys(PROGRAMS), "//cxx:cxx"]);
    const copies = {
      alone: "//cxx:server",
      "app.jar": "//java:app",
      lean: "//cxx:server[stripped]",
      "debug/cxx": "//cxx:cxx[stripped]",
      "debug/": "//cxx:cxx[debuginfo]",
      "all.zip": "//:zip",
      "lone.zip": "//:lone",
      image: "//:image",
    };
    fs.mkdirSync(join(out, "shared/report.pex.files/stale"), { recursive: true });
    for (const [path, target] of Object.entries(copies)) await project.bk("build", target, "--out", join(out, path));
    await project.bk("build", "//cxx:server", "//py:report", "//rust:tool", "--out", join(out, "shared"));
    await project.bk("build", "//cxx:cxx", "--out", `${out}/whole/`);
    stderr = {
      lone: (await project.bk("build", "//cxx:cxx", "--out", join(out, "lone"))).stderr,
      clash: (await project.fails("build", "//cxx:server", "//cxx:server[stripped]", "--out", `${out}/clash/`)).stderr,
    };
    assert.equal((await project.bk("run", "//cxx:server[stripped]", "x")).stdout, "42 x\n");
    await removeProject(project);

    const other = createPreludeProject(files, {
      env: { ...NPM_ENV, TZ: "Pacific/Kiritimati" },
      name: "another checkout",
    });
    digests = [
      readImage(join(out, "image")).descriptor.digest,
      other.read(await other.output("//:image[digest]")).trim(),
    ];
    await removeProject(other);
  });

  for (const [target, [name, printed]] of Object.entries(PROGRAMS))
    test(`${target} runs without the project and the cache`, () => {
      assert.equal(runAnywhere(join(folders[target], name), "a b"), printed);
    });

  test("resources lie beside a native program, unless their directory has its name", () => {
    assert.equal(fs.readFileSync(join(folders["//cxx:server"], "cxx/data/page.txt"), "utf8"), "page");
    assert.equal(fs.readFileSync(join(folders["//rust:tool"], "rust/notes.txt"), "utf8"), "notes");
    assert.deepEqual(filesBelow(folders["//cxx:cxx"]), ["cxx", "cxx.files/cxx/data/page.txt"]);
    assert.deepEqual(filesBelow(folders["//go:plain"]), ["plain"]);
  });

  test("--out takes the standalone form only where a plain copy would not start", () => {
    assert.equal(runAnywhere(join(out, "alone/server"), "x"), "42 x\n");
    assert.match(stderr.lone, /`root\/\/cxx:cxx` without its resources/);
    assert.equal(runAnywhere(join(out, "lone")), "lone\n");
    assert.match(execFileSync("unzip", ["-l", join(out, "app.jar")], { encoding: "utf8" }), /App.class.*V.class/s);
  });

  test("--out puts several programs into a directory, with their resources, unless they would overwrite each other", () => {
    assert.equal(runAnywhere(join(out, "shared/server"), "x"), "42 x\n");
    assert.equal(runAnywhere(join(out, "shared/tool")), "rust 42\n");
    assert.equal(runAnywhere(join(out, "shared/report.pex")), PROGRAMS["//py:report"][1]);
    assert.ok(!fs.existsSync(join(out, "shared/report.pex.files/stale")));
    assert.ok(fs.existsSync(join(out, "whole/cxx.files/cxx/data/page.txt")));
    assert.match(stderr.clash, /two different `.*`: from `root\/\/cxx:server.*` and from `root\/\/cxx:server/);
    assert.ok(!fs.existsSync(join(out, "clash")));
  });

  test("Python takes a wheel's modules from their bytecode", () => {
    const { stderr: log } = spawnSync(join(folders["//py:report"], "report.pex"), {
      encoding: "utf8",
      env: { PATH: process.env.PATH, PYTHONVERBOSE: "1" },
    });
    assert.match(log, /code object from .*\/fancy\.[\w-]+\.pyc/);
  });

  test("zip_file takes the standalone form too", () => {
    const cwd = temporaryDirectory();
    execFileSync("unzip", ["-q", join(out, "all.zip")], { cwd });
    assert.equal(runAnywhere(join(cwd, "server"), "x"), "42 x\n");
    assert.equal(runAnywhere(join(cwd, "cli")), "inner ts data\n");
    assert.ok(fs.statSync(join(cwd, "app.jar")).isFile());
    assert.match(execFileSync("unzip", ["-l", join(out, "lone.zip")], { encoding: "utf8" }), /data\/page.txt/);
  });

  test("[stripped] has no symbols, also in its libraries, and [debuginfo] gives them back", needs("gdb"), () => {
    assert.equal(runAnywhere(join(out, "lean/server"), "x"), "42 x\n");
    const hasSymbol = (folder) =>
      filesBelow(folder).some((path) => fs.readFileSync(join(folder, path)).includes("hidden_part"));
    assert.deepEqual([join(out, "shared"), join(out, "lean")].map(hasSymbol), [true, false]);
    assert.ok(!fs.readFileSync(join(out, "debug/cxx")).includes("lone.c"));
    const asked = [
      "-nx",
      "-batch",
      "-iex",
      "set debuginfod enabled off",
      "-ex",
      "info line main",
      join(out, "debug/cxx"),
    ];
    assert.match(execFileSync("gdb", asked, { encoding: "utf8" }), /Line 2 of ".*lone.c"/);
  });

  test("skopeo and umoci accept an image of them all, and each runs from its root", () => {
    const layout = join(out, "image");
    execFileSync("skopeo", ["--insecure-policy", "copy", "-q", `oci:${layout}:latest`, `dir:${temporaryDirectory()}`]);
    const root = unpackImage(layout);
    const { Entrypoint } = readImage(layout).config.config;
    assert.equal(execFileSync(join(root, Entrypoint[0]), { encoding: "utf8" }), PROGRAMS["//py:report"][1]);
    for (const [target, [name, printed]] of Object.entries(PROGRAMS))
      assert.equal(execFileSync(join(root, "opt", target.split(":")[1], name), ["a b"], { encoding: "utf8" }), printed);
  });

  test("third-party files have a layer of their own", () => {
    const [thirdParty, own] = readImage(join(out, "image")).layers;
    for (const name of [/libv.so\n/, /inner\/fancy.py/, /node_modules\/inner\/index.js/, /third-party.jar/]) {
      assert.match(thirdParty, name);
      assert.doesNotMatch(own, name);
    }
    for (const name of [/libanswer/, /report.py/, /cli.cjs/, /app.jar/]) {
      assert.match(own, name);
      assert.doesNotMatch(thirdParty, name);
    }
  });

  test("two checkouts with separate caches give one digest", () => assert.equal(digests[0], digests[1]));
});
