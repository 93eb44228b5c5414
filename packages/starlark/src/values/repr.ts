// Values as text: `str`, `repr` and the indented form of `pprint`.

import { checkValueNesting } from "../limits.ts";
import { isObject, type ReprParts, type StarlarkObject, typeName, type Value } from "./object.ts";
import { quote } from "./text.ts";

const MAX_BRIEF_LENGTH = 120;

/** The containers being printed, outermost first. */
const open: StarlarkObject[] = [];

export function str(value: Value): string {
  if (typeof value === "string") return value;
  return isObject(value) && value.str ? value.str() : repr(value);
}

export function repr(value: Value): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return `${value}`;
  if (value === null) return "None";
  if (value.repr) return value.repr();
  return value.reprParts ? reprOfParts(value, value.reprParts()) : `<${typeName(value)}>`;
}

export function reprOfParts(value: StarlarkObject, parts: ReprParts): string {
  return printContainer(value, parts, onOneLine);
}

/** Like `repr`, with each item of a container of several on a line of its own. */
export function prettyRepr(value: Value): string {
  return isObject(value) && value.reprParts ? printContainer(value, value.reprParts(), indented) : repr(value);
}

/** A value and its type, short enough for an error message. */
export function describeValue(value: Value): string {
  return `\`${briefRepr(value)}\` of type \`${typeName(value)}\``;
}

export function briefRepr(value: Value): string {
  const text = repr(value);
  return text.length <= MAX_BRIEF_LENGTH ? text : `${[...text.slice(0, MAX_BRIEF_LENGTH)].slice(0, -1).join("")}…`;
}

function printContainer(value: StarlarkObject, parts: ReprParts, print: (parts: ReprParts) => string): string {
  if (open.includes(value)) return `${parts.open}...${parts.close}`;
  try {
    checkValueNesting(open.push(value));
    return print(parts);
  } finally {
    open.pop();
  }
}

function onOneLine({ open, close, items, labels }: ReprParts): string {
  let text = open;
  for (let at = 0; at < items.length; at++) text += (at > 0 ? ", " : "") + (labels?.[at] ?? "") + repr(items[at]);
  return text + close;
}

function indented({ open, close, items, labels }: ReprParts): string {
  const lines = items.map((item, at) => (labels?.[at] ?? "") + prettyRepr(item));
  if (lines.length <= 1) return lines.length === 0 ? open + close : `${open} ${lines[0]} ${close}`;
  return `${open}\n  ${lines.join(",\n").replaceAll("\n", "\n  ")}\n${close}`;
}
