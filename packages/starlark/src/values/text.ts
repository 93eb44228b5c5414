// Strings as sequences of code points, on top of JavaScript's UTF-16.

import { checkStringLength, spend } from "../limits.ts";

const SURROGATE = /[\ud800-\udfff]/;
const SHORT = 12;

/** Whether offsets in code points are also offsets in UTF-16 units. */
export function isNarrow(text: string): boolean {
  if (text.length > SHORT) {
    spend(text.length);
    return !SURROGATE.test(text);
  }
  for (let at = 0; at < text.length; at++) if ((text.charCodeAt(at) & 0xf800) === 0xd800) return false;
  return true;
}

export function codePointLength(text: string): number {
  if (isNarrow(text)) return text.length;
  let length = 0;
  for (let at = 0; at < text.length; at += unitsAt(text, at)) length++;
  return length;
}

/** The UTF-16 offset of code point number `index`. */
export function unitOffset(text: string, index: number): number {
  let at = 0;
  for (let seen = 0; seen < index && at < text.length; seen++) at += unitsAt(text, at);
  return at;
}

function unitsAt(text: string, at: number): number {
  return (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
}

/** As `startsWith` at an offset, whose fixed cost is more than that of a short loop. */
export function isAt(text: string, part: string, offset: number): boolean {
  if (offset < 0 || offset + part.length > text.length) return false;
  if (part.length > SHORT) return text.startsWith(part, offset);
  for (let at = part.length - 1; at >= 0; at--) if (text.charCodeAt(offset + at) !== part.charCodeAt(at)) return false;
  return true;
}

/** As `lastIndexOf`, which V8 does not inline. */
export function lastOffset(text: string, needle: string, from: number): number {
  if (needle.length !== 1) return text.lastIndexOf(needle, from);
  const code = needle.charCodeAt(0);
  let at = Math.min(from, text.length - 1);
  while (at >= 0 && text.charCodeAt(at) !== code) at--;
  return at;
}

export function repeatString(text: string, times: number): string {
  if (times <= 0 || text === "") return "";
  checkStringLength(text.length * times);
  return text.repeat(times);
}

/** Orders by code point, which is also the order of the UTF-8 bytes. */
export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    const left = a.charCodeAt(at);
    const right = b.charCodeAt(at);
    if (left === right) continue;
    return left < 0xd800 || right < 0xd800 ? left - right : surrogatesLast(left) - surrogatesLast(right);
  }
  return a.length - b.length;
}

function surrogatesLast(unit: number): number {
  return unit < 0xe000 ? unit + 0x10000 : unit;
}

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;
const ESCAPED = /["\\\x7f-\xff]|[^ \p{Alphabetic}\p{N}!-~]|[\u{10000}-\u{10ffff}]/gu;
const SHORT_ESCAPES = new Map([
  ['"', '\\"'],
  ["\\", "\\\\"],
  ["\n", "\\n"],
  ["\r", "\\r"],
  ["\t", "\\t"],
]);

/** The string as a Starlark literal. */
export function quote(text: string): string {
  return `"${NEEDS_ESCAPE.test(text) ? text.replace(ESCAPED, escapeCharacter) : text}"`;
}

export function escapeCharacter(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  const hex = (width: number): string => code.toString(16).padStart(width, "0");
  return (
    SHORT_ESCAPES.get(character) ?? (code < 0x100 ? `\\x${hex(2)}` : code < 0x10000 ? `\\u${hex(4)}` : `\\U${hex(8)}`)
  );
}
