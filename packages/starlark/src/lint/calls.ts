// Finds calls that cannot match their function's signature. The messages are those of running the call.

import { Callable } from "../calls/callable.ts";
import { type Parameter, Signature } from "../calls/signature.ts";
import { StarlarkError } from "../errors.ts";
import type { Call, Expression } from "../syntax/ast.ts";
import { walk } from "../syntax/walk.ts";
import { NativeType } from "../types/native-type.ts";
import type { Value } from "../values/object.ts";
import { FieldsObject } from "../values/struct.ts";
import type { LintedFile, VariableWrite } from "./linted-file.ts";

export function checkCalls(file: LintedFile): void {
  walk(file.statements, (node) => {
    if (node.kind === "call") checkCall(file, node);
  });
}

function checkCall(file: LintedFile, { callee, args }: Call): void {
  if (callee.kind !== "name" && callee.kind !== "dot") return;
  let parameters = parametersOf(file, callee);
  // `*a` and `**b` may give whatever is missing.
  if (args.rest || args.namedRest) parameters = parameters?.map((parameter) => ({ ...parameter, required: false }));
  if (!parameters) return;
  try {
    new Signature(callee.name, parameters).route(args.positional.length, args.names);
  } catch (error) {
    if (!(error instanceof StarlarkError)) throw error;
    file.report("bad-call", callee, error.message, error.diagnostic.remedy);
  }
}

function parametersOf(file: LintedFile, callee: Expression): readonly Parameter[] | undefined {
  const write = onlyWrite(file, callee);
  if (write?.how === "def") {
    return write.value.parameters.map(({ name: { name }, kind, defaultValue }) => ({
      name,
      kind,
      required: !defaultValue && kind !== "rest" && kind !== "namedRest",
    }));
  }
  const value = knownValue(file, callee);
  if (value === undefined) return undefined;
  const callable = value instanceof NativeType ? value.construct : value;
  return callable instanceof Callable ? callable.signature.parameters : file.parametersOf?.(value);
}

function onlyWrite({ variables }: LintedFile, node: Expression): VariableWrite | undefined {
  const writes = node.kind === "name" && node.binding ? variables.get(node.binding)?.writes : undefined;
  return writes?.length === 1 ? writes[0] : undefined;
}

/** The value of a loaded or predeclared name, or of one of its fields. */
function knownValue(file: LintedFile, node: Expression): Value | undefined {
  if (node.kind === "dot") {
    const object = knownValue(file, node.object);
    return object instanceof FieldsObject ? object.values[object.names.indexOf(node.name)] : undefined;
  }
  if (node.kind === "name" && node.binding?.scope === "predeclared") return file.predeclared.get(node.name);
  const write = onlyWrite(file, node);
  if (write?.how !== "load") return undefined;
  const exports = file.modules.get(write.module);
  return typeof exports === "object" ? exports.get(write.exported) : undefined;
}
