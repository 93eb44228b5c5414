// The contents of a built artifact, as dynamic actions and error handlers read them.

import { UserError } from "@bk/diagnostics";
import { decodeJson, List, NativeType, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import type { Artifact } from "../artifact.ts";

export class ArtifactContents extends StarlarkObject {
  constructor(
    readonly artifact: Artifact,
    /** An error is kept for the code that asks: a rule may wait for a directory that it never reads. */
    private readonly contents: Uint8Array | string | UserError,
  ) {
    super();
  }

  get type(): TypeInfo {
    return artifactValueType;
  }

  text(): string {
    const { contents } = this;
    if (contents instanceof UserError) throw contents;
    if (typeof contents === "string") return contents;
    try {
      return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(contents);
    } catch {
      throw new UserError(`cannot read ${this.artifact}: it is not UTF-8 text`);
    }
  }

  override repr(): string {
    return `<value of ${this.artifact}>`;
  }
}

export const artifactValueType: NativeType<ArtifactContents> = new NativeType<ArtifactContents>({
  name: "ArtifactValue",
  doc: "A file that has been built, for a dynamic action or an error handler to read.",
})
  .method({ name: "read_string", doc: "Its text.", returns: t.string }, (self) => self.text())
  .method({ name: "read_lines", doc: "Its lines, without their endings.", returns: t.list(t.string) }, (self) => {
    const lines = self.text().split(/\r?\n/);
    return new List(lines.at(-1) === "" ? lines.slice(0, -1) : lines);
  })
  .method({ name: "read_json", doc: "Its text, decoded as JSON.", returns: t.any }, (self) => {
    const text = self.text().replace(/^\uFEFF/, "");
    try {
      return decodeJson(text);
    } catch (error) {
      throw error instanceof UserError ? error.within(`while reading ${self.artifact}`) : error;
    }
  });
