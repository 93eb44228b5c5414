import assert from "node:assert/strict";
import { test } from "node:test";
import { describeScripts } from "../../src/node/roles.ts";

const testScriptOf = (commands) =>
  describeScripts(
    commands,
    () => undefined,
    () => false,
  ).find(({ name }) => name === "test");

test("a root script that only runs the packages' own is known through flags, hooks and calls", () => {
  assert.deepEqual(testScriptOf({ test: "pnpm --color -r run test" }).delegates, ["test"]);
  const build = 'pnpm --filter "@shop/*" run build';
  const { forwards } = testScriptOf({ test: "pnpm -r test", pretest: "pnpm run build", build });
  assert.deepEqual(
    forwards.map((words) => words.at(-1)),
    ["test", "build"],
  );
  assert.equal(testScriptOf({ test: "pnpm -r test", pretest: "node seed.js" }).forwards, undefined);
});
