// The real server, for a test file. It is stopped when the file's tests end.

import { Server } from "../../../scripts/remote/server.ts";

/** Actions see this machine's tools, and the directories in `shared`. */
export function startServer({ shared = [] } = {}) {
  return Server.start(shared);
}
