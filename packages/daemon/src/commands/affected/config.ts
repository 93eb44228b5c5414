// Finds the config values that differ from the base's.

import type { Ctx } from "../../events/invocation.ts";
import { isRead } from "../../project/config/known-keys.ts";
import type { Project } from "../../project/project.ts";
import type { CommandContext } from "../command.ts";
import { type Base, unlessUserError } from "./base.ts";

/** Of the keys that bk reads itself, those that cannot change a result. */
const HARMLESS_KEYS =
  /^(alias\.|bk\.(allow_unused_keys|cache_size|otlp)$|buck2\.(file_watcher|retained_event_logs)$|project\.ide$)/;

export interface ConfigChange {
  /** Any target may depend on it, such as a cell or a setting of bk's own. */
  readonly isForAll: boolean;
  readonly name: string;
}

/** The keys with another value in the base. Ask before anything is loaded. */
export async function changedConfig({ workspace, ctx }: CommandContext, base: Base): Promise<ConfigChange[]> {
  const cells = workspace.project.cells(ctx);
  const values = (project: Project, reader: Ctx): Map<string, string> => {
    const local = cells.all.filter(({ external }) => !external);
    const entries = local.flatMap(({ name: cell }) =>
      [...project.config(reader, cell).sections].flatMap(([section, keys]) =>
        Array.from(keys, ([key, { value }]) => [`${cell}\n${section}\n${key}`, value] as const),
      ),
    );
    return new Map(entries);
  };
  const now = values(workspace.project, ctx);
  await base.fetch(workspace.files.texts.entries().map(([path]) => path));
  const before = await unlessUserError(
    base.read((old) => (base.project.cells(old).equals(cells) ? values(base.project, old) : undefined)),
  );
  if (!before) return [{ isForAll: true, name: "cells" }];
  return [...new Set([...now.keys(), ...before.keys()])]
    .filter((id) => now.get(id) !== before.get(id))
    .map((id) => {
      const [, section, key] = id.split("\n");
      const name = `${section}.${key}`;
      return { name, isForAll: isRead(section, key) && !HARMLESS_KEYS.test(name) };
    });
}
