// The commands for people who write build files.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\nprelude = prelude\n[buildfile]\nname = TARGETS\n[project]\nignore = fmt/vendor\n",
  "prelude/prelude.bzl": `
note = rule(
    impl = lambda ctx: [DefaultInfo()],
    doc = "Keeps a text.",
    attrs = {
        "text": attrs.string(doc = "What to keep."),
        "tags": attrs.list(attrs.string(), default = ["a"]),
        "_tool": attrs.default_only(attrs.string(default = "")),
    },
)
native = struct(note = note)
`,
  "defs.bzl": `
def notes(name: str, *, count: int = 2, **kwargs):
    """Declares several notes.

    Args:
        count: how many.
    """
    native.note(name = name, text = str(count), **kwargs)

NoteInfo = provider(doc = "A kept text.", fields = {"text": provider_field(str)})
`,
});

test("fmt checks and rewrites the project's Starlark files, each in its own encoding", async () => {
  const untouched = { "fmt/vendor/a.bzl": "x=1", "fmt/BUCK": "x=1", "fmt/broken.bzl": "x=1\ny=(" };
  project.write({ ...untouched, "fmt/TARGETS": "\ufeffx=1\r\n", "fmt/good.bxl": "x = 1\n" });
  fs.writeFileSync(project.path("fmt/PACKAGE"), "\ufeffé=1", { encoding: "utf16le", mode: 0o750 });

  const check = await project.fails("fmt", "--check", { cwd: "fmt" });
  assert.equal(check.stdout, "PACKAGE\nTARGETS\n");
  assert.match(check.stderr, /never closed\n.*broken.bzl:2:3/);
  assert.equal((await project.fails("fmt", "fmt")).stdout, "fmt/PACKAGE\nfmt/TARGETS\n");
  assert.equal(project.read("fmt/TARGETS"), "\ufeffx = 1\r\n");
  assert.equal(fs.readFileSync(project.path("fmt/PACKAGE"), "utf16le"), "\ufeffé = 1\n");
  assert.equal(fs.statSync(project.path("fmt/PACKAGE")).mode & 0o700, 0o700);
  for (const [name, text] of Object.entries(untouched)) assert.equal(project.read(name), text);

  fs.symlinkSync("vendor/a.bzl", project.path("fmt/link.bzl"));
  await project.bk("fmt", "fmt/link.bzl");
  assert.equal(fs.readlinkSync(project.path("fmt/link.bzl")), "vendor/a.bzl");
  assert.equal(project.read("fmt/vendor/a.bzl"), "x = 1\n");
});

test("fmt filters stdin, and works outside a project", async () => {
  assert.equal((await project.bk("fmt", "-", { input: "x=1" })).stdout, "x = 1\n");
  assert.equal((await project.bk("fmt", "-", { input: "\ufeffx=1\r\n" })).stdout, "\ufeffx = 1\r\n");
  assert.equal((await project.bk("fmt", "-", { input: "x=1\ry=2" })).stdout, "x = 1\ry = 2\r");
  project.write({ "../outside/BUCK": "x=1" });
  assert.equal((await project.bk("fmt", { cwd: "../outside" })).stdout, "BUCK\n");
  assert.match((await project.fails("help", "genrule", { cwd: "../outside" })).stderr, /run this in a project/);
});

test("lint knows the prelude's rules and loaded macros, and --fix removes unused loads", async () => {
  const calls = 'notes("a", 3)\r\nnote(name = "b", txet = "")\r\nnoet()\r\n';
  project.write({
    "lint/TARGETS": `load("//:defs.bzl", "NoteInfo", "notes")\r\n${calls}`,
    "lint/broken.bzl": "x = (",
    "lint/loads.bzl": 'load(":gone.bzl", "a")\nx = a, nowhere\n',
  });
  const { stdout } = await project.fails("starlark", "lint", "--json", "//lint/...");
  assert.deepEqual(
    JSON.parse(stdout).map(({ path, line, check }) => `${path}:${line} ${check}`),
    [
      "lint/TARGETS:1 unused-load",
      "lint/TARGETS:2 bad-call",
      "lint/TARGETS:3 bad-call",
      "lint/TARGETS:4 undefined-name",
      "lint/broken.bzl:1 syntax",
      "lint/loads.bzl:1 broken-load",
      "lint/loads.bzl:2 undefined-name",
    ],
  );
  const fixed = await project.fails("starlark", "lint", "--fix", "root//lint:TARGETS", "defs.bzl");
  assert.match(fixed.stdout, /`note` has no parameter `txet` \[bad-call\]\n.*TARGETS:3:1[^[]*did you mean `text`/);
  assert.match(fixed.stderr, /3 findings in 2 files/);
  assert.equal(project.read("lint/TARGETS"), `load("//:defs.bzl", "notes")\r\n${calls}`);
});

test("help finds the project's own macro, and the attributes of the rule behind it", async () => {
  const { stdout } = await project.bk("help", "notes");
  assert.match(stdout, /^# `notes`\n\nA function, from `defs.bzl:2`/);
  assert.ok(stdout.includes("notes(name: str, *, count: int = 2, **kwargs)\n```\n\nDeclares several notes.\n\nIts"));
  assert.match(
    stdout,
    /go to `note`.\n\n- `name.*\n.*\n- `count: int = 2`\n {2}how many.\n- `tags: list\(string\) = \["a"\]`\n\nEvery rule/,
  );
  assert.match((await project.fails("help", "notse")).stderr, /did you mean `notes?`/);
});

test("an attribute that a macro fills in is not required", async () => {
  const macros = {
    passes: ["(**kwargs): native.note(**kwargs)", true],
    names: ["(text, **kwargs): native.note(text = text, **kwargs)", true],
    defaults: ['(text = None, **kwargs): native.note(text = text or "", **kwargs)', false],
    sets_default: ['(**kwargs): kwargs.setdefault("text", ""); native.note(**kwargs)', false],
    assigns: ['(**kwargs): kwargs["text"] = ""; native.note(**kwargs)', false],
    merges: ['(**kwargs): given = {"text": ""} | kwargs; native.note(**given)', false],
    fixes: ['(**kwargs): passes(text = "", **kwargs)', undefined],
    by_position: ['(**kwargs): names("", **kwargs)', undefined],
  };
  const definitions = Object.entries(macros).map(([name, [rest]]) => `def ${name}${rest}\n`);
  project.write({ "macros.bzl": definitions.join("") });
  const entries = JSON.parse((await project.bk("docs", "--json", "macros.bzl")).stdout);
  const find = (attributes, wanted) => attributes.find(({ name }) => name === wanted);
  assert.deepEqual(
    entries.map(({ name, doc, attributes }) => [name, doc, find(attributes, "text")?.required]),
    Object.entries(macros).map(([name, [, required]]) => [name, "Keeps a text.", required]),
  );
  for (const { attributes } of entries) assert.equal(find(attributes, "name").required, true);
});

test("docs starlark has Buck2's formats, and its other subcommands are refused", async () => {
  project.write({
    "site/m.bzl":
      '"""Top.\n\nMore."""\ndef f(a = 1, *b) -> str:\n  """Does.\n\n  Args:\n    a: An a.\n    *b: More.\n\n  Returns:\n    Text.\n  """\n',
  });
  const entries = JSON.parse((await project.bk("docs", "starlark", "//site:m.bzl")).stdout);
  const docs = (summary, details = null) => ({ summary, details });
  assert.deepEqual(entries[1].id, { name: "f", location: { path: "root//site:m.bzl" } });
  assert.deepEqual(
    entries.map(({ item }) => item),
    [
      { kind: "module", docs: docs("Top.", "More."), members: {} },
      {
        kind: "function",
        docs: docs("Does."),
        params: [
          { kind: "arg", name: "a", docs: docs("An a."), type: "typing.Any", default_value: "1" },
          { kind: "args", name: "b", docs: docs("More."), type: "typing.Any" },
        ],
        ret: { docs: docs("Text."), type: "str" },
        as_type: null,
      },
    ],
  );
  await project.bk("docs", "starlark", "--format", "markdown_files", "--output-dir", "../md", "site/m.bzl");
  assert.match(project.read("../md/root/site/m.bzl/index.md"), /^# m.bzl\n\nTop.\n\nMore.\n\n## `f`\n/);
  assert.match((await project.fails("docs", "uquery")).stderr, /does not have Buck2's `docs uquery`/);
});

test("docs describes rules, builtins and files, and log show --pretty a tree of spans", async () => {
  const { stdout } = await project.bk("docs", "note", "attrs.dep", "//:defs.bzl", "defs.bzl:NoteInfo");
  const headings = ["note", "attrs.dep", "notes", "NoteInfo", "NoteInfo"].map((name) => `# \`${name}\``);
  assert.deepEqual(stdout.match(/^# .*/gm), headings);
  assert.match(stdout, /^- `text: string`, required\n {2}What to keep\.$/m);
  assert.match(stdout, /A kept text\.\n\n```python\nNoteInfo\(\*, text: str\)/);
  assert.doesNotMatch(stdout, /_tool/);

  project.write({ "fresh.bzl": "LIMIT = 3\n" });
  assert.equal((await project.bk("docs", "LIMIT")).stdout, "# `LIMIT`\n\n`3`\n");
  const tree = (await project.bk("log", "show", "--pretty")).stdout;
  assert.match(
    tree,
    /^ +start +took\n +\d+ms .* docs LIMIT\n(.*├─ .*\n)*.*└─ root\/\/fresh.bzl \(load\)\nexit code 0\n$/,
  );
});
