// Tags, which tie the inputs of an action to the dep file that reports on them.

import {
  identityHash,
  NativeType,
  p,
  type ReprParts,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { Argument, isArgument, lowerAll } from "./argument.ts";
import { type Arg, group } from "./plain.ts";
import type { JsonCarrier, Scan, Tagging } from "./scan.ts";

export class ArtifactTag extends StarlarkObject {
  get type(): TypeInfo {
    return artifactTagType;
  }

  override hash(): number {
    return identityHash(this);
  }
}

function scanTagged(scan: Scan, tagging: Tagging, body: () => void): void {
  const { tags } = scan;
  scan.tags = [...tags, tagging];
  body();
  scan.tags = tags;
}

class TaggedCommandLine extends Argument {
  constructor(
    private readonly tagging: Tagging,
    private readonly inner: Value,
  ) {
    super();
  }

  get type(): TypeInfo {
    return taggedCommandLineType;
  }

  scan(scan: Scan): void {
    scanTagged(scan, this.tagging, () => scan.addAll([this.inner]));
  }

  lower(depth: number): Arg {
    return group(lowerAll([this.inner], depth));
  }

  override reprParts(): ReprParts {
    return { open: "TaggedCommandLine(", close: ")", items: [this.inner] };
  }

  override toJson(): Value {
    return this.inner;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.inner);
  }
}

class TaggedValue extends StarlarkObject implements JsonCarrier {
  constructor(
    private readonly tagging: Tagging,
    private readonly inner: Value,
  ) {
    super();
  }

  get type(): TypeInfo {
    return taggedValueType;
  }

  scanJson(scan: Scan): void {
    scanTagged(scan, this.tagging, () => scan.addJson(this.inner));
  }

  override reprParts(): ReprParts {
    return { open: "TaggedValue(", close: ")", items: [this.inner] };
  }

  override toJson(): Value {
    return this.inner;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.inner);
  }
}

export const taggedCommandLineType = new NativeType({
  name: "TaggedCommandLine",
  doc: "An argument whose artifacts carry an `ArtifactTag`.",
});

export const taggedValueType = new NativeType({
  name: "TaggedValue",
  doc: "Content for `write_json` whose artifacts carry an `ArtifactTag`.",
});

export const artifactTagType: NativeType<ArtifactTag> = new NativeType({
  name: "ArtifactTag",
  doc: "Marks some inputs of a command, and the one output that lists which of them it used. See `dep_files` of `run`.",
});

for (const [name, inputsOnly, doc] of [
  ["tag_artifacts", false, "Tags the inputs and the outputs in `inner`."],
  ["tag_inputs", true, "Tags the inputs in `inner`, but not its outputs."],
] as const) {
  artifactTagType.method(
    { name, doc, params: { inner: p.either(t.any) }, returns: t.union(taggedCommandLineType, taggedValueType) },
    (tag, { inner }) => new (isArgument(inner) ? TaggedCommandLine : TaggedValue)({ tag, inputsOnly }, inner),
  );
}
