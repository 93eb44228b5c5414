// `.json` and `.toml` files, which `load` offers under the name `value`.

import { UserError } from "@bk/diagnostics";
import { placeOfLine } from "@bk/ecosystems/manifests.ts";
import { parseToml } from "@bk/formats/toml.ts";
import { Dict, decodeJson, Float, intFromBigInt, List, type Value } from "@bk/starlark";

export function readJsonFile(file: string, text: string): Value {
  try {
    return decodeJson(text);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const [, line = "1", column = "1", problem = error.message] =
      /line (\d+), column (\d+): (.*)/.exec(error.message) ?? [];
    const place = { ...placeOfLine(file, text, Number(line)), column: Number(column) };
    throw new UserError(`\`${file}\` is not valid JSON: ${problem}`, { place });
  }
}

export function readTomlFile(file: string, text: string): Value {
  return fromToml(parseToml(file, text, "bigint"));
}

/** Dates and times become strings. */
function fromToml(value: unknown): Value {
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return intFromBigInt(value);
  if (typeof value === "number") return new Float(value);
  if (Array.isArray(value)) return new List(value.map(fromToml));
  if (value instanceof Date) return value.toISOString().replace(/\.000(?!\d)/, "");
  return Dict.from(Object.entries(value as object).map(([key, item]) => [key, fromToml(item)]));
}
