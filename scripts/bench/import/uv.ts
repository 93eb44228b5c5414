// `uv run pytest`, as a peer.

import type { NativeTool } from "./native-tool.ts";

export const uv: NativeTool = {
  name: "uv run pytest",
  manifest: "uv.lock",
  bk: ["test", "//..."],
  native: [["uv", "run", "--locked", "--all-packages", "pytest", "-q"]],
  // uv's cache holds its downloads unpacked, so both start without them.
  prepare: [],
  caches: (directory) => ({ UV_CACHE_DIR: directory, UV_PYTHON_DOWNLOADS: "never", PYTHONDONTWRITEBYTECODE: "" }),
};
