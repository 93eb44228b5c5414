// `.json` and `.toml` files, which `load` offers under the name `value`.

import { UserError } from "@bk/diagnostics";
import { Dict, decodeJson, Float, intFromBigInt, List, type Value } from "@bk/starlark";
import { parse, TomlError } from "smol-toml";

export function readJsonFile(file: string, text: string): Value {
  try {
    return decodeJson(text);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const [, line = "1", column = "1", problem = error.message] =
      /line (\d+), column (\d+): (.*)/.exec(error.message) ?? [];
    throw invalidData("JSON", problem, file, text, Number(line), Number(column));
  }
}

export function readTomlFile(file: string, text: string): Value {
  try {
    return fromToml(parse(text, { integersAsBigInt: true }));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const problem = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
    throw invalidData("TOML", problem, file, text, error.line, error.column);
  }
}

function invalidData(
  format: string,
  problem: string,
  file: string,
  text: string,
  line: number,
  column: number,
): UserError {
  const place = { file, line, column, excerpt: text.split("\n")[line - 1] };
  return new UserError(`\`${file}\` is not valid ${format}: ${problem}`, { place });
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
