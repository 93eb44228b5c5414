// What `bk maven` keeps in bk's cache: Maven's local repositories, and the compiled extension.

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Client } from "../hooks.ts";
import { checksum } from "./files.ts";

const FOLDER = "maven/v1";
const KINDS = ["repository", "extension"] as const;

export const MAVEN_CACHE_FOLDERS = KINDS.map((kind) => `${FOLDER}/${kind}`);

/** The path of an item. Makes the folder first, and private: Maven notes in it the addresses of the user's mirrors. */
export function mavenCache(client: Client, kind: (typeof KINDS)[number], identity: string): string {
  const folder = join(client.cacheDirectory(), FOLDER);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, kind, checksum(identity).slice(0, 16));
}
