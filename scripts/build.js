// `npm run build`.

import { bundle } from "./bundle.js";

try {
  await bundle();
} catch (error) {
  // esbuild has already printed its own errors.
  if (!error.errors) throw error;
  process.exitCode = 1;
}
