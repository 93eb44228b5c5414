// The constructor of strings, and their methods that search, split and join.

import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { checkCollectionLength, checkStringLength, checkTextLength, work, workOnText } from "../limits.ts";
import { clampBound } from "../runtime/collections.ts";
import { formatBraces } from "../runtime/format.ts";
import { stringType, t } from "../types/standard.ts";
import { elementsOf, type Int, StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { briefRepr, describeValue, str } from "../values/repr.ts";
import { List, Tuple } from "../values/sequences.ts";
import { codePointLength, isAt, isNarrow, lastOffset, unitOffset } from "../values/text.ts";
import { declareCharacterMethods, isSpace } from "./string-characters.ts";

const ITERATOR_INFO = typeInfo("iterator");

/** What `elems` and `codepoints` return: something to iterate over, and nothing more. */
export class ElementsView extends StarlarkObject {
  constructor(private readonly items: readonly Value[]) {
    super();
  }

  get type(): TypeInfo {
    return ITERATOR_INFO;
  }

  override elements(): readonly Value[] {
    return this.items;
  }

  override repr(): string {
    return "iterator";
  }
}

const text = p.positional(t.string);
const bound = p.positional(t.noneOr(t.bigInt)).default(null);
const search = { needle: text, start: bound, end: bound };
const strings = t.list(t.string);

/** `whole[start:end]`; `undefined` when the bounds cross, where not even an empty string is found. */
function within(whole: string, start: Int | null, end: Int | null): string | undefined {
  if (start === null && end === null) return whole;
  const length = codePointLength(whole);
  const from = clampBound(start, length, 1, true);
  const to = clampBound(end, length, 1, false);
  if (from > to || (start !== null && start > length)) return undefined;
  return length === whole.length ? whole.slice(from, to) : whole.slice(unitOffset(whole, from), unitOffset(whole, to));
}

function find(whole: string, needle: string, start: Int | null, end: Int | null, last: boolean): number {
  const part = within(whole, start, end);
  if (part === undefined) return -1;
  const at = last ? lastOffset(part, needle, part.length) : part.indexOf(needle);
  if (at < 0) return -1;
  const skipped = start === null ? 0 : clampBound(start, codePointLength(whole), 1, true);
  return skipped + (isNarrow(part) ? at : codePointLength(part.slice(0, at)));
}

/** Cuts at no more than `limit` separators. The empty separator is before and after every character. */
function splitAt(whole: string, separator: string, limit: number): string[] {
  const parts: string[] = [];
  if (separator === "") {
    checkCollectionLength(whole.length);
    const all = ["", ...whole, ""];
    return limit < all.length - 1 ? [...all.slice(0, limit), all.slice(limit).join("")] : all;
  }
  let from = 0;
  for (let at = whole.indexOf(separator); at >= 0 && parts.length < limit; at = whole.indexOf(separator, from)) {
    parts[parts.length] = whole.slice(from, at);
    checkCollectionLength(parts.length);
    from = at + separator.length;
  }
  parts[parts.length] = whole.slice(from);
  return parts;
}

function splitAtSpaces(whole: string, limit: number): string[] {
  const parts: string[] = [];
  for (let at = 0; at < whole.length; at++) {
    if (isSpace(whole.charCodeAt(at))) continue;
    const from = at;
    if (parts.length === limit) at = whole.length;
    while (at < whole.length && !isSpace(whole.charCodeAt(at))) at++;
    checkCollectionLength(parts.push(whole.slice(from, at)));
  }
  return parts;
}

function split(whole: string, separator: string | null, maxsplit: Int | null): string[] {
  const limit = maxsplit === null || maxsplit < 0 ? Infinity : Number(maxsplit);
  return separator === null ? splitAtSpaces(whole, limit) : splitAt(whole, separator, limit);
}

function splitFromEnd(whole: string, separator: string | null, maxsplit: Int | null): string[] {
  if (!separator) {
    const backwards = (part: string): string => [...part].reverse().join("");
    return split(backwards(whole), separator, maxsplit).map(backwards).reverse();
  }
  const parts: string[] = [];
  let to = whole.length;
  while (parts.length !== maxsplit && to >= separator.length) {
    const at = lastOffset(whole, separator, to - separator.length);
    if (at < 0) break;
    checkCollectionLength(parts.push(whole.slice(at + separator.length, to)));
    to = at;
  }
  parts.push(whole.slice(0, to));
  return parts.reverse();
}

/** `Array.join` makes one flat string, which is faster to use than a chain of `+`. */
function join(separator: string, parts: readonly Value[]): string {
  let length = -separator.length;
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at];
    if (typeof part !== "string") fail(`\`join\` needs strings, but got ${describeValue(part)}`);
    length += separator.length + part.length;
  }
  checkStringLength(length);
  return parts.join(separator);
}

function replace(whole: string, old: string, replacement: string, limit: number): string {
  if (old === "") return join(replacement, splitAt(whole, old, limit));
  let replaced = "";
  let from = 0;
  for (let count = 0, at = whole.indexOf(old); at >= 0 && count < limit; count++, at = whole.indexOf(old, from)) {
    replaced += whole.slice(from, at) + replacement;
    from = at + old.length;
    work(1);
    checkTextLength(replaced.length);
  }
  checkStringLength(replaced.length + whole.length - from);
  return replaced + whole.slice(from);
}

stringType
  .callable(
    {
      doc: "`x` as text: a string itself, and most other values as `repr` writes them.",
      params: { x: p.positional(t.any) },
    },
    ({ x }) => str(x),
  )
  .method({ name: "elems", doc: "Each code point, as a string.", returns: t.iterable }, (self) => {
    checkCollectionLength(self.length);
    return new ElementsView([...self]);
  })
  .method({ name: "codepoints", doc: "The number of each code point.", returns: t.iterable }, (self) => {
    checkCollectionLength(self.length);
    return new ElementsView(Array.from(self, (character) => character.codePointAt(0) ?? 0));
  })
  .method(
    {
      name: "count",
      doc: "How often `needle` occurs within `[start:end]`, without overlaps.",
      params: search,
      returns: t.int,
    },
    (self, { needle, start, end }) => {
      const part = within(self, start, end);
      return part === undefined ? 0 : splitAt(part, needle, Infinity).length - 1;
    },
  )
  .method(
    {
      name: "format",
      doc: "Replaces `{}`, `{0}` and `{name}` by arguments. `{!r}` uses `repr`; `{{` and `}}` are braces.",
      params: { args: p.rest(t.any), kwargs: p.namedRest(t.any) },
      returns: t.string,
    },
    (self, { args, kwargs }) => formatBraces(self, args.items, kwargs),
  )
  .method(
    {
      name: "join",
      doc: "The strings in `parts`, with this one between them.",
      params: { parts: p.positional(t.iterable) },
      returns: t.string,
    },
    (self, { parts }) => join(self, elementsOf(parts)),
  )
  .method(
    {
      name: "replace",
      doc: "A copy with `new` in place of `old`, at most `count` times.",
      params: { old: text, new: text, count: p.positional(t.int).optional() },
      returns: t.string,
    },
    (self, { old, new: replacement, count = Infinity }) => {
      if (count < 0) fail("the count of `replace` cannot be negative");
      return replace(self, old, replacement, count);
    },
  )
  .method(
    { name: "removeprefix", doc: "Without `prefix`, if it starts so.", params: { prefix: text }, returns: t.string },
    (self, { prefix }) => (isAt(self, prefix, 0) ? self.slice(prefix.length) : self),
  )
  .method(
    { name: "removesuffix", doc: "Without `suffix`, if it ends so.", params: { suffix: text }, returns: t.string },
    (self, { suffix }) =>
      isAt(self, suffix, self.length - suffix.length) ? self.slice(0, self.length - suffix.length) : self,
  )
  .method(
    {
      name: "splitlines",
      doc: "The lines, which end in `\\n`, `\\r` or `\\r\\n`.",
      params: { keepends: p.positional(t.bool).default(false) },
      returns: strings,
    },
    (self, { keepends }) => {
      const lines: string[] = self.match(/[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+/g) ?? [];
      return new List(keepends ? lines : lines.map((line) => line.replace(/[\r\n]+$/, "")));
    },
  );

for (const last of [false, true]) {
  const [r, which, side] = last ? ["r", "last", "end"] : ["", "first", "start"];
  const position = `The position of the ${which} \`needle\` within \`[start:end]\``;
  const matches = (whole: string, affix: string): boolean => isAt(whole, affix, last ? whole.length - affix.length : 0);
  stringType
    .method(
      { name: `${r}find`, doc: `${position}, or -1.`, params: search, returns: t.int },
      (self, { needle, start, end }) => find(self, needle, start, end, last),
    )
    .method(
      { name: `${r}index`, doc: `${position}. It is an error if there is none.`, params: search, returns: t.int },
      (self, { needle, start, end }) => {
        const at = find(self, needle, start, end, last);
        return at >= 0 ? at : fail(`${briefRepr(needle)} is not found in ${briefRepr(self)}`);
      },
    )
    .method(
      {
        name: `${side}swith`,
        doc: `Whether \`[start:end]\` ${side}s with \`affix\`, or with one of a tuple of them.`,
        params: { affix: p.positional(t.union(t.string, t.tuple(t.string))), start: bound, end: bound },
        returns: t.bool,
      },
      (self, { affix, start, end }) => {
        const part = within(self, start, end);
        if (part === undefined) return false;
        return typeof affix === "string"
          ? matches(part, affix)
          : elementsOf(affix).some((item) => matches(part, workOnText(item as string)));
      },
    )
    .method(
      {
        name: `${r}partition`,
        doc: `What is before the ${which} \`separator\`, the separator, and what is after it.`,
        params: { separator: text },
        returns: t.tupleOf(t.string, t.string, t.string),
      },
      (self, { separator }) => {
        if (separator === "") fail("the separator cannot be empty");
        const at = last ? lastOffset(self, separator, self.length) : self.indexOf(separator);
        if (at < 0) return new Tuple(last ? ["", "", self] : [self, "", ""]);
        return new Tuple([self.slice(0, at), separator, self.slice(at + separator.length)]);
      },
    )
    .method(
      {
        name: `${r}split`,
        doc: `The parts between separators, or between runs of white space. \`maxsplit\` limits the cuts, from the ${side}.`,
        params: { separator: p.positional(t.noneOr(t.string)).default(null), maxsplit: bound },
        returns: strings,
      },
      (self, { separator, maxsplit }) => new List((last ? splitFromEnd : split)(self, separator, maxsplit)),
    );
}

declareCharacterMethods(stringType);

export const stringTypes: readonly Member[] = [stringType];
