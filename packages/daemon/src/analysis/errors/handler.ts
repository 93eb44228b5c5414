// The `error_handler` of a command, which turns its failure into structured errors.

import {
  call,
  Dict,
  fail,
  List,
  NativeType,
  type Param,
  p,
  type ReprParts,
  StarlarkObject,
  Struct,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import type { ActionSubError } from "../action.ts";
import type { BuildArtifact } from "../artifact.ts";
import { ArtifactRef, artifactType } from "../artifacts/artifact-ref.ts";
import { ArtifactContents, artifactValueType } from "../artifacts/contents.ts";
import { parseWithErrorFormat } from "./errorformat.ts";

export interface HandledFailure {
  readonly stdout: string;
  readonly stderr: string;
  /** The text of those `outputs_for_error_handler` that the command wrote. */
  readonly outputs: ReadonlyMap<BuildArtifact, string>;
}

const text = p.named(t.noneOr(t.string)).default(null);
const number = p.named(t.noneOr(t.int)).default(null);

const FIELDS = {
  category: p.named(t.string).doc("A name for this kind of error."),
  message: text.doc("What is wrong."),
  file: text.doc("The file that it is in."),
  lnum: number.doc("The line."),
  end_lnum: number.doc("The last line."),
  col: number.doc("The column."),
  end_col: number.doc("The last column."),
  error_type: text.doc("Such as `error` or `warning`."),
  error_number: number.doc("The tool's code for it."),
  show_in_stderr: p.named(t.bool).default(false).doc("Whether to print it with the failure."),
  subcategory: text.doc("A finer name."),
  remediation: text.doc("What to do about it."),
};

class SubError extends StarlarkObject {
  constructor(readonly fields: Record<string, Value>) {
    super();
  }

  get type(): TypeInfo {
    return subErrorType;
  }

  override setAttribute(name: string, value: Value): void {
    if (!Object.hasOwn(FIELDS, name)) fail(`an \`ActionSubError\` has no attribute \`${name}\``);
    this.fields[name] = FIELDS[name as keyof typeof FIELDS].type.check(value, `\`${name}\``);
  }

  override equals(other: StarlarkObject): boolean {
    return (
      other instanceof SubError &&
      Object.keys(FIELDS).every((name) => (this.fields[name] ?? null) === (other.fields[name] ?? null))
    );
  }

  override reprParts(): ReprParts {
    return { ...Struct.of(this.fields).reprParts(), open: "ActionSubError(" };
  }
}

export class ActionErrorContext extends StarlarkObject {
  constructor(readonly failure: HandledFailure) {
    super();
  }

  get type(): TypeInfo {
    return errorContextType;
  }
}

export const subErrorType = new NativeType<SubError>({
  name: "ActionSubError",
  doc: "One error in the output of a failed command. Its attributes can be assigned to.",
});

for (const [name, { type, description }] of Object.entries<Param<unknown>>(FIELDS)) {
  subErrorType.property({ name, doc: description ?? "", type }, (self) => self.fields[name] ?? null);
}

export const errorContextType: NativeType<ActionErrorContext> = new NativeType<ActionErrorContext>({
  name: "ActionErrorCtx",
  doc: "What the `error_handler` of a command is called with.",
})
  .property({ name: "stdout", doc: "What the command printed.", type: t.string }, (self) => self.failure.stdout)
  .property({ name: "stderr", doc: "Its error output.", type: t.string }, (self) => self.failure.stderr)
  .property(
    {
      name: "output_artifacts",
      doc: "The `outputs_for_error_handler` that it wrote.",
      type: t.dict(artifactType, artifactValueType),
    },
    ({ failure }) =>
      Dict.from(
        Array.from(failure.outputs, ([output, content]) => [
          ArtifactRef.of(output),
          new ArtifactContents(output, content),
        ]),
      ),
  )
  .method(
    { name: "new_sub_error", doc: "Describes one error.", params: FIELDS, returns: subErrorType },
    (_, fields) => new SubError({ ...fields }),
  )
  .method(
    {
      name: "parse_with_errorformat",
      doc: "Finds errors in text with patterns in the style of Vim's `errorformat`, such as `%f:%l:%c: %m`.",
      params: { category: p.named(t.string), error: p.named(t.string), errorformats: p.named(t.sequence(t.string)) },
      returns: t.list(subErrorType),
    },
    (_, { category, error, errorformats }) =>
      new List(
        parseWithErrorFormat(error, errorformats.items).map(
          (entry) => new SubError({ category, ...entry, show_in_stderr: false }),
        ),
      ),
  );

/** Runs Starlark. */
export function runErrorHandler(handler: Value, failure: HandledFailure): ActionSubError[] {
  const result = t
    .list(subErrorType)
    .check(call(handler, [new ActionErrorContext(failure)]), "the result of an `error_handler`");
  return result.items.map(({ fields }) => {
    const given = Object.entries(fields).filter(([, value]) => value !== null);
    return Object.fromEntries(given) as unknown as ActionSubError;
  });
}
