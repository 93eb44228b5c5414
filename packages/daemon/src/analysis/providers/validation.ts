// The provider with which a target asks for checks on every build that includes it.

import {
  fail,
  NativeType,
  p,
  type ReprParts,
  StarlarkObject,
  Struct,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { builtinProvider } from "../../loading/providers/index.ts";
import { SourceArtifact } from "../artifact.ts";
import { ArtifactRef, artifactType, type InputArtifact } from "../artifacts/artifact-ref.ts";

class ValidationSpec extends StarlarkObject {
  constructor(
    readonly name: string,
    readonly result: InputArtifact,
    readonly optional: boolean,
  ) {
    super();
  }

  get type(): TypeInfo {
    return validationSpecType;
  }

  override toJson(): Struct {
    return Struct.of({ name: this.name, validation_result: this.result, optional: this.optional });
  }

  override reprParts(): ReprParts {
    return { ...this.toJson().reprParts(), open: "ValidationSpec(" };
  }
}

export const validationSpecType: NativeType<ValidationSpec> = new NativeType<ValidationSpec>({
  name: "ValidationSpec",
  doc: 'One check. Its result is a JSON file: `{"version": 1, "data": {"status": "success" or "failure", "message": "…"}}`.',
})
  .callable(
    {
      params: {
        name: p.named(t.string),
        validation_result: p.named(artifactType),
        optional: p.named(t.bool).default(false),
      },
    },
    ({ name, validation_result: result, optional }): Value => {
      if (name === "") fail("the `name` of a `ValidationSpec` cannot be empty");
      if (result instanceof ArtifactRef && result.root instanceof SourceArtifact) {
        fail(`\`validation_result\` must be the output of an action, but \`${result.fullPath}\` is a source file`);
      }
      return new ValidationSpec(name, result, optional);
    },
  )
  .property({ name: "name", doc: "Unique in its target.", type: t.string }, (self) => self.name)
  .property({ name: "validation_result", doc: "The JSON file.", type: artifactType }, (self) => self.result)
  .property(
    { name: "optional", doc: "Whether it runs only with `--enable-optional-validations NAME`.", type: t.bool },
    (self) => self.optional,
  );

export const validationInfo = builtinProvider(
  {
    name: "ValidationInfo",
    doc: "Checks that must pass whenever this target, or one that depends on it, is built.",
    fields: { validations: p.named(t.list(validationSpecType)) },
  },
  ({ validations }) => {
    const names = validations.items.map(({ name }) => name);
    if (names.length === 0) fail("a `ValidationInfo` needs at least one `ValidationSpec`");
    const twice = names.find((name, at) => names.indexOf(name) !== at);
    if (twice !== undefined) fail(`two validations have the name \`${twice}\``);
  },
);
