// `npm run build`.

import {
  compileLauncher,
  findLauncher,
  STRICT_FLAGS,
} from "../packages/daemon/src/execution/places/local/compile-launcher.ts";
import { bundle } from "./bundle.ts";

try {
  await bundle();
} catch (error) {
  // esbuild has already printed its own errors.
  if (!(error instanceof Error && "errors" in error)) throw error;
  process.exitCode = 1;
}

// An installation that lacks it compiles it on first use, and works without.
if (process.platform === "linux" && !findLauncher()) {
  await compileLauncher("cc", process.env, STRICT_FLAGS).catch((error: Error) => {
    console.error(`The launcher was not compiled: ${error.message}`);
    if (process.env.CI) process.exitCode = 1;
  });
}
