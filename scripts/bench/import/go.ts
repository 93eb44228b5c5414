// Go, as a peer.

import { execFileSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import type { NativeTool } from "./native-tool.ts";

const BUILD = ["go", "build", "./..."];

export const go: NativeTool = {
  name: "go",
  manifest: "go.mod",
  // `//...` has the tests' programs too. bk does not vet them.
  bk: ["build", "//..."],
  native: [BUILD, ["go", "test", "-vet=off", "-run=^$", "./..."]],
  noOp: BUILD,
  prepare: [["go", "mod", "download"]],
  caches: (directory) => ({ GOCACHE: directory }),
  edit: (root, count) => appendFileSync(topSource(root), `\nfunc edit${count}() {}\n`),
};

/** A file of the module's package that comes last when each follows those that it imports. */
function topSource(root: string): string {
  const format = "{{if and (not .DepOnly) .GoFiles}}{{.Dir}}/{{index .GoFiles 0}}{{end}}";
  const files = execFileSync("go", ["list", "-deps", "-f", format, "./..."], { cwd: root, encoding: "utf8" });
  return files.trimEnd().split("\n").at(-1) ?? "";
}
