// What an ecosystem reads, as nodes of the graph.

import { dirname, isAbsolute, resolve } from "node:path";
import type { Inputs, ListedEntry } from "@bk/ecosystems/importing.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { Files } from "../../files/index.ts";
import type { Node } from "../../graph/index.ts";
import { resolvePath } from "../../project/paths.ts";
import type { Project } from "../../project/project.ts";

/** What execution knows of the client's environment. */
export interface ClientMachine {
  variable(ctx: Ctx, name: string): string | undefined;
  variableNames(ctx: Ctx, pattern: string): readonly string[];
  /** `cwd` is project-relative. */
  programStamp(ctx: Ctx, name: string, cwd: string): string | undefined;
}

export interface InputSources {
  readonly project: Project;
  readonly files: Files;
  readonly machine: ClientMachine;
}

/** `onFile` hears of each file and directory that is read. */
export function graphInputs(
  ctx: Ctx,
  { project, files, machine }: InputSources,
  workspace: string,
  onFile?: (node: Node<unknown>) => void,
): Inputs {
  const read = <V>(node: Node<V>): V => {
    onFile?.(node);
    return ctx.getSync(node);
  };
  const onDisk = (path: string): string =>
    isAbsolute(path) ? path : (resolvePath("", path) ?? resolve(files.root, path));
  return {
    text: (path) => read(files.text(onDisk(path))),
    isFile: (path) => read(files.kind(onDisk(path))) === "file",
    list: (directory) =>
      read(files.listing(onDisk(directory)))?.filter(
        (entry): entry is ListedEntry => entry.name !== ".git" && entry.kind !== "special" && entry.kind !== "misnamed",
      ),
    textsAbove: (name) => {
      const found = [];
      for (let directory = files.root; directory !== "/"; directory = dirname(directory)) {
        const path = resolve(directory, "..", name);
        const text = read(files.text(path));
        if (text !== undefined) found.push({ path, text });
      }
      return found;
    },
    setting: (section, key) => project.rootValue(ctx, section, key),
    variable: (name) => machine.variable(ctx, name),
    variables: (pattern) =>
      Object.fromEntries(machine.variableNames(ctx, pattern).map((name) => [name, machine.variable(ctx, name) ?? ""])),
    program: (name) => machine.programStamp(ctx, name, workspace),
  };
}
