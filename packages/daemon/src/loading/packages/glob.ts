// `glob()`: reads only the directories that its patterns can reach.

import { UserError } from "@bk/diagnostics";
import { compareText, isForwardPath, joinPath } from "../../project/paths.ts";

/** The part of a directory that belongs to the package. Nothing for a directory that is another package. */
type ReadDirectory = (
  path: string,
) => { readonly files: readonly string[]; readonly directories: readonly string[] } | undefined;

/** One part of a pattern, with the rest of it. */
interface Step {
  readonly test: NameTest;
  /** `**`. */
  readonly repeats: boolean;
  readonly next: Step | undefined;
}

const isVisible: NameTest = (name) => !name.startsWith(".");

/** The matching files, sorted. With `seesHidden`, wildcards match the dot that starts a name. */
export function glob(
  include: readonly string[],
  exclude: readonly string[],
  read: ReadDirectory,
  seesHidden = false,
): string[] {
  const found: string[] = [];
  const pending = [
    {
      path: "",
      // As in Buck2, an included pattern without `*` is a plain path, even if it has a `?` or a `[`.
      wanted: expand(include.map((pattern) => compile(pattern, !pattern.includes("*"), seesHidden))),
      unwanted: expand(exclude.map((pattern) => compile(pattern, false, seesHidden))),
    },
  ];
  for (const { path, wanted, unwanted } of pending) {
    const directory = wanted.length === 0 ? undefined : read(path);
    if (directory === undefined) continue;
    for (const name of directory.files) {
      if (accepts(wanted, name) && !accepts(unwanted, name)) found.push(joinPath(path, name));
    }
    for (const name of directory.directories) {
      pending.push({ path: joinPath(path, name), wanted: enter(wanted, name), unwanted: enter(unwanted, name) });
    }
  }
  return found.sort(compareText);
}

function accepts(steps: readonly Step[], file: string): boolean {
  return steps.some(({ next, test }) => next === undefined && test(file));
}

function enter(steps: readonly Step[], directory: string): Step[] {
  const continuing = steps.filter(({ next, repeats, test }) => (repeats || next) && test(directory));
  return expand(continuing.map((step) => (step.repeats ? step : step.next)));
}

/** Adds the steps that follow a `**`, which can match no directory at all. */
function expand(steps: readonly (Step | undefined)[]): Step[] {
  const all = new Set<Step>();
  for (let step of steps) {
    for (; step !== undefined; step = step.repeats ? step.next : undefined) all.add(step);
  }
  return [...all];
}

function compile(pattern: string, literal: boolean, seesHidden: boolean): Step | undefined {
  try {
    if (!isForwardPath(pattern)) {
      throw new UserError("it must be a path below the package, with no `.`, `..` or empty part");
    }
    return pattern.split("/").reduceRight<Step | undefined>((next, part) => {
      if (part === "**") return { test: seesHidden ? () => true : isVisible, repeats: true, next };
      if (part.includes("**")) throw new UserError("`**` must be a whole part of the path, as in `src/**/*.c`");
      return { test: literal ? (name) => name === part : compileFileWildcard(part, seesHidden), repeats: false, next };
    }, undefined);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw error.with({ message: `\`${pattern}\` is not a glob pattern: ${error.message}` });
  }
}

// Matches one name against a pattern with `*`, `?` and `[…]`, in time that no pattern can blow up.

const STAR = Symbol("*");

/** A character, a test of one character, or any run of characters. */
type Token = string | ((character: string) => boolean) | typeof STAR;

type NameTest = (name: string) => boolean;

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
