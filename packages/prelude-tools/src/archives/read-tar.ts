// Reads a tar as GNU tar does, in the v7, ustar, GNU and pax formats. The libraries for Node know no sparse files.

import { isUtf8 } from "node:buffer";
import { ByteReader } from "./byte-reader.ts";
import type { ArchiveEntry } from "./read-archive.ts";

export const TAR_BLOCK = 512;
/** Of a long name or a pax header, which is held in memory. */
const MAX_EXTENSION_BYTES = 64 << 20;
const ZEROS = Buffer.alloc(1 << 16);

type Field = readonly [start: number, end: number];

const FIELDS = {
  name: [0, 100],
  mode: [100, 108],
  size: [124, 136],
  checksum: [148, 156],
  type: [156, 157],
  target: [157, 257],
  magic: [257, 263],
  prefix: [345, 500],
  sparseSize: [483, 495],
} as const satisfies Record<string, Field>;

/** By the type's letter. As POSIX asks, any other is a file. */
const KINDS: Readonly<Record<string, ArchiveEntry["kind"]>> = {
  1: "hard link",
  2: "symlink",
  3: "device",
  4: "device",
  5: "directory",
  6: "device",
  D: "directory",
};

/** An entry's records from earlier extended headers, in order, under pax keys. Latin-1 preserves any bytes. */
type Records = [key: string, value: string][];

interface Layout {
  readonly size: number;
  /** The offset and the length of each stored part of a file, in turn. All else is zeros. */
  readonly map: readonly number[];
}

export async function* readTar(input: AsyncIterable<Buffer>): AsyncIterable<ArchiveEntry> {
  const reader = new ByteReader(input);
  const global: Records = [];
  let own: Records = [];
  try {
    do {
      const header = await reader.read(TAR_BLOCK);
      if (isEndMark(header)) return await reader.skipRest();
      if (!isTarHeader(header)) {
        throw new Error(`the tar header at byte ${reader.position - TAR_BLOCK} has a wrong checksum`);
      }
      const type = textAt(header, FIELDS.type);
      if (type === "L") own.push(["path", textAt(await readExtension(reader, header))]);
      else if (type === "K") own.push(["linkpath", textAt(await readExtension(reader, header))]);
      else if (type === "x" || type === "X") own = own.concat(parsePax(await readExtension(reader, header)));
      else if (type === "g") global.push(...parsePax(await readExtension(reader, header)));
      // The label of a volume.
      else if (type === "V") await readExtension(reader, header);
      else if (type === "M") throw new Error("it continues another volume");
      else yield* readEntry(reader, header, global.concat(own.splice(0)));
      await reader.skipTo(wholeBlocks(reader.position));
    } while (own.length > 0 || !(await reader.isAtEnd()));
  } finally {
    await reader.close();
  }
}

export function isTarHeader(block: Buffer): boolean {
  const [start, end] = FIELDS.checksum;
  const blanked = Uint8Array.from(block).fill(0x20, start, end);
  const stated = Number.parseInt(textAt(block, FIELDS.checksum), 8);
  // Some old programs added signed bytes.
  return stated === sum(blanked) || stated === sum(new Int8Array(blanked.buffer)) || isEndMark(block);
}

function isEndMark(block: Buffer): boolean {
  return block.every((byte) => byte === 0);
}

/** Yields one entry, and then moves past whatever was not read of it. */
async function* readEntry(reader: ByteReader, header: Buffer, records: Records): AsyncIterable<ArchiveEntry> {
  const stated = new Map(records);
  const type = textAt(header, FIELDS.type);
  const name = Buffer.from(stated.get("GNU.sparse.name") || stated.get("path") || shortName(header), "latin1");
  const target = Buffer.from(stated.get("linkpath") || textAt(header, FIELDS.target), "latin1");
  const size = stated.get("size") ? decimal(stated.get("size")) : numberAt(header, FIELDS.size);
  const gnuLayout = type === "S" ? await readGnuLayout(reader, header) : undefined;
  // Some programs give a hard link or a directory a size, but no data follows.
  const end = reader.position + (type === "1" || type === "5" ? 0 : size);
  const layout = gnuLayout ?? (await readPaxLayout(reader, records)) ?? { size, map: [0, size] };
  const kind = KINDS[type] ?? (name.toString().endsWith("/") ? "directory" : "file");
  if (kind === "file" && !fits(layout, end - reader.position)) throw new Error(`\`${name}\` has a damaged sparse map`);
  yield {
    name: name.toString(),
    kind,
    isExecutable: (numberAt(header, FIELDS.mode) & 0o100) !== 0,
    target: target.toString(),
    isGarbled: !isUtf8(name) || !isUtf8(target),
    content: () => expand(reader, kind === "file" ? layout : { size: 0, map: [] }),
  };
  await reader.skipTo(end);
}

function shortName(header: Buffer): string {
  // GNU's own format has other data in that place, and a space after the word.
  const prefix = textAt(header, FIELDS.magic) === "ustar" ? textAt(header, FIELDS.prefix) : "";
  return (prefix && `${prefix}/`) + textAt(header, FIELDS.name);
}

function readExtension(reader: ByteReader, header: Buffer): Promise<Buffer> {
  const size = numberAt(header, FIELDS.size);
  if (size > MAX_EXTENSION_BYTES) throw new Error(`an extended tar header has over ${MAX_EXTENSION_BYTES >> 20} MiB`);
  return reader.read(size);
}

/** A record is `LENGTH KEY=VALUE\n`, and its length counts all of that. */
function parsePax(bytes: Buffer): Records {
  const text = bytes.toString("latin1");
  const start = /(\d+) ([^=]+)=/y;
  const records: Records = [];
  for (let offset = 0; offset < text.length && text[offset] !== "\0"; ) {
    start.lastIndex = offset;
    const match = start.exec(text);
    offset += Number(match?.[1]);
    if (!match || offset <= start.lastIndex || text[offset - 1] !== "\n") throw new Error("a pax header is damaged");
    records.push([match[2], text.slice(start.lastIndex, offset - 1)]);
  }
  return records;
}

/** The header has room for 4 parts, and each further block for 21. The byte after them says whether a block follows. */
async function readGnuLayout(reader: ByteReader, header: Buffer): Promise<Layout> {
  const map: number[] = [];
  let [block, start, end] = [header, 386, 482];
  for (;;) {
    for (let at = start; at < end && block[at + 12] !== 0; at += 24) {
      map.push(numberAt(block, [at, at + 12]), numberAt(block, [at + 12, at + 24]));
    }
    if (block[end] === 0) return { size: numberAt(header, FIELDS.sparseSize), map };
    [block, start, end] = [await reader.read(TAR_BLOCK), 0, 504];
  }
}

/** Version 0.0 has a record for each number of the map, 0.1 has one for all, and 1.0 puts the map before the data. */
async function readPaxLayout(reader: ByteReader, records: Records): Promise<Layout | undefined> {
  const values = (...keys: string[]): string[] =>
    records.filter(([key]) => keys.some((each) => key === `GNU.sparse.${each}`)).map(([, value]) => value);
  const [size] = values("size", "realsize");
  if (size === undefined) return undefined;
  const [major = "0"] = values("major");
  if (major !== "0" && major !== "1") throw new Error(`it has a sparse file of the unknown version ${major}`);
  const map = major === "1" ? await readMapLines(reader) : values("offset", "numbytes", "map").join().split(",");
  return { size: decimal(size), map: map.filter((number) => number !== "").map(decimal) };
}

/** The first line counts the parts, and each has two more. */
async function readMapLines(reader: ByteReader): Promise<string[]> {
  const lines: string[] = [];
  let partial = "";
  while (lines.length === 0 || lines.length <= 2 * decimal(lines[0])) {
    if (partial.length >= TAR_BLOCK) throw new Error("a sparse map is damaged");
    lines.push(...(partial + textAt(await reader.read(TAR_BLOCK))).split("\n"));
    partial = lines.pop() ?? "";
  }
  return lines.slice(1, 1 + 2 * decimal(lines[0]));
}

/** Whether the parts are in order, lie within the file, and add up to what is stored. */
function fits({ size, map }: Layout, stored: number): boolean {
  let reached = 0;
  let total = 0;
  for (let at = 0; at < map.length; at += 2) {
    if (map[at] < reached) return false;
    reached = map[at] + map[at + 1];
    total += map[at + 1];
  }
  return reached <= size && total === stored;
}

async function* expand(reader: ByteReader, { size, map }: Layout): AsyncIterable<Buffer> {
  let reached = 0;
  for (let at = 0; at < map.length; at += 2) {
    yield* zeros(map[at] - reached);
    yield* reader.stream(map[at + 1]);
    reached = map[at] + map[at + 1];
  }
  yield* zeros(size - reached);
}

function* zeros(length: number): Iterable<Buffer> {
  for (let left = length; left > 0; left -= ZEROS.length) yield ZEROS.subarray(0, left);
}

function textAt(block: Buffer, [start, end]: Field = [0, block.length]): string {
  return block.toString("latin1", start, end).split("\0", 1)[0];
}

/** Octal, or base 256 if the top bit is set. */
function numberAt(block: Buffer, [start, end]: Field): number {
  if (block[start] === 0x80) return block.subarray(start + 1, end).reduce((value, byte) => value * 256 + byte, 0);
  const digits = textAt(block, [start, end]).trim();
  if (!/^[0-7]*$/.test(digits)) throw new Error(`a tar header has ${JSON.stringify(digits)} for a number`);
  return Number.parseInt(digits || "0", 8);
}

function decimal(digits = ""): number {
  if (!/^\d{1,15}$/.test(digits)) throw new Error(`a tar header has ${JSON.stringify(digits)} for a number`);
  return Number(digits);
}

function sum(bytes: Iterable<number>): number {
  let total = 0;
  for (const byte of bytes) total += byte;
  return total;
}

function wholeBlocks(size: number): number {
  return Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
}
