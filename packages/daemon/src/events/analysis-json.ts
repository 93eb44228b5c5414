// The JSON of a target's analysis. It is most of a large log, and differs little from one target to the next.

import type { Spans } from "@bk/protocol";
import type { ByteBuilder } from "./byte-builder.ts";

const ACTIONS = Buffer.from(',"declared_actions":');
const ARTIFACTS = Buffer.from(',"declared_artifacts":');
const END = Buffer.from("}");

type Field = (value: string) => Buffer;

export class AnalysisJson {
  private readonly package: Field;
  private readonly name: Field;
  private readonly configuration: Field;
  private readonly rule: Field;

  constructor(private readonly json: (value: unknown) => string) {
    this.package = this.field('{"target":{"StandardTarget":{"label":{"package":');
    this.name = this.field(',"name":');
    this.configuration = this.field('},"configuration":{"full_name":');
    this.rule = this.field('}}},"rule":');
  }

  /** Appends what `json` would give for the data. */
  write(line: ByteBuilder, data: Spans["Analysis"]["end"]): ByteBuilder {
    if (!("StandardTarget" in data.target) || data.error !== undefined) return line.text(this.json(data));
    const { label, configuration } = data.target.StandardTarget;
    line.bytes(this.package(label.package)).bytes(this.name(label.name));
    line.bytes(this.configuration(configuration.full_name)).bytes(this.rule(data.rule));
    if (data.declared_actions !== undefined) line.bytes(ACTIONS).count(data.declared_actions);
    if (data.declared_artifacts !== undefined) line.bytes(ARTIFACTS).count(data.declared_artifacts);
    return line.bytes(END);
  }

  /** Encodes a value after the text that leads up to it, unless it is the same as last time. */
  private field(before: string): Field {
    let latest: { value: string; bytes: Buffer } | undefined;
    return (value) => {
      if (latest?.value !== value) latest = { value, bytes: Buffer.from(before + this.json(value)) };
      return latest.bytes;
    };
  }
}
