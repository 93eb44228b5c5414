// The real server, for a test file. It is stopped when the file's tests end.

import { Server } from "../../../scripts/remote/server.ts";

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Actions see this machine's tools, and the directories in `shared`. */
export function startServer({ shared = [] } = {}) {
  return Server.start(shared);
}
