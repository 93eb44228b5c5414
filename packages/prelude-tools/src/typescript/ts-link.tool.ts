// The helper of `ts_binary` and `ts_test`: lays out the tree that a program runs in.

import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { runTool } from "../tool.ts";
import { addLayers, readOrigins, type TreeLayer } from "./tree.ts";

interface LinkRequest {
  readonly layers: readonly TreeLayer[];
  readonly out: string;
  /** The tree will leave the checkout, so a stack trace names each source as if it lay in the tree. */
  readonly isStandalone?: boolean;
}

runTool<LinkRequest>(({ layers, out, isStandalone }) => {
  addLayers(out, layers);
  for (const { origins } of layers) {
    for (const [name, { source, map }] of origins ? readOrigins(origins) : []) {
      if (!map) continue;
      // For stack traces. The last comment wins, and a relative path leads to the source in any checkout.
      const script = join(out, name);
      const url = relative(dirname(isStandalone ? name : script), source)
        .split("/")
        .map(encodeURIComponent)
        .join("/");
      const data = Buffer.from(JSON.stringify({ ...map, sources: [url], sourcesContent: undefined })).toString(
        "base64",
      );
      const code = readFileSync(script, "utf8").replace(/\n?$/, "\n");
      writeFileSync(script, `${code}//# sourceMappingURL=data:application/json;base64,${data}`);
    }
  }
});
