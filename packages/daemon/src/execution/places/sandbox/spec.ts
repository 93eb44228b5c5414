// Works out what a sandboxed command sees: its inputs, its variables, and the tools that must stay in reach.

import { dirname } from "node:path";
import { EnvironmentError } from "@bk/diagnostics";
import type { RunAction } from "../../../analysis/action.ts";
import { wholeArtifact } from "../../../analysis/artifact.ts";
import { walkContent } from "../../../files/content.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import { type Built, flatten, measure } from "../../disk/built.ts";
import { PathIndex } from "../../disk/symlinks.ts";
import type { SandboxEntry, SandboxSpec } from "../threads/messages.ts";

/** bubblewrap reads the whole mount table after each mount, so beyond this many, copying is cheaper. */
export const MAX_MOUNTS = 100;
/** A mount costs about as much as copying this many small files. */
const MOUNT_COST = 8;
const BYTES_PER_COST = 64 * 1024;

export function describeSandbox({ ctx, services, inputs }: Attempt<RunAction>, plan: PreparedRun): SandboxSpec {
  const bubblewrap = process.platform === "linux" ? ctx.getSync(services.host.program("bwrap", undefined)) : undefined;
  if (!bubblewrap) {
    throw new EnvironmentError("the sandbox cannot start: it needs Linux, and bubblewrap's `bwrap` on PATH", {
      remedy: "install the package bubblewrap, or build without `--sandbox` and `[bk] sandbox`",
    });
  }
  const { PATH, BK_NODE }: Record<string, string> = JSON.parse(services.host.inherited(ctx.session));
  const directories = PATH.split(":");
  const { name, path } = plan.program;
  // The key names the compiler behind rustup's proxy, which might choose another in here.
  if (path && !name.includes("/") && !directories.includes(dirname(path))) directories.unshift(dirname(path));
  return {
    bubblewrap,
    inputs: entriesOf(flatten(inputs)),
    variables: { ...Object.fromEntries(plan.parts.inherited), PATH: directories.join(":"), BK_NODE },
    tools: [...new Set([...directories, BK_NODE, ...(path ? [path] : [])])],
  };
}

function entriesOf(artifacts: readonly Built[]): SandboxEntry[] {
  const index = new PathIndex(artifacts);
  const outermost = artifacts.filter((built) => index.locate(built.path)?.built === built);
  const mounted = new Set(
    outermost
      .map((built) => ({ built, saving: savingOfMount(built) }))
      .filter(({ saving }) => saving > 0)
      .sort((a, b) => b.saving - a.saving)
      .slice(0, MAX_MOUNTS)
      .map(({ built }) => built),
  );
  const entries: SandboxEntry[] = [];
  for (const built of outermost) {
    if (mounted.has(built)) {
      entries.push({ kind: "mount", path: built.path });
      continue;
    }
    for (const [path, part] of walkContent(built.content, built.path)) {
      if (part.kind === "symlink") entries.push({ kind: "symlink", path, target: part.target });
      else entries.push({ kind: part.kind === "file" ? "copy" : "directory", path });
    }
  }
  return entries;
}

function savingOfMount({ artifact, content }: Built): number {
  // On disk, a directory of sources also holds ignored files, and symlinks where its content has their targets.
  if (content.kind === "directory" && wholeArtifact(artifact).kind === "source") return 0;
  const { files, bytes } = measure(content);
  return files + bytes / BYTES_PER_COST - MOUNT_COST;
}
