// What the Go rules must know of a source file before they can compile it. It holds for every platform:
// `prelude/go/sources.bzl` chooses among the files. Derived targets carry it, and for other files an action finds it.

import { type BuildConstraint, parseConstraint, parseOlderConstraint, tagsInName } from "./constraints.ts";
import { type GoToken, isComment, lastCommentGroup, lastLineOf, textOfComments, tokensOf, unquote } from "./tokens.ts";

export interface Facts {
  /** When the file is part of its package. */
  readonly when: BuildConstraint;
  readonly package?: string;
  /** The line of each path. */
  readonly imports?: Readonly<Record<string, number>>;
  readonly embeds?: readonly Embed[];
  readonly cgo?: readonly CgoDirective[];
  /** It is assembly that includes more than Go's own headers. */
  readonly includes?: true;
  /** From `//go:debug`, as `NAME=VALUE`. */
  readonly debug?: readonly string[];
  readonly tests?: readonly TestFunction[];
  readonly problem?: readonly [line: number, message: string];
}

export interface Embed {
  readonly pattern: string;
  readonly line: number;
  /** A regular expression for each part of the pattern. */
  readonly parts: readonly string[];
  /** A regular expression for the paths of all the files that it embeds. */
  readonly files: string;
}

export interface CgoDirective {
  readonly when: BuildConstraint;
  /** Such as `CFLAGS` or `pkg-config`. */
  readonly verb: string;
  readonly words: readonly string[];
}

/** The files that Go takes for part of a package. */
export const SOURCE_NAME = /^[^._].*\.(go|s|S|sx|c|cc|cpp|cxx|m|h|hh|hpp|hxx|syso|f|F|for|f90|swig|swigcxx)$/s;

const OWN_INCLUDE = /^\s*#\s*include\s*"(?!(textflag|funcdata|go_asm)\.h")/m;

export function factsOf(name: string, read: () => string): Facts {
  const source = name.endsWith(".syso") ? "" : read().replace(/^\uFEFF|\r/g, "");
  const { header, packageName, imports, preambles } = readStart(source);
  const directive = header.find(({ text }) => /^\/\/go:build(\s|$)/.test(text));
  const written = directive
    ? parseConstraint(directive.text.slice("//go:build".length))
    : olderConstraint(header, source);
  if (directive && written === undefined)
    return { when: ["&&"], problem: [directive.line, `\`${directive.text}\` is not a valid constraint`] };
  const when: BuildConstraint = [
    "&&",
    ...tagsInName(name),
    ...(written ? [written] : []),
    ...("C" in imports ? ["cgo"] : []),
  ];
  if (!name.endsWith(".go"))
    return name.endsWith(".s") && OWN_INCLUDE.test(source) ? { when, includes: true } : { when };
  // Go ignores files of `package documentation`.
  if (packageName === "documentation") return { when: ["||"] };
  const isTest = name.endsWith("_test.go");
  const tokens = isTest || "embed" in imports ? [...tokensOf(source)] : [];
  return {
    when,
    package: packageName,
    imports,
    embeds: unlessEmpty("embed" in imports ? tokens.flatMap(embedsIn) : []),
    cgo: unlessEmpty(preambles.flatMap(cgoDirectives)),
    debug: unlessEmpty(header.flatMap(({ text }) => /^\/\/go:debug\s+(\S+)/.exec(text)?.[1] ?? [])),
    tests: unlessEmpty(isTest ? testFunctions(tokens) : []),
  };
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

interface Start {
  /** The comments before all else. */
  readonly header: readonly GoToken[];
  readonly packageName: string | undefined;
  readonly imports: Record<string, number>;
  /** The C code above each `import "C"`. */
  readonly preambles: readonly string[];
}

/** Reads no further than the imports. */
function readStart(source: string): Start {
  const tokens = tokensOf(source);
  let comments: GoToken[] = [];
  const next = (): GoToken => {
    comments = [];
    for (;;) {
      const token = tokens.next().value ?? { text: "", line: 0 };
      if (isComment(token)) comments.push(token);
      else if (token.text !== ";") return token;
    }
  };
  const commentAbove = ({ line }: GoToken): GoToken[] =>
    lastCommentGroup(comments).filter((_, __, group) => lastLineOf(group[group.length - 1]) + 1 === line);
  const hasClause = next().text === "package";
  const header = comments;
  const packageName = hasClause ? next().text : undefined;
  const imports = new Map<string, number>();
  const preambles: string[] = [];
  for (let keyword = next(); hasClause && keyword.text === "import"; keyword = next()) {
    const outer = commentAbove(keyword);
    let token = next();
    const isGroup = token.text === "(";
    if (isGroup) token = next();
    for (; token.text !== ")" && token.text !== ""; token = next()) {
      if (!/^["`]./.test(token.text)) continue;
      const [path, inner] = [unquote(token.text), commentAbove(token)];
      imports.set(path, token.line);
      if (path === "C") preambles.push(textOfComments(inner.length > 0 ? inner : outer));
      if (!isGroup) break;
    }
  }
  return { header, packageName, imports: Object.fromEntries(imports), preambles };
}

/** `// +build` lines count only if a blank line separates them from the package clause and its comment. */
function olderConstraint(header: readonly GoToken[], source: string): BuildConstraint | undefined {
  const found = header.flatMap(({ text, line }) => {
    const tags = /^\/\/\s*\+build\s+(.*\S)/.exec(text)?.[1];
    const after = tags ? source.split("\n").slice(line) : [];
    const isApart = after.find((each) => !/^\s*\/\//.test(each))?.trim() === "";
    return tags && isApart ? [parseOlderConstraint(tags)] : [];
  });
  return found.length > 0 ? ["&&", ...found] : undefined;
}

function embedsIn({ text, line }: GoToken): Embed[] {
  const words = /^\/\/go:embed\s(.*)/s.exec(text)?.[1].match(/"(?:\\.|[^"\\])*"|`[^`]*`|\S+/g) ?? [];
  return words.map(unquote).map((pattern) => {
    const parts = pattern.replace(/^all:/, "").split("/").map(globToRegex);
    const below = pattern.startsWith("all:") ? "(/.+)?" : "(/[^._/][^/]*)*";
    return { pattern, line, parts, files: `^${parts.join("/")}${below}$` };
  });
}

function globToRegex(glob: string): string {
  const literal = (character: string): string => character.replace(/[$()*+.?[\\\]^{|}]/, "\\$&");
  return glob.replace(/\\(.)|\[\^?[^\]\\[]+\]|./gsu, (piece, escaped: string | undefined) => {
    if (escaped !== undefined) return literal(escaped);
    if (piece === "*" || piece === "?") return piece === "*" ? "[^/]*" : "[^/]";
    return piece.startsWith("[") && piece.length > 1 ? piece : literal(piece);
  });
}

function cgoDirectives(preamble: string): CgoDirective[] {
  const lines = preamble.matchAll(/^[ \t]*#cgo[ \t]+(?:([^:\n]*\S)[ \t]+)?([\w-]+)[ \t]*:(.*)$/gm);
  return Array.from(lines, ([, tags, verb, rest]) => ({
    when: tags ? ((/[&|()]/.test(tags) ? parseConstraint(tags) : parseOlderConstraint(tags)) ?? ["||"]) : ["&&"],
    verb,
    words: (rest.match(/(?:\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\S)+/g) ?? []).map((word) =>
      word.replace(/\\(.)|(["'])((?:\\.|(?!\2).)*)\2/g, (_, one, __, many) => one ?? many.replace(/\\(.)/g, "$1")),
    ),
  }));
}

// Finds the functions of a `_test.go` file that `go test` would run.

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

function testFunctions(tokens: readonly GoToken[]): TestFunction[] {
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
function describe(tokens: readonly GoToken[]): TestFunction[] {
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
