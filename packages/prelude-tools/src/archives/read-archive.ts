// Reads the entries of a zip or tar archive. Its first bytes say what it is and how it is compressed.

import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { decompress } from "./decompress.ts";
import { isTarHeader, readTar, TAR_BLOCK } from "./read-tar.ts";
import { readZip } from "./read-zip.ts";

export interface ArchiveEntry {
  /** As the archive spells it. It may lead anywhere. */
  readonly name: string;
  readonly kind: "file" | "directory" | "symlink" | "hard link" | "device";
  readonly isExecutable: boolean;
  /** Of a link. */
  readonly target: string;
  /** The name or the target has bytes that are not UTF-8, so it is only good for messages. */
  readonly isGarbled?: boolean;
  /** Can be read until the next entry is asked for. */
  content(): AsyncIterable<Uint8Array>;
}

/** Each format by its first bytes, in hexadecimal. */
const SIGNATURES = {
  zip: /^504b(0304|0506)/,
  gzip: /^1f8b/,
  bzip2: /^425a68/,
  xz: /^fd377a585a00/,
  lzma: /^5d0000/,
  // The second is a skippable frame, with which pzstd begins.
  zstd: /^(28b52ffd|5.2a4d18)/,
  "7z": /^377abcaf271c/,
  ar: /^213c617263683e0a/,
  compress: /^1f9d/,
  lz4: /^04224d18/,
  lzip: /^4c5a4950/,
  rar: /^526172211a07/,
};

type Format = keyof typeof SIGNATURES | "tar";

/** A checksum may follow the last entry, so what was read can be trusted only once the loop has ended. */
export async function* readArchive(path: string): AsyncIterable<ArchiveEntry> {
  for await (const entry of withPathInErrors(path, readEntries(path))) {
    yield { ...entry, content: () => withPathInErrors(path, entry.content()) };
  }
}

async function* readEntries(path: string): AsyncIterable<ArchiveEntry> {
  const format = formatOf(path);
  switch (format) {
    case "tar":
      return yield* readTar(createReadStream(path));
    case "gzip":
      // `pipeline` passes errors on to the last stream, so the callback has nothing to do.
      return yield* readTar(pipeline(createReadStream(path), createGunzip({ chunkSize: 1 << 17 }), () => {}));
    case "bzip2":
    case "xz":
    case "lzma":
    case "zstd":
      return yield* readTar(decompress(path, format));
    // A zip is read from its end, and may follow a program that unpacks or runs it.
    case undefined:
    case "zip":
      return yield* readZip(path);
    default:
      throw new Error(`its format is ${format}`);
  }
}

function formatOf(path: string): Format | undefined {
  const descriptor = openSync(path, "r");
  const start = Buffer.alloc(TAR_BLOCK);
  const length = readSync(descriptor, start);
  closeSync(descriptor);
  // A tar begins with a name, which may look like a signature.
  if (length === TAR_BLOCK && isTarHeader(start)) return "tar";
  const hex = start.toString("hex");
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(hex))?.[0] as Format | undefined;
}

async function* withPathInErrors<Item>(path: string, items: AsyncIterable<Item>): AsyncIterable<Item> {
  try {
    yield* items;
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new Error(`cannot read ${path} as a zip or a tar (plain, gz, bz2, xz, lzma or zst): ${cause}`);
  }
}

/** The parts of an entry's name, which must lead down from the archive's root. */
export function partsOf(name: string): string[] {
  const parts = name.split("/").filter((part) => part !== "" && part !== ".");
  if (name.startsWith("/") || parts.includes("..")) throw new Error(`the entry \`${name}\` leads outside the archive`);
  return parts;
}
