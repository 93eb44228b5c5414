// Reads the entries of a zip or tar archive. Its first bytes say what it is and how it is compressed.

import { isUtf8 } from "node:buffer";
import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { Decompress } from "fzstd";
import { extract } from "tar-stream";
import bunzip2 from "unbzip2-stream";
import { XzReadableStream } from "xz-decompress";
import { getFileNameLowLevel, openPromise, type Entry as ZipEntry } from "yauzl";

export interface Entry {
  /** As the archive spells it. It may lead anywhere. */
  readonly name: string;
  readonly kind: "file" | "directory" | "symlink" | "hard link" | "device";
  readonly isExecutable: boolean;
  /** Of a link. */
  readonly target: string;
  /** Can be read until the next entry is asked for. */
  content(): AsyncIterable<Uint8Array>;
}

const FILE_TYPE_MASK = 0o170000;
const SYMLINK_TYPE = 0o120000;

const DECOMPRESSORS: Readonly<Record<string, (input: Readable) => Readable>> = {
  "1f8b": (input) => input.pipe(createGunzip()),
  "425a68": (input) => Readable.from(unbzip2(input)),
  fd377a585a00: (input) => Readable.from(new XzReadableStream(Readable.toWeb(input) as ReadableStream<Uint8Array>)),
  "28b52ffd": (input) => Readable.from(unzstd(input)),
  // A skippable frame, with which pzstd begins.
  "502a4d18": (input) => Readable.from(unzstd(input)),
};

const TAR_KINDS: Readonly<Record<string, Entry["kind"]>> = {
  file: "file",
  "contiguous-file": "file",
  directory: "directory",
  symlink: "symlink",
  link: "hard link",
};

export async function* readArchive(path: string): AsyncIterable<Entry> {
  const start = firstBytes(path);
  const [, decompress] = Object.entries(DECOMPRESSORS).find(([magic]) => start.startsWith(magic)) ?? [];
  const entries = /^504b(0304|0506)/.test(start)
    ? readZip(path)
    : readTar(decompress ? decompress(createReadStream(path)) : createReadStream(path));
  for await (const entry of blamingArchive(path, entries)) {
    yield { ...entry, content: () => blamingArchive(path, entry.content()) };
  }
}

async function* blamingArchive<Item>(path: string, items: AsyncIterable<Item>): AsyncIterable<Item> {
  try {
    yield* items;
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new Error(`${path} is damaged, or is not a zip or a tar (plain, gz, bz2, xz or zst): ${cause}`);
  }
}

function firstBytes(path: string): string {
  const descriptor = openSync(path, "r");
  const bytes = Buffer.alloc(6);
  readSync(descriptor, bytes);
  closeSync(descriptor);
  return bytes.toString("hex");
}

/** The library's stream is of an older kind, which stalls in a pipe, but it does its work within `write`. */
async function* unbzip2(input: Readable): AsyncIterable<Buffer> {
  const blocks: Buffer[] = [];
  const bzip2 = bunzip2().on("data", (block) => blocks.push(block));
  for await (const chunk of input) {
    bzip2.write(chunk);
    yield* blocks.splice(0);
  }
  bzip2.end();
  yield* blocks;
}

async function* unzstd(input: Readable): AsyncIterable<Buffer> {
  const blocks: Buffer[] = [];
  const zstd = new Decompress((block) => blocks.push(Buffer.from(block)));
  for await (const chunk of input) {
    zstd.push(chunk);
    yield* blocks.splice(0);
  }
  zstd.push(new Uint8Array(), true);
  yield* blocks;
}

async function* readTar(input: Readable): AsyncIterable<Entry> {
  const tar = extract();
  input.on("error", (error) => tar.destroy(error)).pipe(tar as unknown as NodeJS.WritableStream);
  for await (const entry of tar) {
    const { name, type, mode, linkname } = entry.header;
    const content = (): AsyncIterable<Uint8Array> => entry as AsyncIterable<Uint8Array>;
    yield { name, kind: TAR_KINDS[type] ?? "device", isExecutable: (mode & 0o100) !== 0, target: linkname, content };
    entry.resume();
  }
}

async function* readZip(path: string): AsyncIterable<Entry> {
  const zip = await openPromise(path, { decodeStrings: false });
  for await (const entry of zip.eachEntry()) {
    const name = zipEntryName(entry);
    const mode = entry.externalFileAttributes >>> 16;
    const isLink = (mode & FILE_TYPE_MASK) === SYMLINK_TYPE;
    async function* content(): AsyncIterable<Uint8Array> {
      yield* await zip.openReadStreamPromise(entry);
    }
    yield {
      name,
      kind: isLink ? "symlink" : name.endsWith("/") ? "directory" : "file",
      isExecutable: (mode & 0o100) !== 0,
      target: isLink ? await text(content()) : "",
      content,
    };
  }
}

/** Many programs write UTF-8 without setting the flag that says so. */
function zipEntryName({ generalPurposeBitFlag, fileNameRaw, extraFields }: ZipEntry): string {
  const utf8Flag = isUtf8(fileNameRaw) ? 0x800 : 0;
  return getFileNameLowLevel(generalPurposeBitFlag | utf8Flag, fileNameRaw, extraFields, false);
}

/** The parts of an entry's name, which must lead down from the archive's root. */
export function partsOf(name: string): string[] {
  const parts = name.split("/").filter((part) => part !== "" && part !== ".");
  if (name.startsWith("/") || parts.includes("..")) throw new Error(`the entry \`${name}\` leads outside the archive`);
  return parts;
}
