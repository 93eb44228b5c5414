// A project, and an editor on it whose cursor is the `|` in a text.

import assert from "node:assert/strict";
import { relative } from "node:path";
import { after, afterEach } from "node:test";
import { fileURLToPath } from "node:url";
import { TextDocument } from "vscode-languageserver-textdocument";
import { LanguageClient } from "../../scripts/bench/language-client.ts";
import { BK } from "../support/project.js";

export const FILES = {
  ".buckconfig":
    "[cells]\nroot = .\nother = other\n[buck2]\ninfer_target_names = true\n[alias]\npinned = //lib:pinned\n",
  "rules/defs.bzl": `Info = provider(fields = ["count"])

def _impl(ctx):
    return [DefaultInfo()]

thing = rule(impl = _impl, doc = "Makes a thing.", attrs = {
    "cmd": attrs.arg(default = ""),
    "deps": attrs.list(attrs.dep(), default = [], doc = "What it needs."),
    "mode": attrs.enum(["fast", "slow"], default = "fast"),
    "notes": attrs.list(attrs.string(), default = []),
    "srcs": attrs.list(attrs.source(), default = []),
})

def pair(name, extra = [], **kwargs):
    """Declares a thing and its test."""
    thing(name = name, **kwargs)
    thing(name = name + "_test", deps = [":" + name] + extra, visibility = ["PUBLIC"])

tools = struct(pair = pair, level = 3)
`,
  "lib/BUCK": `load("//rules:defs.bzl", "pair", "thing")

thing(name = "lib", srcs = ["a.c"], visibility = ["PUBLIC"])
thing(
    name = "private",
    deps = [":lib"],
    notes = [":lib"],
)
pair(name = "both", visibility = ["//app:app"])
thing(name = "pinned")
thing(name = "computed", visibility = ["PUBLIC"])
`,
  "lib/a.c": "",
  "app/BUCK": `load("//rules:defs.bzl", make = "thing")

make(
    name = "app",
    cmd = "echo //lib:lib $(location //lib:lib[sub])",
    deps = ["//lib", "//lib:both", "//lib:both_test", "//lib:" + "computed"],
)
`,
  "app/main.c": "",
  "other/BUCK": `\ufeffload("@root//rules:defs.bzl", "thing")\r\nthing(notes = ["😀"], name = "far", deps = ["root//lib:lib"])\r\n`,
};

export const LOAD = 'load("//rules:defs.bzl", "pair", "thing", "tools")\n';

export async function openEditor(project) {
  const client = new LanguageClient(BK, project.root, project.env);
  const texts = new Map();
  await client.start();
  afterEach(async () => {
    texts.clear();
    await client.closeAll();
    assert.deepEqual(client.logged.splice(0), []);
  });
  after(async () => assert.equal(await client.stop(), 0));

  const nameOf = (uri) => relative(project.root, fileURLToPath(uri));
  const documentOf = (file) =>
    TextDocument.create("", "", 0, texts.get(file) ?? project.read(file).replace("\ufeff", ""));
  const editor = {
    client,
    /** Returns the cursor's position. */
    async type(file, marked) {
      texts.set(file, marked.replace("|", ""));
      await client.type(file, texts.get(file));
      return documentOf(file).positionAt(marked.indexOf("|"));
    },
    async ask(method, file, marked, params) {
      return client.request(method, file, { position: await editor.type(file, marked), ...params });
    },
    /** The saved text, with a cursor put into the first match of `marked`. */
    at(file, marked) {
      const text = project.read(file);
      assert.ok(text.includes(marked.replace("|", "")), marked);
      return [file, text.replace(marked.replace("|", ""), () => marked)];
    },
    /** Each as `marked text: message`. */
    async check(file, text, wanted) {
      if (text !== undefined) await editor.type(file, text);
      return (await client.diagnostics(file, wanted)).map(
        ({ range, message }) => `${documentOf(file).getText(range)}: ${message}`,
      );
    },
    show: ({ uri, range }) => `${nameOf(uri)}:${range.start.line + 1}:${documentOf(nameOf(uri)).getText(range)}`,
    applyTo: (file, edits) => TextDocument.applyEdits(documentOf(file), edits),
    /** The new texts, by file. */
    apply: ({ changes }) =>
      Object.fromEntries(
        Object.entries(changes).map(([uri, edits]) => [nameOf(uri), editor.applyTo(nameOf(uri), edits)]),
      ),
  };
  return editor;
}
