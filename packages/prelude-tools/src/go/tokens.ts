// Splits Go source into just enough tokens to find its imports, directives and tests. The compiler judges the rest.

export interface GoToken {
  readonly text: string;
  readonly line: number;
}

const TOKEN =
  /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"[^"\\\n]*(?:\\[^\n][^"\\\n]*)*"|`[^`]*`|'(?:\\[^\n][^'\n]{0,8}|[^'\\\n])'|[\p{L}\p{N}_]+|\S/gu;

export function* tokensOf(source: string): Generator<GoToken, undefined> {
  let line = 1;
  let lineEnd = source.indexOf("\n");
  for (const { 0: text, index } of source.matchAll(TOKEN)) {
    for (; lineEnd >= 0 && lineEnd < index; line++) lineEnd = source.indexOf("\n", lineEnd + 1);
    yield { text, line };
  }
}

export function isComment({ text }: GoToken): boolean {
  return text.startsWith("//") || text.startsWith("/*");
}

export function lastLineOf({ text, line }: GoToken): number {
  return line + text.split("\n").length - 1;
}

/** The comments at the end of `tokens` that stand together, with no blank line among them. */
export function lastCommentGroup(tokens: readonly GoToken[]): GoToken[] {
  const end = tokens.findLastIndex(isComment) + 1;
  const followsCode = (at: number): boolean =>
    at > 0 && !isComment(tokens[at - 1]) && lastLineOf(tokens[at - 1]) === tokens[at].line;
  const joins = (at: number): boolean =>
    isComment(tokens[at - 1]) && lastLineOf(tokens[at - 1]) + 1 >= tokens[at].line && !followsCode(at - 1);
  let start = Math.max(end - 1, 0);
  while (start > 0 && joins(start)) start--;
  return tokens.slice(start, end);
}

/** As Go's documentation reads them: without markers, directives, spaces at the ends of lines or repeated blank lines. */
export function textOfComments(comments: readonly GoToken[]): string {
  const lines = comments
    .filter(({ text }) => !/^\/\/(line |extern |export |[a-z0-9]+:[a-z0-9])/.test(text))
    .flatMap(({ text }) => (text.startsWith("//") ? text.replace(/^\/\/ ?/, "") : text.slice(2, -2).split("\n")));
  return lines
    .map((line) => `${line.trimEnd()}\n`)
    .join("")
    .replace(/\n{3,}/g, "\n\n");
}

/** The value of a string literal. The word itself if it is none. */
export function unquote(word: string): string {
  if (!word.startsWith('"')) return word.replace(/^`(.*)`$/s, "$1");
  try {
    return JSON.parse(word.replace(/\\x/g, "\\u00"));
  } catch {
    return word;
  }
}
