// The JSON layout of `targets` and `ctargets`: flat records, in an array or one to a line.

import { type Json, writeJson } from "../../loading/json.ts";

export type JsonRecord = readonly (readonly [string, Json])[];

export class RecordWriter {
  private count = 0;

  constructor(
    private readonly write: (text: string) => void,
    private readonly asLines: boolean,
  ) {}

  add(record: JsonRecord): void {
    const members = record.map(([key, value]) => `${JSON.stringify(key)}:${writeJson(value)}`);
    if (this.asLines) {
      this.write(`{${members.join(",")}}\n`);
      return;
    }
    const body = members.length === 0 ? "" : `    ${members.join(",\n    ")}\n`;
    this.write(`${this.count++ === 0 ? "[" : ","}\n  {\n${body}  }`);
  }

  end(): void {
    if (!this.asLines) this.write(this.count === 0 ? "[\n\n]\n" : "\n]\n");
  }
}
