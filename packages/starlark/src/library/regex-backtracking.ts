// Runs the patterns that need backtracking on JavaScript's own engine, after translating their syntax.

import { type Context, createContext, Script } from "node:vm";
import { TransientUserError } from "@bk/diagnostics";
import { STEPS_BETWEEN_POLLS, work } from "../limits.ts";

export interface Match {
  readonly start: number;
  readonly end: number;
  group(key: string | number): string | undefined;
}

export interface RegexEngine {
  test(text: string): boolean;
  matches(text: string): Iterable<Match>;
}

const POSIX_CLASSES = new Map(
  Object.entries({
    alnum: "0-9A-Za-z",
    alpha: "A-Za-z",
    blank: " \\t",
    digit: "0-9",
    lower: "a-z",
    punct: "!-\\/:-@\\[-`{-~",
    space: "\\t-\\r ",
    upper: "A-Z",
    word: "\\w",
    xdigit: "0-9A-Fa-f",
  }),
);

const DIFFERENCES = /\\x\{\w+\}|\\[pP](?:\{[^}]*\}|\w)|\\.|\(\?P<|\(\?P=\w+\)|\[:\w+:\]|\{\d+(?:,\d*)?\}|[{}]/gsu;

function translate(token: string): string {
  if (token === "\\A") return "(?<![^])";
  if (token === "\\z") return "(?![^])";
  if (token === "(?P<") return "(?<";
  if (token === "{" || token === "}") return `\\${token}`;
  if (token.startsWith("(?P=")) return `\\k<${token.slice(4, -1)}>`;
  if (token.startsWith("[:")) return POSIX_CLASSES.get(token.slice(2, -2)) ?? token;
  if (token.startsWith("\\x{")) return `\\u${token.slice(2)}`;
  if (/^\\[pP]\w$/.test(token)) return `${token.slice(0, 2)}{${token[2]}}`;
  // JavaScript refuses a needless backslash before punctuation.
  return /^\\[^\dA-Za-z]$/u.test(token) ? `\\u{${token.codePointAt(1)?.toString(16)}}` : token;
}

const MAX_MATCH_SECONDS = 3;
/** A search of at most this many steps needs no timer, which costs far more than a usual match. */
const MAX_UNTIMED_STEPS = 1e8;

let timed: { readonly script: Script; readonly context: Context } | undefined;

/** Nothing else can interrupt JavaScript's engine. */
function withTimeLimit<T>(search: () => T): T {
  timed ??= { script: new Script("search()"), context: createContext() };
  timed.context.search = search;
  try {
    return timed.script.runInContext(timed.context, { timeout: MAX_MATCH_SECONDS * 1000 });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new TransientUserError(`a fancy regular expression may backtrack for at most ${MAX_MATCH_SECONDS} seconds`, {
      remedy: "look for a repetition inside another, such as `(a+)+`",
    });
  } finally {
    timed.context.search = undefined;
  }
}

export class BacktrackingEngine implements RegexEngine {
  /** In a text of length n, a search takes at most about `choices` × n ^ `degree` steps. */
  private readonly degree: number;
  private readonly choices: number;

  private constructor(private readonly compiled: RegExp) {
    const { source } = compiled;
    const count = (token: RegExp): number => source.match(token)?.length ?? 0;
    this.degree = 1 + count(/[*+{]/g);
    this.choices = /\)[*+{]/.test(source) ? Infinity : 2 ** count(/\||(?<!\()\?/g);
  }

  /** `undefined` if the pattern is malformed. */
  static compile(pattern: string): BacktrackingEngine | undefined {
    const [prefix, flags] = /^\(\?([ims]+)\)/.exec(pattern) ?? ["", ""];
    try {
      return new BacktrackingEngine(
        new RegExp(pattern.slice(prefix.length).replace(DIFFERENCES, translate), `gu${flags}`),
      );
    } catch {
      return undefined;
    }
  }

  test(text: string): boolean {
    return this.run(text, () => text.search(this.compiled) >= 0);
  }

  *matches(text: string): Iterable<Match> {
    for (const match of this.run(text, () => [...text.matchAll(this.compiled)])) {
      const group: Match["group"] = (key) => (typeof key === "number" ? match[key] : match.groups?.[key]);
      yield { start: match.index, end: match.index + match[0].length, group };
    }
  }

  private run<T>(text: string, search: () => T): T {
    const steps = this.choices * (text.length + 1) ** this.degree;
    work(Math.min(steps / 256, STEPS_BETWEEN_POLLS) | 0);
    return steps <= MAX_UNTIMED_STEPS ? search() : withTimeLimit(search);
  }
}
