// The embedding API. docs/starlark.md shows how the parts fit.

export { Builtin, builtin, type FunctionDeclaration } from "./calls/builtin.ts";
export { Callable, call, callWith } from "./calls/callable.ts";
export { type Globals, globalsOf, type Member, namespace } from "./calls/namespace.ts";
export { type Args, Param, type Params, p } from "./calls/params.ts";
export type { Parameter, ParameterKind, Signature } from "./calls/signature.ts";
export { type Steps, Thread, type ThreadOptions, waitFor } from "./calls/thread.ts";
export { callingBack, waitingBuiltin } from "./calls/waiting.ts";
export { fail, StarlarkError } from "./errors.ts";
export { type EvaluateFileOptions, evaluateFile } from "./evaluate-file.ts";
export { Regex, regexType } from "./library/regex.ts";
export { standardGlobals } from "./library/standard-globals.ts";
export { checkTextLength, cutMessage, work, workOnText } from "./limits.ts";
export { type CallTree, type Frame, Profiler } from "./profile/profiler.ts";
export * from "./program.ts";
export { type ReferenceOptions, renderReference } from "./reference.ts";
export { attributeNames } from "./runtime/attributes.ts";
export { StarlarkFunction } from "./runtime/function.ts";
export { binary } from "./runtime/operators.ts";
export { callSuspending } from "./runtime/suspending.ts";
export * from "./syntax/dialect.ts";
export { CallSite } from "./syntax/locate.ts";
export { sameCode } from "./syntax/same-code.ts";
export { NativeType, type TypeDeclaration } from "./types/native-type.ts";
export { type Matched, t } from "./types/standard.ts";
export { Type, toType } from "./types/type.ts";
export { containedIn, Dict } from "./values/dict.ts";
export { allEqual, compare, equals, hash, hashAll, hashString, identityHash } from "./values/equality.ts";
export { decodeJson, encodeJson, type JsonOptions } from "./values/json.ts";
export { Float, intFromBigInt } from "./values/numbers.ts";
export {
  type BinaryOperator,
  elementsOf,
  freeze,
  type Int,
  isInt,
  isObject,
  type ReprParts,
  StarlarkObject,
  type TypeInfo,
  typeName,
  type Value,
  visitAll,
} from "./values/object.ts";
export { briefRepr, describeValue, prettyRepr, repr, str } from "./values/repr.ts";
export { checkIndex, List, Sequence, Tuple } from "./values/sequences.ts";
export { StarlarkSet } from "./values/set.ts";
export { FieldsObject, Struct } from "./values/struct.ts";
export { quote } from "./values/text.ts";
export { checkParts, checkUnfoldedSize } from "./values/walk.ts";
