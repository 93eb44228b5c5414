// String formatting with `%` and with `format`.

import { fail } from "../errors.ts";
import type { Dict } from "../values/dict.ts";
import { asDouble, Float, formatFixed, formatFloat, formatScientific, intFromDouble } from "../values/numbers.ts";
import { isInt, type Value } from "../values/object.ts";
import { describeValue, repr, str } from "../values/repr.ts";
import { Tuple } from "../values/sequences.ts";

export function formatPercent(template: string, operand: Value): string {
  const values = operand instanceof Tuple ? operand.items : [operand];
  let text = "";
  let used = 0;
  let from = 0;
  for (let at = template.indexOf("%"); at >= 0; at = template.indexOf("%", from)) {
    const letter = template[at + 1] ?? fail("the format string ends in the middle of a `%` conversion");
    text += template.slice(from, at);
    from = at + 2;
    if (letter === "%") text += "%";
    else if (used < values.length) text += convert(letter, values[used++]);
    else fail("not enough arguments for the format string");
  }
  if (used < values.length) fail("too many arguments for the format string");
  return text + template.slice(from);
}

export function convert(letter: string, value: Value): string {
  const failNotNumber = (): never => fail(`\`%${letter}\` needs a number, but got ${describeValue(value)}`);
  switch (letter) {
    case "s":
      return str(value);
    case "r":
      return repr(value);
    case "d":
      return `${value instanceof Float ? intFromDouble(value.value) : isInt(value) ? value : failNotNumber()}`;
    case "o":
    case "x":
    case "X": {
      if (!isInt(value)) fail(`\`%${letter}\` needs an integer, but got ${describeValue(value)}`);
      const digits = value.toString(letter === "o" ? 8 : 16);
      return letter === "X" ? digits.toUpperCase() : digits;
    }
    case "f":
    case "F":
      return formatFixed(asDouble(value) ?? failNotNumber());
    case "e":
    case "E":
      return formatScientific(asDouble(value) ?? failNotNumber()).replace("e", letter);
    case "g":
    case "G":
      return formatFloat(asDouble(value) ?? failNotNumber()).replace("e", letter === "G" ? "E" : "e");
    default:
      return fail(`\`%${letter}\` is not a conversion`, {
        remedy: "use one of %s %r %d %o %x %X %e %f %g, without flags or a width, and %% for a percent sign",
      });
  }
}

/** A `{…}` of a template: the position or the name of its argument. */
export interface Field {
  readonly key: number | string;
  readonly conversion: "str" | "repr";
}

/** The parts of a template for `format`, or what is wrong with it. */
export function parseTemplate(template: string): (string | Field)[] | { readonly problem: string } {
  const parts: (string | Field)[] = [];
  let automatic = 0;
  let isManual = false;
  for (const [token, inside] of template.matchAll(/[^{}]+|\{\{|\}\}|\{([^{}]*)\}|[{}]/g)) {
    if (token === "{" || token === "}") return { problem: `the format string has an unmatched \`${token}\`` };
    if (inside === undefined) {
      parts.push(token === "{{" || token === "}}" ? token[0] : token);
      continue;
    }
    const [, name, letter] = /^([^!.,[\]:]*)(?:!([rs]))?$/.exec(inside) ?? [];
    if (name === undefined)
      return { problem: `\`${token}\` is not a field: it can hold a name or a number, and \`!s\` or \`!r\`` };
    const isNumber = /^\d+$/.test(name);
    isManual ||= isNumber;
    parts.push({
      key: name === "" ? automatic++ : isNumber ? Number(name) : name,
      conversion: letter === "r" ? "repr" : "str",
    });
    if (isManual && automatic > 0) return { problem: "the format string cannot mix `{}` with numbered fields" };
  }
  return parts;
}

const MAX_CACHED_TEMPLATES = 1000;
const templates = new Map<string, (string | Field)[]>();

export function formatBraces(template: string, positional: readonly Value[], named: Dict<string>): string {
  let parts = templates.get(template);
  if (!parts) {
    const parsed = parseTemplate(template);
    if ("problem" in parsed) fail(parsed.problem);
    if (templates.size >= MAX_CACHED_TEMPLATES) templates.clear();
    parts = parsed;
    templates.set(template, parts);
  }
  let text = "";
  for (const part of parts) {
    if (typeof part === "string") {
      text += part;
      continue;
    }
    const value = typeof part.key === "number" ? positional[part.key] : named.get(part.key);
    if (value === undefined) fail(`the format string needs the argument \`${part.key}\`, which was not given`);
    text += part.conversion === "str" ? str(value) : repr(value);
  }
  return text;
}
