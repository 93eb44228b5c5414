// Replaces `@FILE` arguments by what the file says, as GCC and Clang read it.

const MAX_DEPTH = 16;
const WORD = /(?:\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[^ \t\r\n\\])+/gs;
const QUOTED = /\\(.)|"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'/gs;

/** Unlike in a shell, a backslash escapes inside single quotes too. */
export function splitResponseFile(text: string): string[] {
  return (text.match(WORD) ?? []).map((word) =>
    word.replace(QUOTED, (_, escaped, double, single) => escaped ?? (double ?? single).replace(/\\(.)/gs, "$1")),
  );
}

/** An argument whose file `read` cannot find stays as it is. */
export function expandResponseFiles(
  args: readonly string[],
  read: (path: string) => readonly string[] | undefined,
  depth = 0,
): string[] {
  return args.flatMap((arg) => {
    const words = arg.startsWith("@") && depth < MAX_DEPTH ? read(arg.slice(1)) : undefined;
    return words ? expandResponseFiles(words, read, depth + 1) : arg;
  });
}
