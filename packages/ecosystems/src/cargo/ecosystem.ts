// Cargo workspaces and single crates.

import type { Ecosystem } from "../importing.ts";

export const cargo: Ecosystem = {
  name: "cargo",
  title: "Cargo",
  manifests: ["Cargo.toml"],
  settings: ["all_features", "default_features", "features", "profile", "target"],
  ignored: ["target"],
  rules: "rust/cargo.bzl",
  buildFile: (files) => (files.includes("Cargo.toml") ? "Cargo.toml" : undefined),
  load: async () => (await import("./importer.ts")).importer,
};
