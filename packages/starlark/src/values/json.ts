// Conversion between Starlark values and JSON text.

import { fail } from "../errors.ts";
import {
  checkCollectionLength,
  checkTextLength,
  checkValueNesting,
  MAX_INT_BITS,
  work,
  workOnText,
} from "../limits.ts";
import { Dict } from "./dict.ts";
import { Float, intFromBigInt } from "./numbers.ts";
import { isObject, type StarlarkObject, typeName, type Value } from "./object.ts";
import { List, Sequence } from "./sequences.ts";
import { StarlarkSet } from "./set.ts";
import { countParts, descend } from "./walk.ts";

export interface JsonOptions {
  /** One level of indentation; all on one line, without spaces, when absent. */
  readonly indent?: string;
  /** Asked first about every object, keys too: a value to encode in its place, or `undefined`. */
  readonly replace?: (object: StarlarkObject) => Value | undefined;
}

export function encodeJson(value: Value, { indent, replace }: JsonOptions = {}): string {
  const colon = indent === undefined ? ":" : ": ";

  /** It adds with `+`, which copies nothing, so a text that would be too long is refused before it takes any memory. */
  function enclose(
    brackets: string,
    items: readonly Value[],
    keys: readonly Value[] | undefined,
    margin: string,
  ): string {
    if (items.length === 0) return brackets;
    countParts(items.length);
    const inner = margin + (indent ?? "");
    let text = brackets[0];
    for (let at = 0; at < items.length; at++) {
      text += (at > 0 ? "," : "") + inner + (keys ? encodeKey(keys[at]) + colon : "") + encode(items[at], inner);
      checkTextLength(text.length);
    }
    return text + margin + brackets[1];
  }

  function encodeKey(key: Value): string {
    const text = encode(key, "");
    if (text.startsWith('"')) return text;
    return /^[-\dtf]/.test(text) ? `"${text}"` : fail(`a value of type \`${typeName(key)}\` cannot be a key in JSON`);
  }

  /** `margin` starts a new line, or is empty. */
  function encode(item: Value, margin: string): string {
    if (isObject(item)) return descend(encodeObject, item, margin);
    return workOnText(typeof item === "string" ? JSON.stringify(item) : `${item}`);
  }

  function encodeObject(original: StarlarkObject, margin: string): string {
    const replacement = replace?.(original);
    const item = replacement === undefined ? original : replacement;
    if (!isObject(item)) return encode(item, margin);
    if (item instanceof Float) return encodeFloat(item.value);
    if (item instanceof Sequence || item instanceof StarlarkSet)
      return enclose("[]", item.elements(), undefined, margin);
    if (item instanceof Dict) return enclose("{}", item.values(), item.keys(), margin);
    if (!item.toJson) fail(`a value of type \`${typeName(item)}\` cannot be written as JSON`);
    // The plainer value takes the place of this one, and is no deeper.
    const plainer = item.toJson();
    return isObject(plainer) ? encodeObject(plainer, margin) : encode(plainer, margin);
  }

  return encode(value, indent === undefined ? "" : "\n");
}

function encodeFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  if (Math.abs(value) >= 1e16 || Math.abs(value) < 1e-5) return value.toExponential().replace("+", "");
  return Number.isInteger(value) ? `${value}.0` : `${value}`;
}

/** `JSON.parse` would lose big integers, the difference between `1` and `1.0`, and the order of numeric keys. */
export function decodeJson(text: string): Value {
  const reader = new JsonReader(workOnText(text));
  const value = reader.value(0);
  reader.expectEnd();
  return value;
}

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS: readonly [string, Value][] = [
  ["null", null],
  ["true", true],
  ["false", false],
];

class JsonReader {
  private at = 0;

  constructor(private readonly text: string) {}

  value(depth: number): Value {
    checkValueNesting(depth);
    work(1);
    if (this.accept("[")) {
      const items: Value[] = [];
      this.separated("]", () => checkCollectionLength(items.push(this.value(depth + 1))));
      return new List(items);
    }
    if (this.accept("{")) {
      const dict = new Dict();
      this.separated("}", () => {
        const key = this.string();
        if (!this.accept(":")) this.failExpecting("`:`");
        dict.set(key, this.value(depth + 1));
      });
      return dict;
    }
    if (this.text[this.at] === '"') return this.string();
    for (const [word, value] of WORDS) if (this.accept(word)) return value;
    const number = this.match(NUMBER) ?? this.failExpecting("a value");
    if (/[.eE]/.test(number)) return new Float(Number(number));
    if (number.length * Math.log2(10) > MAX_INT_BITS) fail(`an integer may have at most ${MAX_INT_BITS} bits`);
    return intFromBigInt(BigInt(workOnText(number)));
  }

  expectEnd(): void {
    this.match(SPACE);
    if (this.at < this.text.length) this.failExpecting("the end of the text");
  }

  private separated(close: string, readItem: () => void): void {
    if (this.accept(close)) return;
    do readItem();
    while (this.accept(","));
    if (!this.accept(close)) this.failExpecting(`\`,\` or \`${close}\``);
  }

  private string(): string {
    if (!this.accept('"')) this.failExpecting("a string");
    const start = this.at - 1;
    while (this.at < this.text.length && this.text[this.at] !== '"') this.at += this.text[this.at] === "\\" ? 2 : 1;
    try {
      return JSON.parse(this.text.slice(start, ++this.at));
    } catch {
      this.at = start;
      return this.failExpecting("a well-formed string");
    }
  }

  private accept(token: string): boolean {
    if (this.text.charCodeAt(this.at) <= 32) this.match(SPACE);
    if (!this.text.startsWith(token, this.at)) return false;
    this.at += token.length;
    return true;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private failExpecting(what: string): never {
    const lines = this.text.slice(0, this.at).split("\n");
    return fail(`invalid JSON at line ${lines.length}, column ${lines[lines.length - 1].length + 1}: expected ${what}`);
  }
}
