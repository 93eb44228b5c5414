// The one place where the bytes of a user's file become text.

import { isUtf8 } from "node:buffer";
import { UserError } from "@bk/diagnostics";

const NEWLINE = 0x0a;

/** UTF-8, or UTF-16 behind a byte order mark. The mark is dropped; line ends stay as they are. */
export function decodeText(bytes: Buffer, file: string): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return decodeUtf16(bytes, "utf-16le", file);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return decodeUtf16(bytes, "utf-16be", file);
  const body = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
  if (isUtf8(body)) return body.toString();
  throw invalidUtf8(body, file);
}

function decodeUtf16(bytes: Buffer, encoding: string, file: string): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split("\n").length;
    throw new UserError(`\`${file}\` starts as UTF-16 but is not valid UTF-16`, {
      place: { file, line },
      remedy: "save the file as UTF-8",
    });
  }
}

function invalidUtf8(bytes: Buffer, file: string): UserError {
  // Decoding replaces what is invalid, so the first difference after a round trip lies in the first bad sequence.
  const repaired = Buffer.from(bytes.toString());
  let offset = 0;
  while (offset < bytes.length && bytes[offset] === repaired[offset]) offset++;
  while ((repaired[offset] & 0xc0) === 0x80 || offset === repaired.length) offset--;
  const lines = bytes.toString("utf8", 0, offset).split("\n");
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
  const lines = /^[^\n]*\r\n/.test(text) ? edited.replaceAll("\n", "\r\n") : edited;
  if (bytes[0] === 0xff) return Buffer.from(`\ufeff${lines}`, "utf16le");
  if (bytes[0] === 0xfe) return Buffer.from(`\ufeff${lines}`, "utf16le").swap16();
  return Buffer.from(bytes.toString("utf8", 0, 3) === "\ufeff" ? `\ufeff${lines}` : lines);
}
