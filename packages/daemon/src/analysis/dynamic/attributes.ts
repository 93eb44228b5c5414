// `dynattrs`: the parameters of `dynamic_actions`, and what each becomes when its function runs.

import {
  builtin,
  Dict,
  List,
  NativeType,
  namespace,
  p,
  type Sequence,
  StarlarkObject,
  Tuple,
  type Type,
  type TypeInfo,
  t,
  toType,
  type Value,
  work,
} from "@bk/starlark";
import {
  type ArtifactRef,
  artifactType,
  type InputArtifact,
  OutputRef,
  outputArtifactType,
} from "../artifacts/artifact-ref.ts";
import { type DynamicScope, type DynamicValue, dynamicValueType, ResolvedDynamicValue } from "./action.ts";

/** What the arguments of one call ask for. */
export interface DynamicNeeds {
  readonly outputs: ArtifactRef[];
  readonly reads: InputArtifact[];
  readonly values: DynamicValue[];
  /** The plain values, to be frozen. */
  readonly held: Value[];
}

type Deferred = (scope: DynamicScope) => Value;

export class DynamicAttr extends StarlarkObject {
  constructor(
    readonly accepts: Type,
    /** Notes what a value of that type needs, and takes a copy of its containers. */
    readonly defer: (value: never, needs: DynamicNeeds) => Deferred,
  ) {
    super();
  }

  get type(): TypeInfo {
    return dynamicAttrType;
  }

  override repr(): string {
    return `<dynattr ${this.accepts.name}>`;
  }
}

export function deferValue(attr: DynamicAttr, value: Value, needs: DynamicNeeds): Deferred {
  work(1);
  return attr.defer(value as never, needs);
}

export const dynamicAttrType = new NativeType<DynamicAttr>({
  name: "DynamicAttrType",
  doc: "A parameter of `dynamic_actions`. The functions of `dynattrs` make them.",
});

const returns = dynamicAttrType;
const inner = p.positional(dynamicAttrType);

export const dynattrsNamespace = namespace({ name: "dynattrs", doc: "The parameters of `dynamic_actions`." }, [
  builtin(
    { name: "output", doc: "An `OutputArtifact` that the function must bind.", returns },
    () =>
      new DynamicAttr(outputArtifactType, ({ input }: OutputRef, needs) => {
        needs.outputs.push(input);
        return (scope) => new OutputRef(scope.unbound(input));
      }),
  ),
  builtin(
    { name: "artifact_value", doc: "An artifact, which is built first and arrives as an `ArtifactValue`.", returns },
    () =>
      new DynamicAttr(artifactType, (file: InputArtifact, needs) => {
        needs.reads.push(file);
        return (scope) => scope.contents(file);
      }),
  ),
  builtin(
    { name: "dynamic_value", doc: "A `DynamicValue`, which arrives as a `ResolvedDynamicValue`.", returns },
    () =>
      new DynamicAttr(dynamicValueType, (value: DynamicValue, needs) => {
        needs.values.push(value);
        return (scope) => new ResolvedDynamicValue(scope.providers(value));
      }),
  ),
  builtin(
    {
      name: "value",
      doc: "A value of the type `ty`, which arrives frozen.",
      params: { ty: p.positional(t.any) },
      returns,
    },
    ({ ty }) =>
      new DynamicAttr(toType(ty), (value: Value, needs) => {
        needs.held.push(value);
        return () => value;
      }),
  ),
  builtin(
    { name: "option", doc: "`None`, or a `ty`.", params: { ty: inner }, returns },
    ({ ty }) =>
      new DynamicAttr(t.noneOr(ty.accepts), (value: Value, needs) =>
        value === null ? () => null : deferValue(ty, value, needs),
      ),
  ),
  builtin(
    { name: "list", doc: "A list of `ty`.", params: { ty: inner }, returns },
    ({ ty }) =>
      new DynamicAttr(t.sequence(ty.accepts), ({ items }: Sequence, needs) => {
        const parts = items.map((item) => deferValue(ty, item, needs));
        return (scope) => new List(parts.map((part) => part(scope)));
      }),
  ),
  builtin(
    { name: "tuple", doc: "A tuple with one of each.", params: { args: p.rest(dynamicAttrType) }, returns },
    ({ args }) =>
      new DynamicAttr(t.tupleOf(...args.items.map(({ accepts }) => accepts)), ({ items }: Tuple, needs) => {
        const parts = items.map((item, at) => deferValue(args.items[at], item, needs));
        return (scope) => new Tuple(parts.map((part) => part(scope)));
      }),
  ),
  builtin(
    {
      name: "dict",
      doc: "A dict whose keys are of the plain type `key`.",
      params: { key: p.positional(t.any), value: inner },
      returns,
    },
    ({ key, value }) =>
      new DynamicAttr(t.dict(toType(key), value.accepts), (dict: Dict, needs) => {
        const keys = dict.shareKeys();
        const parts = dict.values().map((item) => deferValue(value, item, needs));
        return (scope) =>
          new Dict(
            keys,
            parts.map((part) => part(scope)),
          );
      }),
  ),
]);
