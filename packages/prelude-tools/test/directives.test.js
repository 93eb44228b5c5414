// Seeded properties of what a Cargo build script prints.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readDirectives } from "../src/cargo/directives.ts";

const check = (property) => fc.assert(property, { seed: 1, numRuns: 300 });
const read = (lines, ending = "\n") => readDirectives(lines.join(ending), { hasLibrary: true, programs: ["p"] });

test("a value stays as it was printed, in either syntax and among other output", () => {
  const unit = fc.constantFrom("a", "=", " ", "::", "'", "$&", "\\", "é", "\r", "\u2028", "cargo:");
  const value = fc.string({ unit }).map((text) => `${text}.`);
  const noise = fc.constantFrom("", "note: cargo:rustc-cfg=no", "cargo", "cargo:");
  check(
    fc.property(value, noise, fc.constantFrom(":", "::"), fc.constantFrom("\n", "\r\n"), (text, other, colons, end) => {
      const keys = ["rustc-cfg", "rustc-env=A", "rustc-link-arg-bin=p", colons === ":" ? "key" : "metadata=key"];
      const found = read(
        keys.flatMap((key) => [other, `cargo${colons}${key}=${text}`]),
        end,
      );
      assert.deepEqual(
        [found.flags.get("cfg"), found.env, found.flags.get("link-bin-p"), { ...found.metadata }, found.errors],
        [[`--cfg=${text}`], [`A=${text}`], [`-Clink-arg=${text}`], { key: text }, []],
      );
    }),
  );
});

test("any output is read, and gives only whole flags or an error", () => {
  const words = "cargo: cargo:: rustc-flags rustc-env rustc-link-arg-bin metadata constructor error = = -l -L p";
  const line = fc.array(fc.constantFrom(...words.split(" "), " "), { maxLength: 6 }).map((parts) => parts.join(""));
  check(
    fc.property(fc.array(line), (lines) => {
      const { flags, env, errors } = read(lines);
      if (errors.length === 0) assert.doesNotMatch([...flags.values(), env].join(), /undefined/);
    }),
  );
});
