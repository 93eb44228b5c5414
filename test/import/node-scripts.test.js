// What bk takes each script of a package.json to be for.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createNodeRepository } from "../support/node.js";
import { needs } from "../support/project.js";

/** A name, a command, and the rule, with `?` if patterns pass over it. */
const SCRIPTS = [
  ["build", "run-s build:js gen && prettier --write dist", "build"],
  ["prebuild", "rimraf dist", "run"],
  ["build:js", "tsc", "build?"],
  ["build:dev", "vite build --mode dev", "build?"],
  ["build:loop", "tsc -b -w", "run"],
  ["gen", "node gen.js", "run"],
  ["test", "vitest && npm run lint:css", "test"],
  ["test:coverage", "vitest --coverage", "test?"],
  ["test:e2e", "playwright test", "test?"],
  ["test:integration", "jest --watchAll=false", "test"],
  ["test:snapshots", "jest -u", "run"],
  ["test:watch", "vitest", "run"],
  ["lint", "eslint --fix-type problem .", "test"],
  ["lint:css", "stylelint .", "test?"],
  ["lint:mend", "npm run lint -- --fix", "run"],
  ["typeCheck", "tsc --noEmit", "test"],
  ["check", "npm run lint && npm test", "test?"],
  ["style", "prettier --check .", "test"],
  ["format", "prettier --write .", "run"],
  ["ship", "npm run build && npm publish", "run"],
  ["build:site", "npm run ship", "run"],
  ["dev", "vite", "run"],
  ["prepare", "npm run build", "run"],
  ["preinstall", "npx only-allow npm", "run"],
  ["postinstall", "prisma generate", "build"],
];

test("a package.json that is beside the point is left out with a reason, and Yarn at the root is refused", async () => {
  const project = createNodeRepository({
    "site/package.json": {},
    "site/yarn.lock": "",
    "other/.buckroot": "",
    "other/package.json": {},
    "other/package-lock.json": { lockfileVersion: 3 },
    "app/package.json": {},
    "app/package-lock.json": { lockfileVersion: 3 },
  });
  assert.match((await project.bk("import")).stderr, /Yarn is not supported, and there is a site\/yarn\.lock/);
  assert.match(project.read(".buckconfig"), /node = app\n/);
  const yarn = createNodeRepository({ "package.json": {}, "yarn.lock": "" });
  assert.match((await yarn.fails("import")).stderr, /Yarn is not supported/);
});

test("scripts are builds, tests or only for `bk run`", needs("npm"), async () => {
  const project = createNodeRepository({
    "package.json": { scripts: Object.fromEntries([["//", "A comment."], ...SCRIPTS]) },
    "package-lock.json": { lockfileVersion: 3 },
  });
  await project.bk("import");
  const kinds = async (...flags) => {
    const targets = Object.values(await project.json("uquery", "//...", "-a", "^(buck.type|script|labels)$", ...flags));
    const kindOf = (target) => target["buck.type"].split("node_").at(-1) + (target.labels.length > 0 ? "?" : "");
    return Object.fromEntries(targets.flatMap((target) => (target.script ? [[target.script, kindOf(target)]] : [])));
  };
  assert.deepEqual(await kinds(), Object.fromEntries(SCRIPTS.map(([name, , kind]) => [name, kind])));
  const chosen = await kinds("-c", "node.build_scripts=gen, build:js", "-c", "node.run_scripts=lint*");
  assert.deepEqual([chosen.gen, chosen["build:js"], chosen["lint:css"]], ["build", "build", "run"]);
});
