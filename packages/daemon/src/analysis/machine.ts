// Lets a toolchain find programs and SDKs on the machine. Each function reads the graph, so its caller runs
// again after a change.

import { isAbsolute } from "node:path";
import { builtin, fail, List, type Member, p, t } from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import type { Files } from "../files/index.ts";
import { BuildThread } from "../loading/modules/thread.ts";
import { ArtifactRef, artifactType } from "./artifacts/artifact-ref.ts";
import { MachineFile } from "./rules/sources.ts";

/** What execution knows of the client's environment. */
export interface Machine {
  variable(ctx: Ctx, name: string): string | undefined;
  realProgram(ctx: Ctx, name: string): string | undefined;
  isOnPath(ctx: Ctx, name: string): boolean;
}

export function machineFunctions(files: Files, machine: () => Machine): Member[] {
  const params = { path: p.positional(t.string) };
  return [
    builtin(
      {
        name: "find_program",
        doc: "The first of the names that is a program on `PATH`, or `None`. It gives no path, which a key must not hold.",
        params: { names: p.positional(t.sequence(t.string)) },
        returns: t.noneOr(t.string),
      },
      ({ names }, thread) => names.items.find((name) => machine().isOnPath(BuildThread.of(thread).ctx, name)) ?? null,
    ),
    builtin(
      {
        name: "machine_variable",
        doc: "A variable of the client's environment, or `None`.",
        params: { name: p.positional(t.string) },
        returns: t.noneOr(t.string),
      },
      ({ name }, thread) => machine().variable(BuildThread.of(thread).ctx, name) ?? null,
    ),
    builtin(
      {
        name: "machine_program",
        doc: "The absolute path of the file that a program's name or path leads to after every symlink, or `None`.",
        params: { name: p.positional(t.string) },
        returns: t.noneOr(t.string),
      },
      ({ name }, thread) => machine().realProgram(BuildThread.of(thread).ctx, name) ?? null,
    ),
    builtin(
      {
        name: "machine_directory",
        doc: "The names in the directory at an absolute path, or `None`.",
        params,
        returns: t.noneOr(t.list(t.string)),
      },
      ({ path }, thread) => {
        const listing = BuildThread.of(thread).ctx.getSync(files.listing(absolute(path)));
        return listing ? new List(listing.map(({ name }) => name)) : null;
      },
    ),
    builtin(
      {
        name: "machine_file",
        doc: "The file at an absolute path, or `None`. Give it to `copy_file` alone, so that no key holds the path.",
        params,
        returns: t.noneOr(artifactType),
      },
      ({ path }, thread) => {
        if (BuildThread.of(thread).ctx.getSync(files.kind(absolute(path))) !== "file") return null;
        return new ArtifactRef(MachineFile.at(path));
      },
    ),
  ];
}

function absolute(path: string): string {
  if (!isAbsolute(path) || path.includes("\0")) fail(`\`${path}\` is not an absolute path`);
  return path;
}
