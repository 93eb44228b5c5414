// The content of `write_json` as text, and the argument that carries its inputs.

import {
  encodeJson,
  List,
  NativeType,
  type ReprParts,
  type StarlarkObject,
  type TypeInfo,
  type Value,
} from "@bk/starlark";
import { CellPathValue } from "../../loading/globals/labels.ts";
import { formatCellPath } from "../../project/paths.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import type { PathResolver } from "../layout.ts";
import { JsonProjection } from "../sets/views.ts";
import { Argument } from "./argument.ts";
import { CmdArgs } from "./cmd-args.ts";
import { CommandLine } from "./command-line.ts";
import { isArgument, isLabel } from "./kinds.ts";
import type { Scan } from "./scan.ts";

export function renderJson(content: Value, paths: PathResolver, style: { pretty: boolean; absolute: boolean }): string {
  function replace(value: StarlarkObject): Value | undefined {
    if (value instanceof JsonProjection) return new List(value.values());
    if (value instanceof CellPathValue) return formatCellPath(value.path);
    if (!isArgument(value)) return undefined;
    const { args } = new CommandLine(paths, style).add(value);
    const isOneString =
      "locate" in value || isLabel(value) || (value instanceof CmdArgs && value.options?.delimiter !== undefined);
    return isOneString ? args.join("") : new List(args);
  }
  return style.pretty ? `${encodeJson(content, { replace, indent: "  " })}\n` : encodeJson(content, { replace });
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

  render(line: CommandLine): void {
    this.file.render(line);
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
