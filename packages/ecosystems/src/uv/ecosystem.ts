// Python projects and workspaces that uv has locked.

import type { Ecosystem } from "../importing.ts";

export const uv: Ecosystem = {
  name: "uv",
  title: "uv",
  manifests: ["pyproject.toml"],
  settings: ["extras", "groups", "python"],
  ignored: [".venv", ".pytest_cache", ".mypy_cache", ".ruff_cache", ".tox", "**/__pycache__", "**/*.egg-info"],
  rules: "python/uv.bzl",
  buildFile: (files) => (files.includes("pyproject.toml") ? "pyproject.toml" : undefined),
  load: async () => (await import("./importer.ts")).importer,
};
