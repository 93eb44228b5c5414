// The cases and the coverage of Vitest, Jest and `node:test`, when a package's script starts them.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { parseXml } from "@bk/formats/xml.ts";
import { createNodeRepository, targetsThatRan } from "../support/node.js";
import { needs } from "../support/project.js";

// The Vitest on PATH has its provider of coverage beside it, where no package of the project would find it.
const tools = process.env.PATH.split(":").find((directory) => fs.existsSync(join(directory, "vitest"))) ?? "";
const coverage = { provider: "custom", customProviderModule: join(tools, "../@vitest/coverage-v8/dist/index.js") };

const NODE_IMPORTS =
  'const assert = require("node:assert"), { sign } = require("./sign.js"), { describe, it } = require("node:test");';
const RUNNERS = {
  vitest: ["vitest --globals --coverage", 'import assert from "node:assert"; import { sign } from "./sign.js";'],
  jest: [
    "NODE_OPTIONS=--no-warnings jest --coverage --coverageDirectory=own",
    'const assert = require("node:assert"), { sign } = require("./sign.js");',
  ],
  node: ["node --test", NODE_IMPORTS],
  alone: ["node sign.test.js", NODE_IMPORTS],
};
const CASES = `
describe("sign (x)", () => {
  it("is positive", () => assert.equal(sign(2), 1));
  it.skip("is later", () => {});
  it("is wrong", () => {
    assert.equal(sign(3), 0);
  });
});
`;
const SIGN = "function sign(x) {\n  if (x > 0) return 1;\n  return -1;\n}\n";

const files = Object.entries(RUNNERS).flatMap(([name, [command, imports]]) => [
  [`${name}/package.json`, { name: `with-${name}`, scripts: { test: `echo first && ${command}` } }],
  [`${name}/sign.js`, name === "vitest" ? `export ${SIGN}` : `${SIGN}exports.sign = sign;\n`],
  [`${name}/README.md`, "Signs.\n"],
  [`${name}/sign.test.js`, imports + CASES],
]);

describe("a script's test runner", needs("npm", "vitest", "jest"), () => {
  let project;
  const forEach = (lines) => Object.keys(RUNNERS).flatMap((name) => lines.map((line) => line.replace("%", name)));
  const run = async (...flags) => {
    const { exitCode, stderr } = await project.run("test", "//...", "--xml", "buck-out/cases.xml", ...flags);
    const below = (node) => (node.name === "testcase" ? node : (node.children ?? []).flatMap(below));
    const cases = below(parseXml(project.read("buck-out/cases.xml"))).map(({ attributes, children }) => {
      const outcome = children.find(({ name }) => name === "failure" || name === "skipped")?.name ?? "pass";
      return `${attributes.file}:${attributes.line} ${attributes.name} ${outcome}`;
    });
    return { exitCode, stderr, cases: cases.sort() };
  };

  before(async () => {
    project = createNodeRepository({
      ...Object.fromEntries(files),
      "vitest/vitest.config.mjs": `export default ${JSON.stringify({ test: { coverage } })};`,
      "package.json": { workspaces: Object.keys(RUNNERS) },
    });
    await project.native("npm", "install", "--package-lock-only", "--no-audit");
    await project.bk("import");
  });

  test("reports each case at its place", async () => {
    const { exitCode, stderr, cases } = await run();
    const expected = [
      "%/sign.test.js:3 is positive pass",
      "%/sign.test.js:4 is later skipped",
      "%/sign.test.js:6 is wrong failure",
    ];
    assert.deepEqual(cases, forEach(expected).sort(), stderr);
    assert.equal(exitCode, 32);
    assert.doesNotMatch(stderr, /bk-copies-\w+\/\d+\/project/);
  });

  test("takes --filter and --coverage", async () => {
    const { exitCode, stderr, cases } = await run("--filter", "(x) > is pos", "--coverage");
    assert.equal(exitCode, 0, stderr);
    assert.deepEqual(cases, forEach(["%/sign.test.js:3 is positive pass"]).sort());
    const records = project.read("buck-out/v2/coverage.lcov").split("end_of_record");
    for (const file of forEach(["SF:%/sign.js\n"]))
      assert.match(records.find((record) => record.includes(file)) ?? file, /DA:2,1\nDA:3,0\n/);
  });

  test("does not run again for a README that it only passed by", async () => {
    project.write(Object.fromEntries(forEach(["%/README.md"]).map((path) => [path, "All about signs.\n"])));
    await project.bk("test", "//...", "--filter", "(x) > is pos", "--coverage");
    assert.deepEqual(await targetsThatRan(project), []);
  });

  test("lists its cases", async () => {
    const { stdout } = await project.bk("test", "//...", "--list");
    const expected = forEach(["later", "positive", "wrong"].map((word) => `root//%:test sign (x) > is ${word}`));
    assert.deepEqual(stdout.trim().split("\n").sort(), expected.sort());
  });
});
