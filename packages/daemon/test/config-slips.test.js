// What gets a warning in a config, and what does not.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesUnder, ROOT } from "../../../scripts/repository.ts";
import { ConfigBuilder } from "../src/project/config/builder.ts";
import { findStrayText, findUnusedKeys, isRead } from "../src/project/config/known-keys.ts";

function warningsOf(text, included) {
  const builder = new ConfigBuilder("/p", { text: (path) => ({ "/p/main": text, "/p/more": included })[path] });
  builder.addFile("/p/main");
  const config = builder.finish();
  return findStrayText(config, (path) => ["old", "old work"].includes(path)).concat(findUnusedKeys(config));
}

test("comments, quotes and missing commas are found, and patterns that look like them are not", () => {
  const expected = {
    comment: ["old # x", "old #x", "old# x", "old ; x", "old // x", "# none", "a,\\\n#b"],
    quotes: ['"old"', "a, 'b'", '["a", "b"]', "“old”"],
    ";": ["old;", "old;new", "new old", "*.o *.a"],
  };
  for (const [found, values] of Object.entries(expected)) {
    for (const value of values)
      assert.match(warningsOf(`[project]\nignore = ${value}`)[0].message, RegExp(found), value);
  }
  for (const value of ["", "a ,b,", "**/#*#, #*# , c#", "bob's", "old work", "Derived Data", "**/My Files"]) {
    assert.deepEqual(warningsOf(`[project]\nignore = ${value}`), [], value);
  }
});

test("a key in another letter case or with hyphens is named, and the keys of the project's own rules are not", () => {
  const text =
    "[Project]\nignore = a\n[java]\nsource-level = 8\nmine = 1\n[BK]\nSandbox = true\n[constructor]\nname = 1";
  assert.deepEqual(
    warningsOf(text).map(({ remedy }) => remedy),
    ["[project] ignore", "[java] source_level", "[bk] sandbox"].map((name) => `did you mean \`${name}\`?`),
  );
});

test("an include may have a comment, quotes or spaces", () => {
  for (const line of ["<file:more> # a = b", "<?file: more >", '<?file:"more">']) {
    assert.equal(warningsOf(line, "[project]\nignore = 'a'")[0].place.file, "more", line);
  }
});

test("a warning does not quote a credential", () => {
  const text = '[buck2_re_client]\nhttp_headers = "X: hunter2"\n[npm]\nregistry = "https://a:hunter2@example.com"';
  assert.equal(warningsOf(text).length, 2);
  assert.doesNotMatch(JSON.stringify(warningsOf(text)), /hunter2/);
});

test("every key of [bk] and [buck2] that the source names is known", () => {
  const source = filesUnder(join(ROOT, "packages/daemon/src"), ".ts").map((path) => fs.readFileSync(path, "utf8"));
  const named = [...source.join("").matchAll(/[(,]\s*"(bk|buck2)",\s*"(\w+)"/g)];
  assert.ok(named.length > 15);
  assert.deepEqual(
    named.filter(([, section, key]) => !isRead(section, key)).map(([text]) => text),
    [],
  );
});
