// Matches one name against a pattern with `*`, `?` and `[…]`, in time that no pattern can blow up.

import { UserError } from "@bk/diagnostics";

const STAR = Symbol("*");

/** A character, a test of one character, or any run of characters. */
type Token = string | ((character: string) => boolean) | typeof STAR;

export type NameTest = (name: string) => boolean;

/** Only `*` is special. */
export function compileStars(pattern: string): NameTest {
  const tokens = Array.from(pattern, (character): Token => (character === "*" ? STAR : character));
  return (name) => matches(tokens, name);
}

/** As in Buck2, ASCII letters match in either case, and no wildcard matches the dot that starts a hidden name. */
export function compileFileWildcard(pattern: string, seesHidden = false): NameTest {
  const tokens = tokenize(foldCase(pattern));
  const start = tokens[0] === STAR ? 1 : 0;
  const forHiddenNames = tokens[start] === "." ? tokens.slice(start) : undefined;
  return (name) => {
    const applicable = name.startsWith(".") && !seesHidden ? forHiddenNames : tokens;
    return applicable !== undefined && matches(applicable, foldCase(name));
  };
}

function foldCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function tokenize(pattern: string): Token[] {
  return Array.from(pattern.matchAll(/\[(!?)(.[^\]]*)\]|./gsu), ([text, negated, members]): Token => {
    if (members !== undefined) return characterClass(members, negated !== "");
    if (text === "[") throw new UserError("a `[` is not closed");
    if (text === "?") return () => true;
    return text === "*" ? STAR : text;
  });
}

function characterClass(members: string, negated: boolean): Token {
  const ranges = Array.from(members.matchAll(/(.)(?:-(.))?/gsu), ([, low, high = low]) => [low, high]);
  return (character) => negated !== ranges.some(([low, high]) => low <= character && character <= high);
}

/** On a mismatch only the latest star takes one more character: earlier ones never need to. */
function matches(tokens: readonly Token[], name: string): boolean {
  const characters = /[\ud800-\udfff]/.test(name) ? [...name] : name;
  let next = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let position = 0; position < characters.length; ) {
    const token: Token | undefined = tokens[next];
    if (token === STAR) {
      afterStar = ++next;
      starEnd = position;
    } else if (typeof token === "function" ? token(characters[position]) : token === characters[position]) {
      next++;
      position++;
    } else if (afterStar >= 0) {
      next = afterStar;
      position = ++starEnd;
    } else {
      return false;
    }
  }
  while (tokens[next] === STAR) next++;
  return next === tokens.length;
}
