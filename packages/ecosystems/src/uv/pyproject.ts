// The parts of `pyproject.toml` that bk reads.

import type { Place } from "@bk/diagnostics";
import { parseToml } from "@bk/formats/toml.ts";
import type { Inputs } from "../importing.ts";
import { joinPaths, placeOfText } from "../manifests.ts";

export const MANIFEST = "pyproject.toml";
export const LOCK_FILE = "uv.lock";

const NAMED_FILE = /(\.(md|markdown|rst|adoc|txt|in)|\b(README|LICEN[CS]E|VERSION))$/;

export interface Pyproject {
  readonly project?: {
    readonly name?: string;
    readonly dynamic?: readonly string[];
    readonly scripts?: Readonly<Record<string, string>>;
    readonly "gui-scripts"?: Readonly<Record<string, string>>;
  };
  readonly "build-system"?: { readonly "build-backend"?: string; readonly requires?: readonly string[] };
  readonly tool?: {
    readonly poetry?: object;
    readonly pytest?: Readonly<Record<string, unknown>>;
    readonly uv?: {
      readonly "default-groups"?: "all" | readonly string[];
      readonly workspace?: { readonly members?: readonly string[] };
    };
  };
}

export interface PyprojectFile {
  /** Empty, as is `text`, for a project that has only a `setup.py`. */
  readonly data: Pyproject;
  readonly text: string;
  /** The first line that holds one of these texts. */
  placeOf(...pieces: readonly string[]): Place;
}

export function readManifest(inputs: Pick<Inputs, "text">, directory: string): PyprojectFile {
  const file = joinPaths(directory, MANIFEST);
  const text = inputs.text(file) ?? "";
  return { data: parseToml(file, text), text, placeOf: (...pieces) => placeOfText(file, text, ...pieces) };
}

/** As the lock file spells a package, an extra or a group. */
export function normalName(name: string): string {
  return name.toLowerCase().replace(/[-_.]+/g, "-");
}

/** The other files of the project that a manifest names, such as a README or a list of requirements, except its own modules. */
export function filesNamedBy(inputs: Pick<Inputs, "isFile">, directory: string, { text }: PyprojectFile): string[] {
  const quoted = Array.from(text.matchAll(/["']([^"'\s:*]+)["']/g), ([, path]) => path);
  return [...new Set(quoted.filter((path) => !path.startsWith("/")).map((path) => joinPaths(directory, path)))].filter(
    (path) =>
      !path.startsWith("../") &&
      (NAMED_FILE.test(path) || (directory !== "" && !`${path}/`.startsWith(`${directory}/`))) &&
      inputs.isFile(path),
  );
}
