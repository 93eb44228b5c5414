// Seeded properties of reading pnpm's lock files, and of the order of injected packages.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { stringify } from "yaml";
import { withInjections } from "../../src/node/injection.ts";
import { readLock } from "../../src/node/lock.ts";

const check = (property) => fc.assert(property, { seed: 1, numRuns: 200 });
const PNPM = { name: "pnpm", lockFile: "pnpm-lock.yaml" };

test("a lock's local dependencies are found, whatever their names and however it is laid out", () => {
  const name = fc.string({ unit: fc.constantFrom(..."ab(),'{}#@é"), minLength: 1, maxLength: 5 });
  const lineEnd = fc.constantFrom("\n", "\r\n", "\r");
  check(
    fc.property(name, name, fc.boolean(), fc.boolean(), lineEnd, (linked, copied, isShared, isBroken, end) => {
      const up = isShared ? "" : "../";
      const dependencies = {
        copied: { version: `other@file:${up}vendor/${copied}(peer@1.0.0)` },
        linked: { version: `link:../libs/${linked}` },
      };
      const resolution = stringify(
        { directory: `${up}vendor/${copied}`, type: "directory" },
        { collectionStyle: "flow", lineWidth: isBroken ? 1 : 0, singleQuote: !isBroken },
      );
      const packages = `packages:\n\n  a@1:\n    resolution:${isBroken ? "\n      " : " "}${resolution.trim().replaceAll("\n", "\n      ")}`;
      const importers = stringify({ importers: { [isShared ? "app" : "."]: { dependencies } } });
      const text = `lockfileVersion: '9.0'\n\n${packages}\n\n${importers.trim()}`.replaceAll("\n", end);
      const files = {
        "web/pnpm-lock.yaml": "lockfileVersion: '9.0'",
        [`web/${isShared ? "" : "app/"}pnpm-lock.yaml`]: text,
      };
      const lock = readLock({ text: (path) => files[path] }, "web", PNPM, ["app"]);
      assert.deepEqual(lock.files, isShared ? ["pnpm-lock.yaml"] : ["pnpm-lock.yaml", "app/pnpm-lock.yaml"]);
      assert.deepEqual(lock.copied, [`vendor/${copied}`]);
      assert.equal(lock.linkOf("app", "copied"), `vendor/${copied}`);
      assert.equal(lock.linkOf("app", "linked"), `libs/${linked}`);
    }),
  );
});

test("injections add no cycle, and each test comes after those of its dependencies", () => {
  const names = ["", "a", "b", "c", "d"];
  const some = fc.subarray(names);
  check(
    fc.property(fc.array(some, { minLength: 5, maxLength: 5 }), some, (lists, injected) => {
      const deps = new Map(names.map((name, index) => [name, lists[index].filter((each) => each !== name)]));
      const packages = names.map((name) => {
        const before = deps.get(name).flatMap((dep) => (dep < name ? [[dep, "build"]] : []));
        return [name, { scripts: ["build", "test"].map((role) => ({ name: role, role, commands: ["true"], before })) }];
      });
      const result = withInjections(new Map(packages), injected, deps);
      const visit = (directory, name, open) => {
        assert.ok(!open.includes(`${directory} ${name}`));
        const { before, injections = [] } = result.get(directory).scripts.find((each) => each.name === name);
        const builds = injections.flatMap((source) => result.get(source).injectedAfter.map((build) => [source, build]));
        for (const step of [...before, ...builds]) visit(...step, [...open, `${directory} ${name}`]);
      };
      for (const name of names) {
        visit(name, "build", []);
        const { injections } = result.get(name).scripts[1];
        for (const dep of deps.get(name)) if (injected.includes(dep)) assert.ok(injections.includes(dep));
      }
    }),
  );
});
