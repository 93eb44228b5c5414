// The record of what `bk project` generated for one IDE, by which the next run tells its own from the user's.

import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import { isForwardPath } from "../../project/paths.ts";
import { readIfPresent } from "./disk.ts";
import type { Properties } from "./update.ts";
import type { OwnedElement } from "./xml.ts";

const VERSION = 1;

export const MANIFESTS = { intellij: ".idea/bk-project.json", eclipse: ".eclipse/bk-project.json" } as const;

export type JavaIde = keyof typeof MANIFESTS;

export type Generated =
  | { readonly kind: "xml"; readonly root: OwnedElement }
  | ({ readonly kind: "properties" } & Properties)
  /** `target` is relative to the project's root. */
  | { readonly kind: "link"; readonly target: string }
  /** All of it is bk's. The manifest does not keep the content. */
  | { readonly kind: "whole"; readonly content?: Buffer };

/** By path from the project's root. */
export type GeneratedFiles = Map<string, Generated>;

export function readManifest(root: string, ide: JavaIde): GeneratedFiles {
  const file = MANIFESTS[ide];
  const bytes = readIfPresent(root, file);
  if (!bytes) return new Map();
  const { version, files } = parseObject(decodeText(bytes, file));
  if (typeof version === "number" && version > VERSION) {
    throw new UserError(`\`${file}\` has version ${version}, from a newer bk`, { remedy: "upgrade bk" });
  }
  if (version === VERSION && Array.isArray(files) && files.every(isEntry)) return new Map(files);
  throw new UserError(`\`${file}\` is damaged`, {
    remedy: "delete it; bk then takes whatever it no longer generates for yours",
  });
}

export function formatManifest(files: GeneratedFiles): Buffer {
  const lines = Array.from(files, ([path, each]) =>
    JSON.stringify([path, each.kind === "whole" ? { kind: each.kind } : each]),
  );
  return Buffer.from(`{"version":${VERSION},"files":[\n${lines.join(",\n")}\n]}\n`);
}

function parseObject(text: string): { version?: unknown; files?: unknown } {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

function isEntry(entry: unknown): entry is [string, Generated] {
  if (!Array.isArray(entry) || typeof entry[0] !== "string" || entry[0] === "" || !isForwardPath(entry[0]))
    return false;
  const { kind, root, values, target } = entry[1] ?? {};
  if (kind === "xml") return typeof root?.tag === "string";
  if (kind === "properties") return values instanceof Object;
  return kind === "link" ? typeof target === "string" : kind === "whole";
}
