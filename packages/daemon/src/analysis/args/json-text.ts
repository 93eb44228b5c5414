// Renders the content of `write_json`.

import { checkTextLength, fail, work, workOnText } from "@bk/starlark";
import type { PathResolver } from "../layout.ts";
import { CommandLine, itemsOf } from "./command-line.ts";
import type { PlainJson } from "./plain.ts";

export function renderJson(
  content: PlainJson,
  paths: PathResolver,
  style: { pretty: boolean; absolute: boolean },
): string {
  const [indent, colon, newLine] = style.pretty ? ["  ", ": ", "\n"] : ["", ":", ""];

  /** It adds with `+`, which copies nothing, so a text that would be too long is refused before it takes any memory. */
  function enclose(items: readonly PlainJson[], keys: readonly PlainJson[] | undefined, margin: string): string {
    const [open, close] = keys ? "{}" : "[]";
    if (items.length === 0) return open + close;
    work(items.length);
    const inner = margin + indent;
    let text = open;
    for (let at = 0; at < items.length; at++) {
      text += (at > 0 ? "," : "") + inner + (keys ? renderKey(keys[at]) + colon : "") + render(items[at], inner);
      checkTextLength(text.length);
    }
    return text + margin + close;
  }

  function renderKey(key: PlainJson): string {
    const text = render(key, "");
    if (text.startsWith('"')) return text;
    return /^[-\dtf]/.test(text) ? `"${text}"` : fail(`\`${text.slice(0, 80)}\` cannot be a key in JSON`);
  }

  function render(json: PlainJson, margin: string): string {
    if (typeof json === "string") return workOnText(json);
    if (json.kind === "list") return enclose(json.items, undefined, margin);
    if (json.kind === "object") return enclose(json.items, json.keys, margin);
    if (json.kind === "set") return enclose(itemsOf(json), undefined, margin);
    const { args } = new CommandLine(paths, style).add(json.arg);
    if (json.kind === "word") return JSON.stringify(args.join(""));
    return enclose(
      args.map((word) => JSON.stringify(word)),
      undefined,
      margin,
    );
  }

  return render(content, newLine) + newLine;
}
