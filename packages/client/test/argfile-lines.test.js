import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { wordsOfLines } from "../src/arguments/argfiles.lazy.ts";

function read(text) {
  const warnings = [];
  const words = wordsOfLines(text, "args", ({ message }) => warnings.push(/has (.*),/.exec(message)[1]));
  return { words: words.map((word) => word.text), warnings };
}

test("what cannot be meant is dropped", () => {
  for (const [text, words] of [
    ["# why\n  #also\n--# and\n-v\r\n\r\n2", ["-v", "2"]],
    ["--sandbox  # safer\n'--no-cache'", ["--sandbox", "--no-cache"]],
    ['\t"//app:server" # main\n:lib ', ["//app:server", ":lib"]],
    ["--target-platforms=cell//os:linux # CI", ["--target-platforms=cell//os:linux"]],
    ["  --config=a.b=c", ["--config=a.b=c"]],
    ["-c a.b=-O2 -g", ["-c", "a.b=-O2 -g"]],
    ["--keep-going -j 4", ["--keep-going", "-j", "4"]],
    ["@mode/opt\t# fast", ["@mode/opt"]],
  ]) {
    assert.deepEqual(read(text), { words, warnings: [] }, text);
  }
});

test("what is meant is kept without a word", () => {
  for (const words of [
    ["--oncall", "#builds"],
    ["-c", "a.b=x#y"],
    ['attrfilter(name, "a b", //...)'],
    ['--config=cxx.flags=-DNAME="x" -O2'],
    ["--", "# text", ' "for" the program ', "-x y"],
  ]) {
    assert.deepEqual(read(words.join("\n")), { words, warnings: [] });
  }
});

test("what may be meant is kept with a warning", () => {
  for (const [line, found] of [
    ["--config=a.b=c # why", "a comment"],
    ['--config="a.b=c"', "quotes"],
    ["--config=a.b='c'", "quotes"],
    ["a.b=“c”", "quotes"],
    ["--build-report=out.json ", "a stray space"],
    [" out.json", "a stray space"],
    ["a.b = c", "a stray space"],
    ["--config=a.b= c", "a stray space"],
  ]) {
    assert.deepEqual(read(line), { words: [line], warnings: [found] });
  }
});

test("a decorated argument gives the plain one, or a warning", () => {
  const argument = fc.constantFrom("--sandbox", "-j4", "//a:b", "@more", "a.b=c", "--config=a.b=c", "out.json");
  const space = fc.constantFrom("", " ", "\t ", "\u00a0");
  const parts = [argument, space, fc.constantFrom("", '"', "'"), space, fc.constantFrom("", " # why", " #why")];
  const property = fc.property(...parts, (plain, before, quote, after, comment) => {
    const { words, warnings } = read(`${before}${quote}${plain}${quote}${after}${comment}\r\n`);
    if (warnings.length === 0) assert.deepEqual(words, [plain]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
