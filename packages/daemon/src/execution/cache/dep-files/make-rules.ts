// Reads the dep files that compilers write with `-MD`, which are rules in Make's syntax.

const RULE = /^((?:\\.|[^\\\n])*?):(?:[ \t]|$)(.*)/;
const WORD = /(?:\\[ \t]|[^ \t])+/g;

/** The prerequisites of all the rules. A line without `target: ` has none. */
export function prerequisitesIn(text: string): string[] {
  return text
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)
    .flatMap((line) => RULE.exec(line)?.[2].match(WORD) ?? [])
    .map((word) => word.replace(/\\([ \t#:])|\$(\$)/g, "$1$2"));
}
