// The helper of `[standalone]`: copies a program's files into one folder.

import { chmodSync, constants, copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { runTool } from "../tool.ts";
import { type FileGroup, listContents } from "./contents.ts";

runTool<{ readonly groups: readonly FileGroup[]; readonly out: string }>(({ groups, out }) => {
  mkdirSync(out, { recursive: true });
  for (const member of listContents(groups)) {
    const path = join(out, member.path);
    if (member.kind === "directory") mkdirSync(path);
    else if (member.kind === "symlink") symlinkSync(member.target, path);
    else {
      copyFileSync(member.source, path, constants.COPYFILE_FICLONE);
      chmodSync(path, member.isExecutable ? 0o755 : 0o644);
    }
  }
});
