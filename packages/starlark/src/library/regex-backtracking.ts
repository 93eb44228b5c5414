// Runs the patterns that need backtracking on JavaScript's own engine, after translating their syntax.

export interface Match {
  readonly start: number;
  readonly end: number;
  group(key: string | number): string | undefined;
}

export interface Engine {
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

export class BacktrackingEngine implements Engine {
  private constructor(private readonly compiled: RegExp) {}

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
    return text.search(this.compiled) >= 0;
  }

  *matches(text: string): Iterable<Match> {
    for (const match of text.matchAll(this.compiled)) {
      const group: Match["group"] = (key) => (typeof key === "number" ? match[key] : match.groups?.[key]);
      yield { start: match.index, end: match.index + match[0].length, group };
    }
  }
}
