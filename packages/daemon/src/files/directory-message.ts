// The `Directory` message of the Remote Execution API. Its digest names a directory, also where no server is used.

import protobuf from "protobufjs";
import type { ContentEntry } from "./content.ts";
import { type Digest, digestHash, digestSize } from "./digest.ts";

export const DIRECTORY_SCHEMA = `
syntax = "proto3";

message Digest { string hash = 1; int64 sizeBytes = 2; }
message File { string name = 1; Digest digest = 2; bool isExecutable = 4; }
message Symlink { string name = 1; string target = 2; }
message Subdirectory { string name = 1; Digest digest = 2; }
message Directory { repeated File files = 1; repeated Subdirectory directories = 2; repeated Symlink symlinks = 3; }
`;

let directoryType: protobuf.Type | undefined;

/** All clients must give the same bytes, so a field that has its default value is left out. */
export function encodeDirectory(entries: readonly ContentEntry[]): Buffer {
  const message = { files: [] as object[], directories: [] as object[], symlinks: [] as object[] };
  for (const { name, content } of entries) {
    if (content.kind === "symlink") message.symlinks.push({ name, target: content.target });
    else if (content.kind === "directory") message.directories.push({ name, digest: toWire(content.digest) });
    else message.files.push({ name, digest: toWire(content.digest), isExecutable: content.executable || undefined });
  }
  directoryType ??= protobuf.parse(DIRECTORY_SCHEMA, { keepCase: true }).root.lookupType("Directory");
  return directoryType.encode(message).finish() as Buffer;
}

export function toWire(digest: Digest): { hash: string; sizeBytes: number | undefined } {
  return { hash: digestHash(digest), sizeBytes: digestSize(digest) || undefined };
}
