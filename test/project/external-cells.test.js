import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { createProject, needs, temporaryDirectory } from "../support/project.js";

function library(text) {
  const directory = temporaryDirectory();
  const files = {
    "shout.bzl": `
def _impl(ctx):
    out = ctx.actions.declare_output("loud.txt")
    ctx.actions.run(["sh", "-c", 'tr a-z A-Z <"$0" >"$1"', ctx.attrs.src, out.as_output()], category = "shout")
    return [DefaultInfo(default_output = out)]
shout = rule(impl = _impl, attrs = {"src": attrs.source()})
`,
    BUCK: 'load(":shout.bzl", "shout")\nshout(name = "loud", src = "word.txt")\n',
    "word.txt": text,
  };
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(directory, name), content);
  return directory;
}

function commit(directory) {
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  const git = (...args) => execFileSync("git", [...identity, ...args], { cwd: directory, encoding: "utf8" });
  git("init", "--quiet");
  git("-c", "core.safecrlf=false", "add", ".");
  git("commit", "--quiet", "-m", "Change the word");
  return git("rev-parse", "HEAD").trim();
}

const declare = (origin) => `[cells]\nroot = .\nlib = vendor/lib\n[external_cells]\nlib = ${origin}\n`;
const loud = async (project) => project.read(await project.output("lib//:loud"));

test("a bundled cell is read where BK_BUNDLED_CELLS says, edits included", async () => {
  const directory = library("one");
  const project = createProject(
    { ".buckconfig": declare("bundled") },
    { env: { BK_BUNDLED_CELLS: `lib=${directory}` } },
  );
  assert.equal(await loud(project), "ONE");
  fs.writeFileSync(join(directory, "word.txt"), "two");
  project.remove("buck-out");
  assert.equal(await loud(project), "TWO");
  const { stderr } = await project.fails("build", "lib//:loud", { env: { BK_BUNDLED_CELLS: "" } });
  assert.match(stderr, /no cell named `lib` is bundled[\s\S]*\.buckconfig:5/);
});

test("a git cell follows its commit, is fetched once, and can be copied in", needs("git"), async () => {
  const directory = library("one");
  const first = commit(directory);
  const pinned = (hash) =>
    `${declare("git")}[external_cell_lib]\ngit_origin = file://${directory}\ncommit_hash = ${hash}\n`;
  fs.writeFileSync(join(directory, "word.txt"), "two");
  const project = createProject({ ".buckconfig": pinned(commit(directory)), BUCK: "" });
  assert.equal(await loud(project), "TWO");
  project.write({ ".buckconfig": pinned(first) });
  assert.equal(await loud(project), "ONE");

  const checkouts = async () => (await project.json("cache", "stats", "--json")).git_cells.count;
  assert.equal(await checkouts(), 2);
  await project.bk("targets", "//:", "-c", "bk.cache_size=0");
  assert.deepEqual(fs.readdirSync(join(project.cacheDir, "git")), []);
  assert.equal(await loud(project), "ONE");

  fs.rmSync(directory, { recursive: true });
  await project.bk("clean");
  assert.equal(await loud(project), "ONE");
  await project.bk("expand-external-cell", "lib");
  assert.equal(project.read("vendor/lib/word.txt"), "one");
  assert.match((await project.fails("expand-external-cell", "lib")).stderr, /already has files/);

  project.write({ ".buckconfig": pinned("0".repeat(40)) });
  assert.match((await project.bk("targets", "//:")).stderr, /warning: the cell `lib` could not be fetched/);
  await project.fails("build", "lib//:loud");
});

test(
  "a git cell has the commit's files whatever the user's git does, from a relative origin",
  needs("git"),
  async () => {
    const directory = library("one\n");
    fs.writeFileSync(join(directory, ".gitattributes"), "* text=auto\nword.txt filter=swap\n*.bat eol=crlf\n");
    fs.writeFileSync(join(directory, "run.bat"), "run\n");
    fs.writeFileSync(join(directory, "id"), "$Id$\n");
    fs.symlinkSync("word.txt", join(directory, "link"));
    const hash = commit(directory);
    const project = createProject({
      "below/BUCK": "",
      "../home/.config/git/attributes": "id ident\n",
      "../home/template/info/attributes": "* eol=crlf\n",
      "../home/.gitconfig": `[core]\neol = crlf\nsymlinks = false\n[filter "swap"]\nsmudge = tr o x
[init]\ntemplateDir = ~/template\n[url "${directory}"]\ninsteadOf = mirror\n`,
    });
    const env = { GIT_CONFIG_PARAMETERS: "'filter.swap.smudge=tr n x'", GIT_OBJECT_DIRECTORY: project.path("objects") };
    const checkout = join(project.cacheDir, "git", hash);
    for (const origin of [relative(project.root, directory), "mirror"]) {
      fs.rmSync(checkout, { recursive: true, force: true });
      project.write({
        ".buckconfig": `${declare("git")}[external_cell_lib]\ngit_origin = ${origin}\ncommit_hash = ${hash}`,
      });
      await project.bk("targets", "lib//:", { env, cwd: "below" });
      const texts = ["word.txt", "id", "run.bat"].map((name) => project.read(join(checkout, name)));
      assert.deepEqual([texts, fs.readlinkSync(join(checkout, "link"))], [["one\n", "$Id$\n", "run\r\n"], "word.txt"]);
    }
  },
);
