import assert from "node:assert/strict";
import { test } from "node:test";
import { UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { readCells } from "../src/project/cells.ts";
import { ConfigBuilder } from "../src/project/config/builder.ts";
import { Ignores } from "../src/project/ignores.ts";
import { PackageLabel } from "../src/project/labels.ts";
import { formatPattern, parseCommandLinePattern, parsePattern } from "../src/project/patterns.ts";

function config(text, others = {}) {
  const files = { "/p/.buckconfig": text, ...others };
  const builder = new ConfigBuilder("/p", { text: (path) => files[path], fileNames: () => [] });
  builder.addFile("/p/.buckconfig");
  return builder.finish();
}

const cells = readCells(config("[cells]\nroot = .\nlibs = third-party/libs\n[cell_aliases]\nvendor = libs"), {});
const scope = { cells, aliases: cells.rootAliases, pkg: PackageLabel.of("root", "app") };

function fromCommandLine(text, cwd = "") {
  const directories = ["app", "app/server", "tools"];
  return parseCommandLinePattern(text, {
    ...scope,
    cwd: cells.cellPathOf(cwd),
    targetAlias: (name) => (name === "srv" ? "//app/server:main" : undefined),
    isDirectory: ({ path }) => directories.includes(path),
  });
}

function failure(work) {
  try {
    work();
  } catch (error) {
    assert.ok(error instanceof UserError, error.stack);
    return error.diagnostic;
  }
  return undefined;
}

const madeOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((parts) => parts.join(""));

test("buckconfig: comments, continuation lines, includes and references", () => {
  const parsed = config(
    "; note\r\n[a] # why\r\n\tflags = -x \\\r\n   -y=1\r\nname = Щ # kept\r\n<file:more>\r\n<?file:none>\r\n[b]\r\nall = $(config a.flags) $(config a.late)$(config no.such)",
    { "/p/more": "late = z" },
  );
  assert.equal(parsed.get("a", "name"), "Щ # kept");
  assert.equal(parsed.get("b", "all"), "-x -y=1 z");
  const { place, includedFrom } = parsed.entry("a", "late");
  assert.deepEqual([place.file, place.line, includedFrom[0].line], ["more", 1, 6]);
});

test("buckconfig: errors name the file, the line and the cause", () => {
  const doubling = Array.from({ length: 40 }, (_, n) => `k${n} = x$(config a.k${n + 1})$(config a.k${n + 1})`);
  for (const [text, line, cause] of [
    ["[a]\n[b", 2, /no closing/],
    ["[a]\nx = \\\n y\nstray", 4, /not understood/],
    ["[a]\n= 1", 2, /no key/],
    ["<file:missing>", 1, /`missing` is a directory or does not exist/],
    ["\n<file:.buckconfig>", 2, /includes itself/],
    ["<file:../outside>", 1, /outside the project/],
    ["[a]\nx = $(config a.y)\ny = $(config a.x)", 3, /a\.x -> a\.y -> a\.x/],
    ["[a]\nx = $(config a.y", 2, /no closing/],
    [`[a]\n${doubling.join("\n")}`, 21, /expands to more than/],
  ]) {
    const { message, place } = failure(() => config(text));
    assert.match(message, cause);
    assert.deepEqual([place.file, place.line], [".buckconfig", line]);
  }
});

test("buckconfig: any text gives a config or a diagnostic with a place", () => {
  const text = madeOf("[", "]", "a", ".", "=", "\n", "\r\n", "\\", " ", "#", "$(config ", ")", "<file:", "?", ">", "é");
  fc.assert(
    fc.property(text, (value) => {
      const diagnostic = failure(() => config(value));
      if (diagnostic) assert.equal(diagnostic.place.file, ".buckconfig");
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test("the command line takes every shorthand", () => {
  for (const [text, cwd, expected] of [
    ["//app/server:server", "tools", "root//app/server:server"],
    ["app/server:server", "", "root//app/server:server"],
    ["app/server/:server", "", "root//app/server:server"],
    ["app/server/", "", "root//app/server:server"],
    ["//app/server", "", "root//app/server:server"],
    ["app/server", "tools", "root//app/server:server"],
    ["server:main", "app", "root//app/server:main"],
    ["../tools:", "app", "root//tools:"],
    [":main[a][b]", "app", "root//app:main[a][b]"],
    ["...", "app", "root//app/..."],
    ["./...", "", "root//..."],
    ["@vendor//...", "", "libs//..."],
    ["third-party/libs/z:", "", "libs//z:"],
    ["srv[debug]", "", "root//app/server:main[debug]"],
  ]) {
    assert.equal(formatPattern(fromCommandLine(text, cwd)), expected, text);
  }
  assert.deepEqual(fromCommandLine("//app:?linux+//cfg:opt").modifiers, ["linux", "//cfg:opt"]);
  assert.equal(fromCommandLine("//app:a (root//p:linux#00ff)").configuration, "root//p:linux#00ff");
});

test("build files take none", () => {
  assert.equal(formatPattern(parsePattern(":lib", scope)), "root//app:lib");
  for (const [text, expected] of [
    ["lib", /did you mean `:lib`/],
    ["//lib/util", /did you mean `\/\/lib\/util:util`/],
    ["lib:util", /must be absolute/],
    ["//lib/:util", /ends with `\/`/],
    ["//a/../b:c", /`\.\.` part/],
    ["//third-party/libs/z:z", /libs\/\/z/],
    ["vendro//:z", /did you mean `vendor`/],
    [":two words", /cannot be the name of a target/],
    ["//lib:...", /every target at or below it/],
    [":a[b", /no closing/],
    [":a?opt", /only on the command line/],
  ]) {
    assert.match(JSON.stringify(failure(() => parsePattern(text, scope))), expected);
  }
});

test("any text gives a diagnostic, or a pattern that reads back as itself", () => {
  const text = madeOf("//", "/", ":", "app", "libs", "...", "..", ".", "[", "]", "@", "?", "+", " (", ")", "ü");
  fc.assert(
    fc.property(text, (value) => {
      if (failure(() => parsePattern(value, scope)) === undefined) {
        const pattern = parsePattern(value, scope);
        assert.deepEqual(parsePattern(formatPattern(pattern), scope), pattern);
      }
      failure(() => fromCommandLine(value, "app"));
    }),
    { seed: 1, numRuns: 5000 },
  );
});

test("what a regular expression would give a meaning to is plain text in an ignore glob", () => {
  for (const name of ["copy (1)", "a(b", "a)b", "(a|b)", "a|b", "c++", "a+(b)", "@(a)", "!(a)", "^a$", "(?:a)"]) {
    const ignores = new Ignores(`**/${name}*`);
    assert.ok(ignores.matching(`x/${name}.txt`), name);
    for (const other of ["x/a", "x/b", "x/copy 1", "x/cc"]) assert.ok(!ignores.matching(other), `${name} ${other}`);
  }
});

test("an ignored path hides what is below it", () => {
  const ignores = new Ignores(".git, out/, **/node_modules, docs/*.tmp");
  const hidden = [".git/HEAD", "out", "node_modules", "a/.b/node_modules/x", "docs/a.tmp"];
  const shown = [".github", "a/out", "docs/sub/a.tmp"];
  assert.deepEqual(
    [...hidden, ...shown].filter((path) => ignores.matching(path)),
    hidden,
  );
});
