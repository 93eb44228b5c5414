// Conversion between Starlark values and JSON text.

import { fail } from "../errors.ts";
import { checkValueNesting } from "../limits.ts";
import { Dict } from "./dict.ts";
import { Float, intFromBigInt } from "./numbers.ts";
import { isObject, type StarlarkObject, typeName, type Value } from "./object.ts";
import { List, Sequence } from "./sequences.ts";
import { StarlarkSet } from "./set.ts";

export interface JsonOptions {
  /** One level of indentation; all on one line, without spaces, when absent. */
  readonly indent?: string;
  /** Asked first about every object, keys too: a value to encode in its place, or `undefined`. */
  readonly replace?: (object: StarlarkObject) => Value | undefined;
}

export function encodeJson(value: Value, { indent, replace }: JsonOptions = {}): string {
  function enclose(open: string, items: string[], close: string, depth: number): string {
    if (indent === undefined || items.length === 0) return open + items.join(",") + close;
    const margin = `\n${indent.repeat(depth)}`;
    return open + margin + indent + items.join(`,${margin}${indent}`) + margin + close;
  }

  function encodeKey(key: Value, depth: number): string {
    const text = encode(key, depth);
    if (text.startsWith('"')) return text;
    return /^[-\dtf]/.test(text) ? `"${text}"` : fail(`a value of type \`${typeName(key)}\` cannot be a key in JSON`);
  }

  function encode(original: Value, depth: number): string {
    checkValueNesting(depth);
    const replacement = isObject(original) ? replace?.(original) : undefined;
    const item = replacement === undefined ? original : replacement;
    if (!isObject(item)) return typeof item === "string" ? JSON.stringify(item) : `${item}`;
    if (item instanceof Float) return encodeFloat(item.value);
    if (item instanceof Sequence || item instanceof StarlarkSet) {
      const elements = item.elements().map((element) => encode(element, depth + 1));
      return enclose("[", elements, "]", depth);
    }
    if (item instanceof Dict) {
      const colon = indent === undefined ? ":" : ": ";
      const values = item.values();
      const members = item.keys().map((key, at) => encodeKey(key, depth + 1) + colon + encode(values[at], depth + 1));
      return enclose("{", members, "}", depth);
    }
    if (!item.toJson) fail(`a value of type \`${typeName(item)}\` cannot be written as JSON`);
    return encode(item.toJson(), depth);
  }

  return encode(value, 0);
}

function encodeFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  if (Math.abs(value) >= 1e16 || Math.abs(value) < 1e-5) return value.toExponential().replace("+", "");
  return Number.isInteger(value) ? `${value}.0` : `${value}`;
}

/** `JSON.parse` would lose big integers, the difference between `1` and `1.0`, and the order of numeric keys. */
export function decodeJson(text: string): Value {
  const reader = new JsonReader(text);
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
    if (this.accept("[")) {
      const items: Value[] = [];
      this.separated("]", () => items.push(this.value(depth + 1)));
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
    return /[.eE]/.test(number) ? new Float(Number(number)) : intFromBigInt(BigInt(number));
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
