import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { UserError } from "../../diagnostics/src/index.ts";
import { daemonCommands } from "../../protocol/src/commands/index.ts";
import { commonFlags, flag, spellFlag } from "../../protocol/src/index.ts";
import { parseOptions } from "../src/arguments/parse.ts";

const command = {
  name: "try",
  positionals: { usage: "WORD..." },
  flags: { ...commonFlags, jobs: flag.integer({ short: "j" }), attributes: flag.list({ greedy: true }) },
};

test("every spelling of a value gives it back, in order", () => {
  const spellings = [
    (v) => ["-c", v],
    (v) => [`-c${v}`],
    (v) => [`-c=${v}`],
    (v) => ["--config", v],
    (v) => [`--config=${v}`],
  ];
  const value = fc.string({ unit: "grapheme" }).map((text) => `a.b=${text}`);
  const property = fc.property(fc.array(fc.tuple(fc.constantFrom(...spellings), value)), (pairs) => {
    const { configArgs } = parseOptions(
      command,
      pairs.flatMap(([spell, text]) => spell(text)),
    );
    assert.deepEqual(
      configArgs,
      pairs.map(([, text]) => ({ flag: "config", value: text })),
    );
  });
  fc.assert(property, { seed: 1 });
});

test("any words give options or a user's error", () => {
  const known = [
    "-j",
    "-j2",
    "--",
    "-",
    "--attributes",
    "--console",
    "-v",
    "--__proto__",
    "--config-args",
    "-h=",
    "-=",
  ];
  const property = fc.property(fc.array(fc.oneof(fc.constantFrom(...known), fc.string())), (words) => {
    try {
      assert.ok(parseOptions(command, words).args.every((word) => words.includes(word)));
    } catch (error) {
      assert.ok(error instanceof UserError, error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a greedy list ends at the next flag, and flags end at --", () => {
  const { attributes, jobs, args } = parseOptions(command, ["x", "--attributes", "a", "b", "-j", "3", "--", "-j"]);
  assert.deepEqual({ attributes, jobs, args }, { attributes: ["a", "b"], jobs: 3, args: ["x", "-j"] });
});

test("no command has two flags with one spelling, or names a flag that it lacks", () => {
  for (const { name, flags } of daemonCommands) {
    const spellings = Object.entries(flags).flatMap(([key, { short = [], aliases = [] }]) =>
      [spellFlag(key), short, aliases].flat(),
    );
    assert.deepEqual(spellings, [...new Set(spellings)], name);
    const named = Object.values(flags).flatMap(({ conflicts = [], requires = [], into = [] }) =>
      [conflicts, requires, into].flat(),
    );
    assert.deepEqual(
      named.filter((key) => !(key in flags)),
      [],
      name,
    );
  }
});
