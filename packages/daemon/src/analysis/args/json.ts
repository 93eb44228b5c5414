// The content of `write_json` as plain data, and the argument that carries its inputs.

import {
  checkParts,
  checkTextLength,
  Dict,
  encodeJson,
  isObject,
  NativeType,
  type ReprParts,
  Sequence,
  StarlarkSet,
  type TypeInfo,
  type Value,
  work,
} from "@bk/starlark";
import { CellPathValue } from "../../loading/globals/labels.ts";
import { formatCellPath } from "../../project/paths.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { JsonProjection } from "../sets/views.ts";
import { Argument, isArgument, isLabel, lowerArg } from "./argument.ts";
import { CmdArgs } from "./cmd-args.ts";
import type { Arg, PlainJson } from "./plain.ts";
import type { Scan } from "./scan.ts";
import { checkNesting } from "./walk.ts";

export function lowerJson(content: Value): PlainJson {
  let parts = 0;
  let length = 0;

  function finished(value: Value): string {
    const text = encodeJson(value);
    length += text.length;
    checkTextLength(length);
    return text;
  }

  function lowerAll(values: readonly Value[], depth: number): PlainJson[] {
    parts += values.length;
    checkParts(parts);
    work(values.length);
    return values.map((value) => lower(value, depth + 1));
  }

  function lower(value: Value, depth: number): PlainJson {
    if (!isObject(value)) return finished(value);
    checkNesting(depth);
    if (value instanceof JsonProjection) return value.lower((item) => lower(item, depth + 1));
    if (value instanceof CellPathValue) return finished(formatCellPath(value.path));
    if (isArgument(value)) {
      const isOneString =
        "locate" in value || isLabel(value) || (value instanceof CmdArgs && value.options?.delimiter !== undefined);
      return { kind: isOneString ? "word" : "words", arg: lowerArg(value) };
    }
    if (value instanceof Sequence || value instanceof StarlarkSet)
      return { kind: "list", items: lowerAll(value.elements(), depth) };
    if (value instanceof Dict)
      return { kind: "object", keys: lowerAll(value.keys(), depth), items: lowerAll(value.values(), depth) };
    return value.toJson ? lower(value.toJson(), depth) : finished(value);
  }

  return lower(content, 0);
}

export class WriteJsonCliArgs extends Argument {
  constructor(
    private readonly file: ArtifactRef,
    private readonly content: Value,
  ) {
    super();
  }

  get type(): TypeInfo {
    return writeJsonCliArgsType;
  }

  scan(scan: Scan): void {
    this.file.scan(scan);
    if (!scan.seesHidden || scan.hasFinished(this)) return;
    const mark = scan.mark();
    scan.addJson(this.content).finish(this, mark);
  }

  lower(): Arg {
    return this.file.lower();
  }

  override reprParts(): ReprParts {
    return { open: "<WriteJsonCliArgs ", close: ">", items: [this.file] };
  }

  override toJson(): Value {
    return this.file;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.content);
  }
}

export const writeJsonCliArgsType = new NativeType({
  name: "WriteJsonCliArgs",
  doc: "The path of a JSON file, which brings the artifacts that the file names to any command that it is on.",
});
