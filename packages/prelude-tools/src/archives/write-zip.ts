// Writes zips whose bytes depend only on their members.
//
// fflate writes and yauzl reads (`read-zip.ts`), because no library does both well. fflate's reader gives no modes or
// symlinks, and checks no CRC. zip.js does both jobs, but took seven times as long to write 3,000 small files and twice
// as long to read them. It has no gzip either, so fflate would stay: the output of Node's zlib varies between machines.

import { closeSync, openSync, writeFileSync } from "node:fs";
import { Zip, ZipDeflate, zipSync } from "fflate";

export interface NewZipMember {
  readonly name: string;
  readonly mode: number;
  read(): Uint8Array;
}

export interface ApkMember {
  readonly bytes: Uint8Array;
  readonly isCompressed: boolean;
}

/** A zip holds local time, so this is the same in every time zone. */
const FIXED_DATE = new Date(1985, 1, 1, 12);
/** The limits of the format without its 64-bit extension. */
const MAX_MEMBERS = 0xffff;
const MAX_BYTES = 0xffffffff;
const UNIX = 3;

/** Holds one member in memory at a time. */
export function writeZip(out: string, members: readonly NewZipMember[]): void {
  if (members.length > MAX_MEMBERS) throw new Error(`a zip holds at most ${MAX_MEMBERS} entries`);
  const descriptor = openSync(out, "w");
  let size = 0;
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error("a zip holds at most 4 GiB");
    writeFileSync(descriptor, chunk);
  });
  for (const { name, mode, read } of members) {
    const entry = Object.assign(new ZipDeflate(name), { mtime: FIXED_DATE, os: UNIX, attrs: mode << 16 });
    zip.add(entry);
    entry.push(read(), true);
  }
  zip.end();
  closeSync(descriptor);
}

/** For an APK or a part of one, where some members must stay uncompressed and none has a mode. */
export function writeApkZip(path: string, members: ReadonlyMap<string, ApkMember>): void {
  if (members.size > MAX_MEMBERS) throw new Error(`an APK holds at most ${MAX_MEMBERS} classes, and as many files`);
  const entries = [...members].map(([name, { bytes, isCompressed }]) => [
    name,
    [bytes, { level: isCompressed ? 6 : 0 }],
  ]);
  writeFileSync(path, zipSync(Object.fromEntries(entries), { mtime: FIXED_DATE }));
}
