// Cargo, as a peer.

import { execFileSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import type { NativeTool } from "./native-tool.ts";

const BUILD = ["cargo", "build", "--workspace", "--locked"];

export const cargo: NativeTool = {
  name: "Cargo",
  manifest: "Cargo.toml",
  // `//...` has the tests too.
  bk: ["build", "//..."],
  native: [BUILD, ["cargo", "test", "--workspace", "--locked", "--no-run"]],
  noOp: BUILD,
  prepare: [["cargo", "fetch", "--locked"]],
  caches: (directory) => ({ CARGO_TARGET_DIR: directory }),
  edit: (root, count) => appendFileSync(mainSource(root), `\n#[allow(dead_code)]\nfn edit_${count}() {}\n`),
};

/** The root file of the last member's program, or else of its library. */
function mainSource(root: string): string {
  const text = execFileSync("cargo", ["metadata", "--format-version=1", "--no-deps"], {
    cwd: root,
    maxBuffer: Infinity,
  });
  const { packages } = JSON.parse(`${text}`) as { packages: { targets: { kind: string[]; src_path: string }[] }[] };
  const targets = packages.flatMap((each) => each.targets);
  return (targets.findLast(({ kind }) => kind[0] === "bin") ?? targets[0]).src_path;
}
