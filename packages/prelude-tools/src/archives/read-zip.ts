// Reads a zip as unzip does, and checks the CRC of each entry that is read.

import { isUtf8 } from "node:buffer";
import { buffer } from "node:stream/consumers";
import { crc32 } from "node:zlib";
import { getFileNameLowLevel, openPromise, type Entry as ZipEntry, type ZipFile } from "yauzl";
import { ByteReader } from "./byte-reader.ts";
import { decompress } from "./decompress.ts";
import type { ArchiveEntry } from "./read-archive.ts";

export interface ZipMember extends ArchiveEntry {
  readonly isCompressed: boolean;
}

const FILE_TYPE_MASK = 0o170000;
const SYMLINK_TYPE = 0o120000;
const UTF8_FLAG = 0x800;
const UNIX = 3;
const STORED = 0;
const DEFLATE = 8;
/** Shrink, implode, Deflate64, bzip2, LZMA, zstd, xz and PPMd. */
const SEVEN_ZIP_METHODS = [1, 6, 9, 12, 14, 93, 95, 98];

export async function* readZip(path: string): AsyncIterable<ZipMember> {
  const zip = await openPromise(path, { decodeStrings: false, autoClose: false }).catch((error: Error) => {
    throw /signature not found/.test(error.message) ? new Error("it is of another format, or is cut short") : error;
  });
  /** The contents of all entries, one after another. Starting 7-Zip for each would take too long. */
  let joined: ByteReader | undefined;
  try {
    const entries = await listEntries(zip);
    if (!entries.every((entry) => entry.canDecodeFileData())) joined = new ByteReader(decompress(path, "zip"));
    let end = 0;
    for (const entry of entries) {
      end += entry.uncompressedSize;
      yield await memberOf(
        entry,
        async () => joined?.stream(entry.uncompressedSize) ?? zip.openReadStreamPromise(entry),
      );
      await joined?.skipTo(end);
    }
  } finally {
    await joined?.close();
    zip.close();
  }
}

async function listEntries(zip: ZipFile): Promise<ZipEntry[]> {
  const entries: ZipEntry[] = [];
  for await (const entry of zip.eachEntry()) {
    if (entry.isEncrypted()) throw new Error(`\`${nameOf(entry)}\` is encrypted`);
    if (![STORED, DEFLATE, ...SEVEN_ZIP_METHODS].includes(entry.compressionMethod)) {
      throw new Error(`\`${nameOf(entry)}\` has the unknown compression method ${entry.compressionMethod}`);
    }
    entries.push(entry);
  }
  return entries;
}

async function memberOf(entry: ZipEntry, open: () => Promise<AsyncIterable<Buffer>>): Promise<ZipMember> {
  const name = nameOf(entry);
  async function* content(): AsyncIterable<Buffer> {
    let crc = 0;
    try {
      for await (const chunk of await open()) {
        crc = crc32(chunk, crc);
        yield chunk;
      }
    } catch (error) {
      throw new Error(`\`${name}\`: ${(error as Error).message}`);
    }
    if (crc !== entry.crc32) throw new Error(`\`${name}\` has a wrong checksum (CRC-32)`);
  }
  const mode = entry.externalFileAttributes >>> 16;
  const isLink = (mode & FILE_TYPE_MASK) === SYMLINK_TYPE;
  const target = isLink ? await buffer(content()) : Buffer.alloc(0);
  return {
    name,
    kind: isLink ? "symlink" : name.endsWith("/") ? "directory" : "file",
    isExecutable: (mode & 0o100) !== 0,
    isCompressed: entry.compressionMethod !== STORED,
    target: target.toString(),
    isGarbled: !isUtf8(target),
    content,
  };
}

/** Many programs write UTF-8 without setting the flag that says so. Only on Unix can a backslash be part of a name. */
function nameOf({ generalPurposeBitFlag, fileNameRaw, extraFields, versionMadeBy }: ZipEntry): string {
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_FLAG : 0);
  return getFileNameLowLevel(flags, fileNameRaw, extraFields, versionMadeBy >> 8 === UNIX);
}
