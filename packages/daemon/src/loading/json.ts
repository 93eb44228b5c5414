// JSON data whose objects keep the order of their keys, whatever the keys look like.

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
