// A temporary project that uses bk's own prelude.

import { createProject } from "./project.js";

export const PRELUDE_CONFIG = `[cells]
  root = .
  prelude = prelude
  toolchains = toolchains
[cell_aliases]
  config = prelude
[external_cells]
  prelude = bundled
[parser]
  target_platform_detector_spec = target:root//...->prelude//platforms:default target:prelude//...->prelude//platforms:default target:toolchains//...->prelude//platforms:default
[build]
  execution_platforms = prelude//platforms:default
`;

const DEMO_TOOLCHAINS = 'load("@prelude//toolchains:demo.bzl", "system_demo_toolchains")\nsystem_demo_toolchains()\n';

/** As `createProject`, with the demo toolchains unless `files` has a `toolchains/BUCK`. */
export function createPreludeProject(files = {}, options = {}) {
  return createProject({ ".buckconfig": PRELUDE_CONFIG, "toolchains/BUCK": DEMO_TOOLCHAINS, ...files }, options);
}
