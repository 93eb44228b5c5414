// What bk takes from turbo.json: the order of tasks, and the variables that they read.

import { joinPaths } from "../manifests.ts";
import { invalid, isRecord, isStrings, readJson, type TextFiles } from "./formats.ts";

const NAMES = ["turbo.json", "turbo.jsonc"];
const INHERITED = "$TURBO_EXTENDS$";

export interface TurboTask {
  readonly dependsOn?: readonly string[];
  readonly env?: readonly string[];
  readonly cache?: boolean;
  readonly persistent?: boolean;
}

export interface TurboConfig {
  readonly file: string;
  readonly tasks: Readonly<Record<string, TurboTask | undefined>>;
  readonly globalEnv: readonly string[];
}

export function readTurbo(files: TextFiles, directory: string): TurboConfig | undefined {
  const file = NAMES.map((name) => joinPaths(directory, name)).find((path) => files.text(path) !== undefined);
  if (file === undefined) return undefined;
  type Shape = Partial<TurboConfig> & { readonly pipeline?: TurboConfig["tasks"] };
  const { tasks, pipeline, globalEnv = [] } = readJson<Shape>(files, file, true) ?? {};
  if (!isStrings(globalEnv)) throw invalid(files, file, ["globalEnv"], "a list of strings");
  const field = tasks ? "tasks" : "pipeline";
  if (!isRecord(tasks ?? pipeline ?? {})) throw invalid(files, file, [field], "an object");
  for (const [name, task] of Object.entries(tasks ?? pipeline ?? {})) {
    if (!isRecord(task)) throw invalid(files, file, [field, name], "an object");
    const wrong = (["dependsOn", "env"] as const).find((key) => !isStrings(task?.[key] ?? []));
    if (wrong) throw invalid(files, file, [field, name, wrong], "a list of strings");
  }
  return { file, tasks: tasks ?? pipeline ?? {}, globalEnv };
}

/** `owner` is a package's name, or `//` for the root, whose scripts are tasks only by that prefix. */
export function taskOf(
  root: TurboConfig | undefined,
  own: TurboConfig | undefined,
  owner: string,
  script: string,
): TurboTask {
  const base = root?.tasks[`${owner}#${script}`] ?? (owner === "//" ? undefined : root?.tasks[script]);
  const added = own?.tasks[script];
  const list = (key: "dependsOn" | "env"): readonly string[] | undefined =>
    added?.[key]?.flatMap((item) => (item === INHERITED ? (base?.[key] ?? []) : item)) ?? base?.[key];
  // Before version 1.5, a variable was a dependency that starts with `$`.
  const [dependsOn, isVariable] = [list("dependsOn"), (item: string): boolean => item.startsWith("$")];
  const older = dependsOn?.filter(isVariable).map((item) => item.slice(1)) ?? [];
  return {
    ...base,
    ...added,
    dependsOn: dependsOn?.filter((item) => !isVariable(item)),
    env: [...(root?.globalEnv ?? []), ...(list("env") ?? []), ...older],
  };
}

/** A regular expression for names with `*` in them. One that starts with `!` takes names away. */
export function variablePattern(names: readonly string[]): string {
  const either = (some: readonly string[]): string =>
    [...new Set(some)].map((name) => name.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")).join("|");
  const excluded = names.filter((name) => name.startsWith("!")).map((name) => name.slice(1));
  const guard = excluded.length > 0 ? `(?!(${either(excluded)})$)` : "";
  return `^${guard}(${either(names.filter((name) => !name.startsWith("!")))})$`;
}
