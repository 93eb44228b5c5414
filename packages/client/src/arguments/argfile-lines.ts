// Turns the lines of an argument file into arguments, forgiving what people type out of habit from the shell.

import type { Diagnostic, Place } from "@bk/diagnostics";

export interface Word {
  readonly text: string;
  /** Absent for the command line itself. */
  readonly place?: Place;
}

const FLAG_NAME = /^--?[\w-]+$/;
const FLAG_AND_VALUE = /^\s*(--?[a-zA-Z][\w-]*)\s+([^\s#].*)$/s;
/** Around a flag's name, an argument file or a label, nobody means a space, a comment or quotes. */
const PLAIN = /^(--?[\w-]+|@\S+|(--[\w-]+=)?([\w@.-]*\/\/|:)[^\s"']*)$/;
const TRAILING_COMMENT = /\s+(#|--#).*$/s;
const QUOTED = /^(["'])((?:(?!\1).)*)\1$/s;

const STRAY_TEXT = [
  [TRAILING_COMMENT, "a comment", "move the comment to a line of its own"],
  [/^([^\s=(]+=){0,2}\s*["'“‘].*["'”’]\s*$/s, "quotes", "write it without them: a line is one argument"],
  [/^\s|\s$|^([^\s=(]+=){1,2}\s|^[^\s=(]+(=[^\s=(]+)?\s+=\s/, "a stray space", "remove the space"],
] as const;

/** What may be meant as it stands is kept, as in Buck2, and goes to `warn`. */
export function wordsOfLines(text: string, file: string, warn: (warning: Diagnostic) => void): Word[] {
  const words: Word[] = [];
  let isForProgram = false;
  for (const [index, excerpt] of text.split(/\r\n?|\n/).entries()) {
    const place = { file, line: index + 1, excerpt };
    const mayBeValue = FLAG_NAME.test(words.at(-1)?.text ?? "") && /^#[^\s#]\S*$/.test(excerpt);
    if (excerpt.trim() === "") continue;
    if (isForProgram) words.push({ text: FLAG_NAME.test(excerpt.trim()) ? excerpt.trim() : excerpt, place });
    else if (mayBeValue || !/^\s*(--)?#/.test(excerpt)) {
      for (const part of split(excerpt)) {
        const word = tidy(part);
        const [, found, remedy] = STRAY_TEXT.find(([pattern]) => pattern.test(word)) ?? [];
        const message = `this argument has ${found}, which bk takes as part of it`;
        // The line is not shown, since it may hold a credential.
        if (found) warn({ severity: "warning", message, remedy, place: { file, line: place.line } });
        words.push({ text: word, place });
        isForProgram ||= word === "--";
      }
    }
  }
  return words;
}

/** `-c a.b=c` is two arguments. */
function split(line: string): string[] {
  const [, flag, value] = FLAG_AND_VALUE.exec(line) ?? [];
  return flag === undefined || value.startsWith("--#") ? [line] : [flag, ...split(value)];
}

function tidy(word: string): string {
  const bare = word.replace(TRAILING_COMMENT, "").trim().replace(QUOTED, "$2");
  if (PLAIN.test(bare)) return bare;
  return /^\s+[-@]/.test(word) ? word.trimStart() : word;
}
