// Splits the text of an `attrs.arg` into plain text and `$(macros)`.

import { UserError } from "@bk/diagnostics";

export interface MacroCall {
  readonly name: string;
  readonly args: readonly string[];
  /** Written `$(@name …)`. */
  readonly toFile: boolean;
}

const ESCAPE_REMEDY = "for a `$(` that is no macro, write `\\$(`, which is `\\\\$(` in a Starlark string";

export function parseMacros(text: string): (string | MacroCall)[] {
  if (!text.includes("$(")) return [text];
  const parts: (string | MacroCall)[] = [];
  // A `\` or a `$` takes the character after it along, so that neither `$$(` nor `\\` starts anything.
  const special = /\\?\$[^\\]?|\\.?/gs;
  let plain = "";
  let copied = 0;
  for (let match = special.exec(text); match !== null; match = special.exec(text)) {
    if (match[0] === "\\$(") {
      plain += text.slice(copied, match.index);
      copied = match.index + 1;
      special.lastIndex = afterClosingParenthesis(text, special.lastIndex);
    } else if (match[0] === "$(") {
      plain += text.slice(copied, match.index);
      if (plain !== "") parts.push(plain);
      plain = "";
      const reader = new MacroReader(text, match.index);
      parts.push(reader.read());
      copied = special.lastIndex = reader.position;
    }
  }
  plain += text.slice(copied);
  if (plain !== "") parts.push(plain);
  return parts;
}

function afterClosingParenthesis(text: string, start: number): number {
  let position = start;
  for (let depth = 1; depth > 0 && position < text.length; position++) {
    if (text[position] === "(") depth++;
    else if (text[position] === ")") depth--;
  }
  return position;
}

const SPACE = /[ \t\n\f\r]/;
const SHOWN_LENGTH = 60;

class MacroReader {
  position: number;

  constructor(
    private readonly text: string,
    private readonly start: number,
  ) {
    this.position = start + "$(".length;
  }

  read(): MacroCall {
    const toFile = this.peek() === "@";
    if (toFile) this.position++;
    let name = "";
    while (this.peek() !== ")" && !SPACE.test(this.peek())) name += this.text[this.position++];
    if (!/^[\w-]+$/.test(name)) this.fail("does not start with a name of letters, digits, `_` and `-`");
    const args: string[] = [];
    for (;;) {
      while (SPACE.test(this.peek())) this.position++;
      if (this.peek() === ")") break;
      args.push(this.peek() === '"' || this.peek() === "'" ? this.quoted() : this.unquoted());
    }
    this.position++;
    return { name, args, toFile };
  }

  private quoted(): string {
    const quote = this.text[this.position++];
    let value = "";
    while (this.peek(quote) !== quote) value += this.take();
    this.position++;
    return value;
  }

  /** Spaces inside parentheses do not end it, so that a query needs no quotes. */
  private unquoted(): string {
    let value = "";
    for (let depth = 0; depth > 0 || (this.peek() !== ")" && !SPACE.test(this.peek())); value += this.take()) {
      if (this.peek() === "(") depth++;
      else if (this.peek() === ")") depth--;
    }
    return value;
  }

  private take(): string {
    if (this.peek() === "\\") this.position++;
    const character = this.peek();
    this.position++;
    return character;
  }

  private peek(awaited = ")"): string {
    return this.text[this.position] ?? this.fail(`has no closing \`${awaited}\``);
  }

  private fail(problem: string): never {
    const rest = this.text.slice(this.start);
    const shown = rest.length > SHOWN_LENGTH ? `${rest.slice(0, SHOWN_LENGTH)}…` : rest;
    throw new UserError(`the macro at \`${shown}\` ${problem}`, { remedy: ESCAPE_REMEDY });
  }
}
