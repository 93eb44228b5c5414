// `npm run build`.

import { bundle } from "./bundle.ts";

try {
  await bundle();
} catch (error) {
  // esbuild has already printed its own errors.
  if (!(error instanceof Error && "errors" in error)) throw error;
  process.exitCode = 1;
}
