import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseNetrc } from "../src/execution/actions/downloads/credentials.ts";

test("comments, macros, quotes and any layout", () => {
  const text = `# machine commented\nmacdef init\nmachine inside\n\nMachine A.example\n\tlogin me account x\n  password #1\ndefault login "a b" password "\\"\\n"`;
  for (const ending of ["\n", "\r\n"]) {
    assert.deepEqual(parseNetrc(text.replaceAll("\n", ending), "f"), [
      { machine: "a.example", login: "me", password: "#1" },
      { login: "a b", password: '"\n' },
    ]);
  }
});

test("an error names the line and quotes no secret", () => {
  assert.throws(
    () => parseNetrc('machine a\npassword "hunter2', "f"),
    /f:2: `password` has no value, or its quote is not closed$/,
  );
});

test("any password survives quoting", () => {
  const survives = (password) => {
    const [entry] = parseNetrc(`machine a password "${password.replace(/["\\]/g, "\\$&")}" login b`, "f");
    assert.deepEqual(entry, { machine: "a", password, login: "b" });
  };
  fc.assert(fc.property(fc.string(), survives), { seed: 1 });
});
