// Writes the soname inside a shared library, or nothing if it has none or is not ELF, as a linker script is not.

import { readFileSync, writeFileSync } from "node:fs";
import { runTool } from "../tool.ts";

const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const DT_NULL = 0;
const DT_STRTAB = 5;
const DT_SONAME = 14;

runTool(({ library, out }: { library: string; out: string }) => {
  try {
    writeFileSync(out, sonameIn(readFileSync(library)));
  } catch (error) {
    throw error instanceof RangeError ? new Error(`${library} is damaged: its ELF headers point outside it`) : error;
  }
});

/** Reads segments, as the loader does, since a stripped library may have no sections. */
function sonameIn(bytes: Buffer): Buffer {
  const none = Buffer.alloc(0);
  if (bytes.toString("latin1", 0, 4) !== "\x7fELF") return none;
  const is64 = bytes[4] === 2;
  const isLittle = bytes[5] === 1;
  const size = is64 ? 8 : 4;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const word = (at: number): number => (is64 ? Number(view.getBigUint64(at, isLittle)) : view.getUint32(at, isLittle));

  const segmentSize = view.getUint16(is64 ? 54 : 42, isLittle);
  const segments = Array.from({ length: view.getUint16(is64 ? 56 : 44, isLittle) }, (_, index) => {
    const at = word(is64 ? 32 : 28) + index * segmentSize;
    const type = view.getUint32(at, isLittle);
    return { type, offset: word(at + size), address: word(at + 2 * size), length: word(at + 4 * size) };
  });
  const dynamic = segments.find(({ type }) => type === PT_DYNAMIC);
  if (!dynamic) return none;

  const values = new Map<number, number>();
  for (let at = dynamic.offset; at < dynamic.offset + dynamic.length && word(at) !== DT_NULL; at += 2 * size) {
    values.set(word(at), word(at + size));
  }
  const strings = values.get(DT_STRTAB);
  const name = values.get(DT_SONAME);
  if (strings === undefined || name === undefined) return none;
  const holder = segments.find(
    ({ type, address, length }) => type === PT_LOAD && address <= strings && strings < address + length,
  );
  if (!holder) throw new RangeError();
  const start = strings - holder.address + holder.offset + name;
  const end = bytes.indexOf(0, start);
  if (end < 0) throw new RangeError();
  return bytes.subarray(start, end);
}
