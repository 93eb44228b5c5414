// Finds the functions of a `_test.go` file that `go test` would run.

import { isComment, lastCommentGroup, type Token, textOfComments } from "./tokens.ts";

export interface TestFunction {
  readonly kind: "Test" | "Benchmark" | "Fuzz" | "Example" | "Main";
  readonly name: string;
  readonly line: number;
  /** What an example must print. */
  readonly output?: string;
  readonly unordered?: boolean;
}

const NAME = /^(Test|Benchmark|Fuzz|Example)(?!\p{Ll})/u;
const EXPECTED = /^\s*(unordered )?output: *\n?/i;

export function testFunctions(tokens: readonly Token[]): TestFunction[] {
  const found: TestFunction[] = [];
  let depth = 0;
  let start = -1;
  for (const [at, { text }] of tokens.entries()) {
    if (text === "func" && depth === 0 && NAME.test(tokens[at + 1]?.text ?? "")) start = at + 1;
    if (text === "{") depth++;
    if (text !== "}" || --depth > 0 || start < 0) continue;
    found.push(...describe(tokens.slice(start, at)));
    start = -1;
  }
  return found;
}

/** `tokens` go from the function's name to the end of its body. */
function describe(tokens: readonly Token[]): TestFunction[] {
  const [{ text: name, line }] = tokens;
  const kind = NAME.exec(name)?.[1] as TestFunction["kind"];
  const opening = tokens.findIndex(({ text }) => text === "{");
  const signature = tokens
    .slice(1, opening)
    .flatMap((token) => (isComment(token) ? [] : token.text))
    .join("");
  if (name === "TestMain" && !/[.*]T,?\)$/.test(signature)) return [{ kind: "Main", name, line }];
  if (kind !== "Example") return [{ kind, name, line }];
  const comment = textOfComments(lastCommentGroup(tokens.slice(opening)));
  const expected = EXPECTED.exec(comment);
  // An example that names no output is only compiled.
  if (!expected || signature !== "()") return [];
  return [{ kind, name, line, output: comment.slice(expected[0].length), unordered: expected[1] !== undefined }];
}
