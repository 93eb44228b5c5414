// pnpm and npm workspaces, and single packages.

import type { Ecosystem } from "../importing.ts";

export const node: Ecosystem = {
  name: "node",
  title: "Node",
  manifests: ["package.json", "pnpm-workspace.yaml"],
  settings: ["build_scripts", "env", "run_scripts", "test_scripts", "tests_need_build"],
  ignored: ["**/node_modules"],
  rules: "node/rules.bzl",
  buildFile: (files) => (files.includes("package.json") ? "package.json" : undefined),
  load: async () => (await import("./importer.ts")).importer,
};
