// Go modules and workspaces.

import type { Ecosystem } from "../importing.ts";

/** The directories that `./...` skips. Packages in them are built only if something imports them. */
export const PASSED_OVER = /(^|\/)([._][^/]*|testdata)(\/|$)|(^|\/)vendor\//;

export const go: Ecosystem = {
  name: "go",
  title: "Go",
  manifests: ["go.mod", "go.work"],
  settings: ["cgo_enabled", "race", "tags", "vet"],
  ignored: [],
  fence: "go.mod",
  rules: "go/modules.bzl",
  buildFile: (files, path) =>
    PASSED_OVER.test(path)
      ? undefined
      : (files.find((name) => name === "go.mod" || name === "go.work") ??
        files.find((name) => /^[^._].*\.go$/.test(name))),
  load: async () => (await import("./importer.ts")).importer,
};
