// `seven-zip.cjs FORMAT FILE` writes the file's contents to stdout, or what is wrong with it to stderr. The decoder is
// 7-Zip in WebAssembly, which has every filter and check of xz, zstd's long windows, and zip's rare methods.

import { realpathSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import loadSevenZip, { type FileSystem } from "7z-wasm";
import wasm from "7z-wasm/7zz.wasm";

const STDOUT = 1;
const TRAILING_DATA = /after the end/;

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/allocate/, "its window or dictionary needs 2 GiB of memory or more; zstd's `--long=30` is the most that fits"],
  [/Unexpected end/, "unexpected end of file"],
  [/CRC/, "the data has a wrong checksum"],
  [/Unsupported/, "it uses an unknown filter, check or feature, or needs a dictionary"],
  [TRAILING_DATA, "other data follows its end"],
  [/Data Error|Headers Error|Is not archive|Cannot open the file as/, "the data is damaged"],
];

/** Emscripten's own stdout takes one byte at a time. */
function openStandardStreams(files: FileSystem): void {
  const device = files.makedev(100, 0);
  files.registerDevice(device, {
    write(_stream: unknown, memory: Int8Array, offset: number, length: number): number {
      writeFileSync(STDOUT, memory.subarray(offset, offset + length));
      return length;
    },
  });
  files.mkdev("/dev/pipe", 0o666, device);
  // They get the descriptors 0, 1 and 2. The last goes to `printErr`.
  files.open("/dev/null", "r");
  files.open("/dev/pipe", "w");
  files.open("/dev/tty1", "w");
}

async function main(format: string, path: string): Promise<void> {
  const complaints: string[] = [];
  const { FS, NODEFS, callMain } = await loadSevenZip({
    wasmBinary: new Uint8Array(wasm).buffer,
    noFSInit: true,
    printErr: (line) => complaints.push(line),
  });
  openStandardStreams(FS);
  FS.mkdir("/input");
  FS.mount(NODEFS, { root: dirname(path) }, "/input");
  // To stdout, with no wildcards in the name.
  callMain(["x", "-so", "-spd", `-t${format}`, `/input/${basename(path)}`]);
  const report = complaints.join("\n");
  // `bzip2` ignores trailing data; the other formats' tools do not.
  if (format === "bzip2" && TRAILING_DATA.test(report)) process.exitCode = 0;
  if (process.exitCode) console.error(CAUSES.find(([pattern]) => pattern.test(report))?.[1] ?? report);
}

void main(process.argv[2], realpathSync(process.argv[3]));
