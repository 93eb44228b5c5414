// Writes a tar whose bytes depend only on its members' paths, contents and modes.

import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { gzipSync } from "fflate";
import { type Header, type Pack, pack } from "tar-stream";
import type { Member } from "./contents.ts";

export interface Access {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

export interface TarOptions {
  readonly isCompressed: boolean;
  /** What differs from the usual for a member. */
  accessOf(member: Member): Partial<Access> | undefined;
}

/** Not 1970, for which GNU tar warns of each file, and which a zip made of the files could not hold. */
export const FIXED_TIME = new Date("2000-01-01T00:00:00Z");
/** Each part is a gzip member of its own, which bounds the memory. */
const GZIP_PART_BYTES = 16 * 1024 * 1024;

/** Gives the SHA-256 of the tar before compression. */
export async function writeTar(path: string, members: readonly Member[], options: TarOptions): Promise<string> {
  const archive = pack();
  const hash = createHash("sha256");
  async function* hashed(): AsyncIterable<Buffer> {
    for await (const chunk of archive as AsyncIterable<Buffer>) {
      hash.update(chunk);
      yield chunk;
    }
  }
  fill(archive, members, options).catch((error: Error) => archive.destroy(error));
  await pipeline(options.isCompressed ? compressed(hashed()) : hashed(), createWriteStream(path));
  return hash.digest("hex");
}

async function fill(archive: Pack, members: readonly Member[], { accessOf }: TarOptions): Promise<void> {
  for (const member of members) {
    const header = { ...headerOf(member), mtime: FIXED_TIME, ...accessOf(member) };
    if (member.kind === "file") await pipeline(createReadStream(member.source), archive.entry(header) as never);
    else await new Promise((done, fail) => archive.entry(header, done).on("error", fail));
  }
  archive.finalize();
}

function headerOf(member: Member): Partial<Header> & { name: string } {
  const name = member.path;
  if (member.kind === "directory") return { name: `${name}/`, type: "directory", mode: 0o755 };
  if (member.kind === "file")
    return { name, type: "file", mode: member.isExecutable ? 0o755 : 0o644, size: member.size };
  // tar-stream writes such a target without saying that it is UTF-8, unless there is a pax header anyway.
  const isAscii = Buffer.byteLength(member.target) === member.target.length;
  return { name, type: "symlink", mode: 0o777, linkname: member.target, pax: isAscii ? null : {} };
}

/** With fflate, since the output of Node's zlib depends on its version and on the processor. */
async function* compressed(chunks: AsyncIterable<Buffer>): AsyncIterable<Uint8Array> {
  const part = Buffer.allocUnsafe(GZIP_PART_BYTES);
  let length = 0;
  const finish = (): Uint8Array => gzipSync(part.subarray(0, length), { mtime: 0 });
  for await (const chunk of chunks) {
    for (let taken = 0; taken < chunk.length; ) {
      if (length === part.length) {
        yield finish();
        length = 0;
      }
      const count = chunk.copy(part, length, taken);
      taken += count;
      length += count;
    }
  }
  yield finish();
}
