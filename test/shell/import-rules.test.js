import assert from "node:assert/strict";
import { test } from "node:test";
import { checkImports, findCircles, withoutTypeImports } from "../../scripts/import-rules.ts";

test("a folder of the daemon imports only from those above it", () => {
  const text = 'import { a } from "../graph/index.ts";\nimport type { B } from "../analysis/b.ts";\n';
  assert.deepEqual(checkImports("packages/daemon/src/loading/x.ts", text), [
    "packages/daemon/src/loading/x.ts:2: daemon/loading may not import daemon/analysis",
  ]);
});

test("the client never imports the daemon, by any spelling", () => {
  for (const text of [
    'export * from "@bk/daemon/store/index.ts";',
    'await import("../../daemon/src/store/index.ts");',
  ]) {
    assert.match(checkImports("packages/client/src/x.ts", text)[0], /client may not import daemon\/store/);
  }
});

test("a new folder must be given its place", () => {
  assert.match(checkImports("packages/daemon/src/misc/x.ts", "")[0], /daemon\/misc is not listed/);
});

test("an ecosystem's folder is reached only through the list of ecosystems", () => {
  const check = (file, specifier) => checkImports(`packages/${file}`, `import { a } from "${specifier}";`).join();
  for (const file of ["client/src/x.ts", "daemon/src/store/x.ts"]) {
    assert.equal(check(file, "@bk/ecosystems/index.ts"), "");
    assert.match(check(file, "@bk/ecosystems/maven/local-files.ts"), /may not import ecosystems\/maven: use a hook/);
  }
  assert.equal(check("ecosystems/src/index.ts", "./maven/local-files.ts"), "");
  assert.equal(check("ecosystems/src/maven/publish/x.ts", "../cache.ts"), "");
  assert.match(
    check("ecosystems/src/go/x.ts", "../maven/local-files.ts"),
    /ecosystems\/go may not import ecosystems\/maven/,
  );
  assert.match(check("ecosystems/src/go/x.ts", "@bk/client/project.ts"), /ecosystems may not import client/);
});

test("a circle of imports counts unless one of them is only for types, or is made later", () => {
  const circlesWith = (text) => {
    const files = { "packages/a/src/index.ts": 'export * from "./b.ts";', "packages/a/src/b.ts": text };
    return findCircles(new Map(Object.entries(files).map(([file, each]) => [file, withoutTypeImports(each)])));
  };
  for (const text of ['import { a } from "./index.ts";', 'import {\n  type A,\n  a,\n} from "@bk/a";']) {
    assert.match(circlesWith(text)[0], /index.ts imports .*b.ts imports .*index.ts/);
  }
  for (const text of ['import type {\n  A,\n} from "./index.ts";', 'await import("./index.ts");']) {
    assert.deepEqual(circlesWith(text), []);
  }
});
