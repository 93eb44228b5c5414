// Which locked packages the keys of `allowScripts` name.

import assert from "node:assert/strict";
import { test } from "node:test";
import { allowedPackages } from "../src/node/allow-scripts.ts";

const PACKAGES = {
  "": { name: "top" },
  "node_modules/@s/a": {},
  "node_modules/b/node_modules/@s/a": {},
  "node_modules/alias": { name: "real" },
  "node_modules/git": { resolved: "git+ssh://git@github.com/me/repo.git#abcdef12" },
  "node_modules/file": { resolved: "file:vendor/a.tgz" },
};

test("a key of allowScripts names a package by its real name, or by its source", () => {
  for (const [key, expected] of Object.entries({
    "@s/a": ["./node_modules/@s/a", "./node_modules/b/node_modules/@s/a"],
    "real@1 || 2": ["alias@1 || 2"],
    alias: [],
    top: [],
    "github:me/repo#abcdef1": ["./node_modules/git"],
    "me/repo": ["./node_modules/git"],
    "git+https://github.com/me/repo.git": ["./node_modules/git"],
    "github:me/repo#123": [],
    "gitlab:me/repo": [],
    "file:./vendor/a.tgz": ["./node_modules/file"],
  })) {
    assert.deepEqual(allowedPackages({ [key]: true }, PACKAGES), expected, key);
    assert.deepEqual(allowedPackages({ [key]: false }, PACKAGES), []);
  }
});
