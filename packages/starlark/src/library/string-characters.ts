// The methods of strings that depend on classes of characters: case, white space and the `is…` tests.

import { p } from "../calls/params.ts";
import { workOnText } from "../limits.ts";
import type { NativeType } from "../types/native-type.ts";
import { t } from "../types/standard.ts";

const SPACE = /\p{White_Space}/u;
const UPPER = /\p{Uppercase}/u;
const LOWER = /\p{Lowercase}/u;
const NOT_ASCII = /[^ -~]/;
const WORD = /\p{Alphabetic}+/gu;

export function isSpace(code: number): boolean {
  return code < 128 ? code === 32 || (code >= 9 && code <= 13) : SPACE.test(String.fromCodePoint(code));
}

function capitalize(text: string): string {
  if (!NOT_ASCII.test(text)) return text.charAt(0).toUpperCase() + text.slice(1).toLowerCase();
  const [first = "", ...rest] = text;
  return first.toUpperCase() + rest.map((character) => character.toLowerCase()).join("");
}

function isTitle(text: string): boolean {
  const words = text.match(WORD);
  return words?.every(([first, ...rest]) => !LOWER.test(first) && !UPPER.test(rest.join(""))) ?? false;
}

function strip(text: string, characters: string | undefined, left: boolean, right: boolean): string {
  /** The length of the character at `at` if it is to be stripped, or else 0. */
  const strippable = (at: number): number => {
    const code = text.codePointAt(at) ?? 0;
    if (characters !== undefined) workOnText(characters);
    const matches = characters === undefined ? isSpace(code) : characters.includes(String.fromCodePoint(code));
    return matches ? (code > 0xffff ? 2 : 1) : 0;
  };
  let from = 0;
  let to = text.length;
  for (let length = 1; left && length > 0 && from < to; from += length) length = strippable(from);
  for (let length = 1; right && length > 0 && from < to; to -= length) {
    length = strippable(to > 1 && (text.codePointAt(to - 2) ?? 0) > 0xffff ? to - 2 : to - 1);
  }
  return text.slice(from, to);
}

const CONVERSIONS: readonly [string, string, (text: string) => string][] = [
  ["lower", "in lower case", (text) => text.toLowerCase()],
  ["upper", "in upper case", (text) => text.toUpperCase()],
  ["capitalize", "with the first character in upper case and the rest in lower case", capitalize],
  ["title", "with each word capitalized", (text) => text.replace(WORD, capitalize)],
];

const TESTS: readonly [string, string, (text: string) => boolean][] = [
  ["isalnum", "is all letters and digits", (text) => text !== "" && !/[^\p{Alphabetic}\p{N}]/u.test(text)],
  ["isalpha", "is all letters", (text) => text !== "" && !/\P{Alphabetic}/u.test(text)],
  ["isdigit", "is all digits", (text) => text !== "" && !/\P{N}/u.test(text)],
  ["isspace", "is all white space", (text) => text !== "" && !/\P{White_Space}/u.test(text)],
  ["islower", "has lower-case letters and no upper-case ones", (text) => LOWER.test(text) && !UPPER.test(text)],
  ["isupper", "has upper-case letters and no lower-case ones", (text) => UPPER.test(text) && !LOWER.test(text)],
  ["istitle", "has words, and each is capitalized", isTitle],
];

export function declareCharacterMethods(type: NativeType<string>): void {
  for (const [name, how, convert] of CONVERSIONS)
    type.method({ name, doc: `A copy ${how}.`, returns: t.string }, convert);
  for (const [name, what, test] of TESTS)
    type.method({ name, doc: `Whether it ${what}. False when empty.`, returns: t.bool }, test);
  for (const [name, where] of [
    ["strip", "both ends"],
    ["lstrip", "the start"],
    ["rstrip", "the end"],
  ]) {
    const doc = `A copy without white space, or without any of \`characters\`, at ${where}.`;
    const params = { characters: p.positional(t.string).optional() };
    type.method({ name, doc, params, returns: t.string }, (self, { characters }) =>
      strip(self, characters, name !== "rstrip", name !== "lstrip"),
    );
  }
}
