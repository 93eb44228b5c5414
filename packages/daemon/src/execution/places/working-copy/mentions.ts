// Finds the variables that a command may have read. No system call shows that, but the files that it opened name them.

import { readFileSync } from "node:fs";
import type { WorkingCopySettings } from "../../../analysis/action.ts";
import { lstatIfPossible } from "../../../files/disk.ts";

/** A larger file is data, and searching it would hold up the daemon. */
const MAX_BYTES = 4 << 20;

export function mentionedVariables(tree: string, opened: readonly string[], settings: WorkingCopySettings): string[] {
  const names = new Set<string>();
  for (const [paths, text] of settings.mentions ?? []) {
    const [isSearched, mention] = [new RegExp(paths), new RegExp(text, "gm")];
    for (const path of opened) {
      const stats = isSearched.test(path) ? lstatIfPossible(`${tree}/${path}`) : undefined;
      if (!stats?.isFile() || stats.size > MAX_BYTES) continue;
      for (const [, ...groups] of readFileSync(`${tree}/${path}`, "utf8").matchAll(mention))
        for (const name of groups) if (name) names.add(name);
    }
  }
  return [...names];
}
