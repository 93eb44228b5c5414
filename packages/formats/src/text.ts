// The one place where the bytes of a user's file become text.

import { UserError } from "@bk/diagnostics";

const NEWLINE = 0x0a;
const ENCODINGS_BY_MARK = new Map([
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
]);

/** Windows PowerShell writes UTF-16, and says so with a byte order mark. */
export function markedEncoding(bytes: Buffer): string | undefined {
  return ENCODINGS_BY_MARK.get(bytes.toString("hex", 0, 2));
}

/** The mark is dropped; line ends stay as they are. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = markedEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw encoding ? invalidUtf16(bytes, encoding, file) : invalidUtf8(bytes, file);
  }
}

function invalidUtf16(bytes: Buffer, encoding: string, file: string): UserError {
  const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split("\n").length;
  return new UserError(`\`${file}\` starts as UTF-16 but is not valid UTF-16`, {
    place: { file, line },
    remedy: "save the file as UTF-8",
  });
}

function invalidUtf8(bytes: Buffer, file: string): UserError {
  // Decoding replaces what is invalid, so the first difference after a round trip lies in the first bad sequence.
  const repaired = Buffer.from(bytes.toString());
  let offset = 0;
  while (offset < bytes.length && bytes[offset] === repaired[offset]) offset++;
  while ((repaired[offset] & 0xc0) === 0x80 || offset === repaired.length) offset--;
  const lines = new TextDecoder().decode(bytes.subarray(0, offset)).split("\n");
  const before = lines[lines.length - 1];
  const end = bytes.indexOf(NEWLINE, offset);
  const excerpt = before + bytes.toString("utf8", offset, end < 0 ? bytes.length : end);
  return new UserError(`\`${file}\` is not valid UTF-8: byte 0x${bytes[offset].toString(16)} cannot stand here`, {
    place: { file, line: lines.length, column: [...before].length + 1, excerpt },
    remedy: "save the file as UTF-8",
  });
}

/** `edited`, whose lines end in `\n`, with the encoding, mark and line ends of a file whose `bytes` hold `text`. */
export function encodeLike(bytes: Buffer, text: string, edited: string): Buffer {
  const lineEnd = /\r?\n/.exec(text)?.[0] ?? (text.includes("\r") ? "\r" : "\n");
  const lines = edited.replaceAll("\n", lineEnd);
  if (bytes[0] === 0xff) return Buffer.from(`\ufeff${lines}`, "utf16le");
  if (bytes[0] === 0xfe) return Buffer.from(`\ufeff${lines}`, "utf16le").swap16();
  return Buffer.from(bytes.toString("utf8", 0, 3) === "\ufeff" ? `\ufeff${lines}` : lines);
}
