// Reading `maven.toml` and coordinates.

import assert from "node:assert/strict";
import { test } from "node:test";
import { renderDiagnostic, UserError } from "@bk/diagnostics";
import fc from "fast-check";
import {
  coordinatesOf,
  formatCoordinates,
  keyOf,
  matchesWildcard,
  parseCoordinates,
} from "../../src/maven/coordinates.ts";
import { digestManifest, parseManifest } from "../../src/maven/manifest.ts";

const SEEDED = { seed: 8, numRuns: 300 };

test("each mistake names its line and cause", () => {
  const library = (text) => `[libraries]\n${text}`;
  for (const [text, line, cause] of [
    ["\ntransitve = false", 2, /unknown key `transitve`.*did you mean `transitive`/s],
    ["[dependencies]", 1, /did you mean `libraries`/],
    ['jars = "checked_in"', 1, /did you mean `checked-in`/],
    ['sources = "no"', 1, /must be true or false, but it is a string/],
    ['directory = "../x"', 1, /not a directory inside the project/],
    ['exclude = [\n"a:b",\n"a:b:1"]', 3, /not of the form GROUP:NAME/],
    ['banned = ["log4j"]', 1, /not of the form GROUP:NAME\[:VERSIONS\]/],
    ['boms = ["a:b"]', 1, /needs one version/],
    ['[pins]\n"a:b" = 1.10', 2, /must be a string, but it is a number/],
    ['[pins]\n"a:b" = "[1,2)"', 2, /one version/],
    ['[repositories]\nx = "repo.example"', 2, /not an https, http or file URL/],
    ['[repositories]\nx = "https://me:secret@repo.example"', 2, /^(?!.*secret).*cannot hold credentials/s],
    ["sources\u00a0= true", 1, /has U\+00A0/],
    ["directory = “x”", 1, /has U\+201C/],
    ["sources = true\rtransitive = true", 1, /CR alone/],
    ["[[libraries]]", 1, /no arrays of tables/],
    [library('a = "g:a:1'), 2, /not valid TOML/],
    [library('a = "g:a:1"\na = "g:a:2"'), 3, /not valid TOML/],
    [library('a = "guava"'), 2, /not of the form GROUP:NAME/],
    [library('a = "g:a:jar:1"'), 2, /not of the form GROUP:NAME/],
    [library('a = "g:a:LATEST"'), 2, /cannot be locked/],
    [library('"a\\"b" = "g:a:1"'), 2, /not the name of a target/],
    [library('"//../x:a" = "g:a:1"'), 2, /not the name of a target/],
    [library('a = "g:a:1"\n"//third-party/java:a" = "g:b:1"'), 3, /line 2 declares/],
    [library('a = "g:a:1"\nbanned = ["g:a"]'), 3, /move it above the first table/],
    [library("a = {}"), 2, /has no `artifacts`/],
    [library('a = { artifacts = "g:a:1", procesor = "P" }'), 2, /did you mean `processor`/],
    [library('a = { artifacts = "g:a:1", processorLibrary = "b" }'), 2, /needs a `processor`/],
    [library('a = { artifacts = "g:a:1", repo = "centrl" }'), 2, /did you mean `central`/],
    [library('a = { artifacts = ["g:a:1", "g:b:1"], srcs = "g:c:1" }'), 2, /`srcs` has 1 item for 2 artifacts/],
    [library('a = { artifacts = "g:a:1", jar = "a.jar" }'), 2, /only for a library with `internal = true`/],
    [`boms = ${"[".repeat(30)}${"]".repeat(30)}`, 1, /nest more than 20 deep/],
  ]) {
    assert.throws(
      () => parseManifest(text),
      ({ diagnostic }) => {
        assert.deepEqual([diagnostic.place.file, diagnostic.place.line], ["maven.toml", line], text);
        assert.match(renderDiagnostic(diagnostic), cause);
        return true;
      },
    );
  }
});

test("the digest follows what the file says, not how", () => {
  const digest = (text) => digestManifest(parseManifest(text));
  const plain = digest('[libraries]\na = "g:a:1"\nb = "g:b:1"');
  assert.equal(digest("# 图书馆\r\nlibraries.b = ['g:b:1']\r\n[libraries.a]\r\n\tartifacts = 'g:a:1'\r\n"), plain);
  assert.notEqual(digest('[libraries]\na = "g:a:1"\nb = "g:b:2"'), plain);
});

test("any text gives a manifest or a user's error", () => {
  const keys = fc.constantFrom(
    "libraries",
    "pins",
    "banned",
    "boms",
    "repositories",
    "a",
    "artifacts",
    "srcs",
    "deps",
    "repo",
    "internal",
    "__proto__",
    '"g:a"',
  );
  const key = fc.array(keys, { minLength: 1, maxLength: 3 }).map((parts) => parts.join("."));
  const value = fc.constantFrom(
    '"g:a:1"',
    '""',
    "true",
    "1",
    "1979-05-27",
    "[]",
    '[["a"]]',
    "{}",
    '{ a = "//:" }',
    '"',
  );
  const line = fc.oneof(
    key.map((name) => `[${name}]`),
    fc.tuple(key, value).map((pair) => pair.join(" = ")),
  );
  const reads = (lines) => {
    try {
      return Array.isArray(parseManifest(lines.join("\n")).libraries);
    } catch (error) {
      return error instanceof UserError && error.diagnostic.place.line <= lines.length;
    }
  };
  fc.assert(fc.property(fc.array(line, { maxLength: 3 }), reads), { ...SEEDED, numRuns: 2000 });
});

test("coordinates survive being written, and being a key", () => {
  const part = fc.stringMatching(/^[a-i]([.-]?[a-i0-9]){0,5}$/);
  const orEmpty = fc.oneof(part, fc.constant(""));
  const record = {
    group: part,
    name: part,
    classifier: orEmpty,
    extension: fc.constantFrom("jar", "pom"),
    version: orEmpty,
  };
  const survives = (given) => {
    assert.deepEqual(parseCoordinates(formatCoordinates(given)), { ...given });
    assert.deepEqual(coordinatesOf(keyOf(given), given.version), { ...given });
  };
  fc.assert(fc.property(fc.record(record), survives), SEEDED);
});

test("wildcards match as the same regular expression does", () => {
  const agrees = (pattern, text) =>
    matchesWildcard(pattern, text) === new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(text);
  fc.assert(fc.property(fc.stringMatching(/^[ab*]{0,5}$/), fc.stringMatching(/^[ab]{0,5}$/), agrees), SEEDED);
});
