// What analysing, building and `catch` give.

import type { DiagnosticError } from "@bk/diagnostics";
import { renderDiagnostic } from "@bk/diagnostics";
import { briefRepr, fail, List, NativeType, p, repr, StarlarkObject, type TypeInfo, t, type Value } from "@bk/starlark";
import { type ArtifactRef, artifactType } from "../../analysis/artifacts/artifact-ref.ts";
import { Dependency, dependencyType } from "../../analysis/rules/dependency.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { type ProviderCollection, providerCollectionType } from "../../loading/providers/index.ts";

export class AnalysisResult extends StarlarkObject {
  constructor(
    readonly label: ConfiguredProvidersLabel,
    readonly providers: ProviderCollection,
  ) {
    super();
  }

  get type(): TypeInfo {
    return analysisResultType;
  }

  override repr(): string {
    return `<analysis of ${this.label}>`;
  }
}

export const analysisResultType: NativeType<AnalysisResult> = new NativeType<AnalysisResult>({
  name: "bxl.AnalysisResult",
  doc: "What a target's rule returned.",
})
  .method({ name: "providers", doc: "Its providers.", returns: providerCollectionType }, (self) => self.providers)
  .method(
    { name: "as_dependency", doc: "The target as a rule would see it in its `deps`.", returns: dependencyType },
    ({ label, providers }) => new Dependency(label, providers),
  );

export class ErrorValue extends StarlarkObject {
  constructor(readonly error: DiagnosticError) {
    super();
  }

  get type(): TypeInfo {
    return errorType;
  }

  get message(): string {
    return renderDiagnostic(this.error.diagnostic).replace(/^error: /, "");
  }

  override repr(): string {
    return `bxl.Error(${repr(this.message)})`;
  }

  override toJson(): Value {
    return this.message;
  }
}

export const errorType: NativeType<ErrorValue> = new NativeType<ErrorValue>({
  name: "bxl.Error",
  doc: "A failure that did not stop the script.",
}).property({ name: "message", doc: "As bk would have shown it.", type: t.string }, (self) => self.message);

export class BuildResult extends StarlarkObject {
  constructor(
    readonly artifacts: readonly ArtifactRef[],
    readonly failures: readonly ErrorValue[],
  ) {
    super();
  }

  get type(): TypeInfo {
    return buildResultType;
  }
}

export const buildResultType: NativeType<BuildResult> = new NativeType<BuildResult>({
  name: "bxl.BuildResult",
  doc: "What became of one target in `ctx.build`.",
})
  .method(
    { name: "artifacts", doc: "What was built, default outputs first.", returns: t.list(artifactType) },
    (self) => new List([...self.artifacts]),
  )
  .method(
    { name: "failures", doc: "What went wrong.", returns: t.list(errorType) },
    (self) => new List([...self.failures]),
  );

export class Result extends StarlarkObject {
  constructor(
    readonly isOk: boolean,
    /** An `ErrorValue` unless `isOk`. */
    readonly value: Value,
  ) {
    super();
  }

  get type(): TypeInfo {
    return resultType;
  }

  override repr(): string {
    return `Result(${this.isOk ? "Ok" : "Err"} = ${repr(this.value)})`;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.value);
  }
}

export const resultType: NativeType<Result> = new NativeType<Result>({
  name: "bxl.Result",
  doc: "A value or a `bxl.Error`, from `bxl.Lazy.catch`.",
})
  .generic(() => resultType)
  .method({ name: "is_ok", doc: "Whether it is a value.", returns: t.bool }, (self) => self.isOk)
  .method({ name: "unwrap", doc: "The value. An error stops the script." }, ({ isOk, value }) => {
    if (isOk) return value;
    throw (value as ErrorValue).error;
  })
  .method(
    { name: "unwrap_or", doc: "The value, or `default`.", params: { default: p.positional(t.any) } },
    ({ isOk, value }, args) => (isOk ? value : args.default),
  )
  .method({ name: "unwrap_err", doc: "The error. A value stops the script.", returns: errorType }, ({ isOk, value }) =>
    isOk ? fail(`\`unwrap_err\` needs an error, but the result is \`${briefRepr(value)}\``) : value,
  );
