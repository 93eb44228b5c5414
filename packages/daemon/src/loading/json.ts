// JSON data whose objects keep the order of their keys, whatever the keys look like.

import { Dict, decodeJson, encodeJson, Float, fail, isObject, List, type Value } from "@bk/starlark";
import { compareText } from "../project/paths.ts";

export type Json = null | boolean | number | bigint | string | readonly Json[] | JsonObject;
export type JsonObject = ReadonlyMap<string, Json>;

export function isJsonObject(json: Json): json is JsonObject {
  return json instanceof Map;
}

/** With `indent`, one member a line, where `indent` is that of the line on which the value starts. */
export function writeJson(json: Json, indent?: string): string {
  if (typeof json === "bigint") return json.toString();
  if (typeof json !== "object" || json === null) return JSON.stringify(json);
  const inner = indent === undefined ? undefined : `${indent}  `;
  const colon = indent === undefined ? ":" : ": ";
  const members = isJsonObject(json)
    ? Array.from(json, ([key, value]) => JSON.stringify(key) + colon + writeJson(value, inner))
    : json.map((item) => writeJson(item, inner));
  const [open, close] = isJsonObject(json) ? "{}" : "[]";
  if (inner === undefined || members.length === 0) return open + members.join(",") + close;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}\n${indent}${close}`;
}

export function jsonEquals(a: Json, b: Json): boolean {
  return a === b || writeJson(a) === writeJson(b);
}

/** An object with keys of bk's own choosing. */
export function jsonObject(members: Record<string, Json>): JsonObject {
  return new Map(Object.entries(members));
}

// Converts between Starlark values and the JSON that targets and packages keep.

/** As data, JSON takes many times the memory of its text. */
const MAX_JSON_LENGTH = 2 ** 24;

/** Fails for a value that JSON cannot hold. */
export function starlarkToJson(value: Value): Json {
  return parseJson(encodeJson(value));
}

export function parseJson(text: string): Json {
  if (text.length > MAX_JSON_LENGTH) fail(`this value is more than ${MAX_JSON_LENGTH} characters long as JSON`);
  return fromDecoded(decodeJson(text));
}

function fromDecoded(value: Value): Json {
  if (value instanceof List) return value.items.map(fromDecoded);
  if (value instanceof Dict) return new Map(value.entries().map(([key, item]) => [String(key), fromDecoded(item)]));
  if (value instanceof Float) return value.value;
  return isObject(value) ? null : value;
}

export function jsonToStarlark(json: Json): Value {
  if (typeof json === "number") return Number.isSafeInteger(json) && !Object.is(json, -0) ? json : new Float(json);
  if (typeof json !== "object" || json === null) return json;
  if (!isJsonObject(json)) return new List(json.map(jsonToStarlark));
  return new Dict([...json.keys()], Array.from(json.values(), jsonToStarlark));
}

export function sortedByKey<V>(entries: Iterable<readonly [string, V]>): Map<string, V> {
  return new Map([...entries].sort(([a], [b]) => compareText(a, b)));
}

/** The keys of `metadata` and of package values start with a namespace, so that tools do not collide. */
export function checkMetadataKey(key: string): string {
  if (key.split(".").length === 2) return key;
  return fail(`the key \`${key}\` must have exactly one dot`, { remedy: "write it as `namespace.name`" });
}
