// Writes a tar whose bytes depend only on its members' paths, contents and modes.

import { createHash } from "node:crypto";
import { constants, createReadStream, createWriteStream } from "node:fs";
import { posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { Gzip } from "fflate";
import { type Header, type Pack, pack } from "tar-stream";
import { normalPath, type ShippedFile } from "./contents.ts";

export interface ModeAndOwner {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
}

export interface TarOptions {
  readonly isCompressed: boolean;
  /** Overrides of a member's default mode and owner. */
  accessOf(member: ShippedFile): Partial<ModeAndOwner>;
}

/** Not 1970, for which GNU tar warns of each file, and which a zip made of the files could not hold. */
export const FIXED_TIME = new Date("2000-01-01T00:00:00Z");
/** What fflate writes depends on how its input is cut up. */
const GZIP_PART_BYTES = 64 * 1024;
/** The most that tar-stream puts into a plain header. It would write a larger id as this one. */
const MAX_PLAIN_ID = 0o777777;
const MAX_PLAIN_NAME = 100;

/** Gives the SHA-256 of the tar before compression. */
export async function writeTar(path: string, members: readonly ShippedFile[], options: TarOptions): Promise<string> {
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

async function fill(archive: Pack, members: readonly ShippedFile[], { accessOf }: TarOptions): Promise<void> {
  for (const member of members) {
    const header = headerOf(member, accessOf(member));
    if (member.kind === "file") await pipeline(createReadStream(member.source), archive.entry(header) as never);
    else await new Promise((done, fail) => archive.entry(header, done).on("error", fail));
  }
  archive.finalize();
}

function headerOf(member: ShippedFile, access: Partial<ModeAndOwner>): Partial<Header> & { name: string } {
  const usualMode = member.kind === "symlink" ? 0o777 : member.kind === "file" && !member.isExecutable ? 0o644 : 0o755;
  const { mode = usualMode, uid = 0, gid = 0 } = access;
  const name = member.kind === "directory" ? `${member.path}/` : member.path;
  const linkname = member.kind === "symlink" ? member.target : "";
  const hasLargeId = Math.max(uid, gid) > MAX_PLAIN_ID;
  // tar-stream would not say that a target is UTF-8, and would leave the field of a directory's long name empty.
  const needsPax = Buffer.byteLength(linkname) > linkname.length || posix.basename(name).length >= MAX_PLAIN_NAME;
  return {
    name,
    linkname,
    type: member.kind,
    size: member.kind === "file" ? member.size : 0,
    // tar-stream takes mode 0 as unset, so add a bit that it does not write.
    mode: mode | constants.S_IFREG,
    uid,
    gid,
    mtime: FIXED_TIME,
    pax: hasLargeId ? { uid: `${uid}`, gid: `${gid}` } : needsPax ? {} : null,
  };
}

/**
 * With fflate, since the output of Node's zlib depends on its version and on the processor. It is one gzip member, since
 * some readers stop after the first.
 */
async function* compressed(chunks: AsyncIterable<Buffer>): AsyncIterable<Uint8Array> {
  const ready: Uint8Array[] = [];
  const gzip = new Gzip({ mtime: 0 }, (bytes) => ready.push(bytes));
  const part = Buffer.allocUnsafe(GZIP_PART_BYTES);
  let length = 0;
  for await (const chunk of chunks) {
    for (let taken = 0; taken < chunk.length; ) {
      if (length === part.length) {
        gzip.push(part);
        length = 0;
      }
      const count = chunk.copy(part, length, taken);
      taken += count;
      length += count;
    }
    yield* ready.splice(0);
  }
  gzip.push(part.subarray(0, length), true);
  yield* ready;
}

// The `modes` and `owners` of an archive or an image.

/** By path. The rule has checked the form of the values. */
export interface AccessRequest {
  readonly modes: Readonly<Record<string, string>>;
  readonly owners: Readonly<Record<string, string>>;
}

/** A mode applies to one path. An owner also applies to the paths below it, unless `inherits` is false. */
export function accessFrom(request: AccessRequest): (member: ShippedFile, inherits?: boolean) => Partial<ModeAndOwner> {
  const [modes, owners] = [request.modes, request.owners].map(
    (byPath) => new Map(Object.entries(byPath).map(([path, value]) => [normalPath(path), value])),
  );
  return ({ path }, inherits = true) => {
    const mode = modes.get(path);
    const parts = path.split("/");
    while (inherits && parts.length > 0 && !owners.has(parts.join("/"))) parts.pop();
    const [uid, gid] = owners.get(parts.join("/"))?.split(":").map(Number) ?? [];
    return { ...(mode && { mode: Number.parseInt(mode, 8) }), ...(uid !== undefined && { uid, gid }) };
  };
}

export function checkAccessPaths({ modes, owners }: AccessRequest, members: readonly ShippedFile[]): void {
  const paths = new Set(["", ...members.map(({ path }) => path)]);
  for (const [attribute, byPath] of Object.entries({ modes, owners })) {
    const stray = Object.keys(byPath).find((path) => !paths.has(normalPath(path)));
    if (stray !== undefined) throw new Error(`\`${attribute}\` names \`${stray}\`, but nothing is packed at that path`);
  }
}
