// Follows docs/tutorial.md as a reader would: saves its files, types its commands, and looks for the lines that it shows.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { BK, createProject, needs, REPOSITORY } from "../support/project.js";

const BLOCK = /^(?:(Add to )?`([^`\n]+)`:\n\n)?```(\w*)\n(.*?)^```$/gms;
const GIT_USER = { NAME: "Reader", EMAIL: "reader@example.com" };

const withoutTimes = (text) => text.replace(/\b\d+\.\ds\b/g, "TIME");

test("the tutorial does what it says", needs("cc", "c++", "git", "/proc/self"), () => {
  const project = createProject();
  const env = { ...project.env, PATH: `${dirname(BK)}:${project.env.PATH}` };
  for (const role of ["AUTHOR", "COMMITTER"]) {
    for (const [field, value] of Object.entries(GIT_USER)) env[`GIT_${role}_${field}`] = value;
  }
  let cwd = dirname(project.root);
  let typed = 0;
  const type = (command, shouldFail) => {
    const options = { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "pipe", "pipe"] };
    const { status, output } = spawnSync(
      "sh",
      ["-c", `{ ${command}\n} 2>&1 3>&- ; status=$?; pwd >&3; exit $status`],
      options,
    );
    assert.equal(status !== 0, shouldFail, `${command}\n${output[1]}`);
    cwd = output[3].trimEnd();
    typed++;
    return withoutTimes(output[1]).split("\n");
  };
  const page = readFileSync(join(REPOSITORY, "docs", "tutorial.md"), "utf8");
  for (const [, isAddition, file, language, body] of page.matchAll(BLOCK)) {
    if (language === "console") {
      for (const step of body.split(/^\$ /m).slice(1)) {
        const [command, ...shown] = withoutTimes(step).trimEnd().split("\n");
        const printed = type(command, /^error|FAILED/m.test(step));
        for (const line of shown)
          assert.ok(printed.includes(line), `${command}: no \`${line}\` in\n${printed.join("\n")}`);
      }
    } else {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      (isAddition ? appendFileSync : writeFileSync)(join(cwd, file), body);
    }
  }
  assert.equal(typed, page.match(/^\$ /gm).length);
});
