// Values as text: `str`, `repr` and the indented form of `pprint`.

import { checkTextLength, workOnText } from "../limits.ts";
import { holdsValues, isObject, type ReprParts, type StarlarkObject, typeName, type Value } from "./object.ts";
import { quote } from "./text.ts";
import { countParts, descend } from "./walk.ts";

const MAX_BRIEF_LENGTH = 120;

/** The containers being printed, outermost first. */
const open: StarlarkObject[] = [];
/** How many characters of each value's text are needed. Text beyond that may be incomplete. */
let wanted = Infinity;

export function str(value: Value): string {
  if (typeof value === "string") return value;
  return isObject(value) && value.str ? value.str() : repr(value);
}

export function repr(value: Value): string {
  if (typeof value === "string") {
    workOnText(value);
    return quote(value.length > wanted ? value.slice(0, wanted) : value);
  }
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number") return `${value}`;
  if (typeof value === "bigint") return workOnText(`${value}`);
  if (value === null) return "None";
  return holdsValues(value) || value.reprParts ? descend(reprOfObject, value, wanted) : reprOfObject(value, wanted);
}

function reprOfObject(value: StarlarkObject, length: number): string {
  countParts(1);
  const text = value.repr?.() ?? (value.reprParts ? reprOfParts(value, value.reprParts()) : `<${typeName(value)}>`);
  checkTextLength(text.length);
  return text.length > length ? text.slice(0, length) : text;
}

export function reprOfParts(value: StarlarkObject, parts: ReprParts): string {
  return printContainer(value, parts, undefined);
}

/** Like `repr`, with each item of a container of several on a line of its own. */
export function prettyRepr(value: Value): string {
  return prettyAt(value, "\n");
}

/** `margin` starts a new line. */
function prettyAt(value: Value, margin: string): string {
  return isObject(value) && value.reprParts ? descend(prettyContainer, value, margin) : withMargin(repr(value), margin);
}

function prettyContainer(value: StarlarkObject, margin: string): string {
  return printContainer(value, value.reprParts?.() as ReprParts, margin);
}

function withMargin(text: string, margin: string): string {
  return text.includes("\n") ? text.replaceAll("\n", margin) : text;
}

/** A value and its type, short enough for an error message. */
export function describeValue(value: Value): string {
  return `\`${briefRepr(value)}\` of type \`${typeName(value)}\``;
}

/** A truncated `repr`, which stops early in a large value. */
export function briefRepr(value: Value): string {
  const outer = wanted;
  wanted = MAX_BRIEF_LENGTH + 1;
  try {
    const text = repr(value);
    return text.length <= MAX_BRIEF_LENGTH ? text : `${[...text.slice(0, MAX_BRIEF_LENGTH)].slice(0, -1).join("")}…`;
  } finally {
    wanted = outer;
  }
}

function printContainer(value: StarlarkObject, parts: ReprParts, margin: string | undefined): string {
  if (open.length > wanted || open.includes(value)) return `${parts.open}...${parts.close}`;
  try {
    open.push(value);
    countParts(Math.min(parts.items.length, wanted));
    return margin === undefined ? onOneLine(parts) : indented(parts, margin);
  } finally {
    open.pop();
  }
}

// Both add with `+`, which copies nothing, so a text that would be too long is refused before it takes any memory.

function onOneLine({ open, close, items, labels }: ReprParts): string {
  let text = open;
  for (let at = 0; at < items.length && text.length <= wanted; at++) {
    text += (at > 0 ? ", " : "") + (labels?.[at] ?? "") + repr(items[at]);
    checkTextLength(text.length);
  }
  return text + close;
}

function indented({ open, close, items, labels }: ReprParts, margin: string): string {
  if (items.length === 0) return open + close;
  const line = (at: number, inner: string): string =>
    withMargin(labels?.[at] ?? "", inner) + prettyAt(items[at], inner);
  if (items.length === 1) return `${open} ${line(0, margin)} ${close}`;
  const inner = `${margin}  `;
  let text = open;
  for (let at = 0; at < items.length; at++) {
    text += (at > 0 ? "," : "") + inner + line(at, inner);
    checkTextLength(text.length);
  }
  return text + margin + close;
}
