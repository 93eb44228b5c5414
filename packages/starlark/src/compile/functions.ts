// Generates functions: the value that `def` and `lambda` make, and the code that runs when it is called.

import { PARAMETER_MARKS } from "../runtime/function.ts";
import type { Binding, Expression, FunctionNode } from "../syntax/ast.ts";
import { generateTypeTest, type Type } from "../types/type.ts";
import { declareLocals, localName, type Returns, stringLiteral, type Unit } from "./unit.ts";

/** The values of the annotations, for code that only one closure will run. */
type Annotations = readonly (Type | undefined)[];

export function generateFunction(unit: Unit, node: FunctionNode): string {
  const { name, parameters, captured, site } = node;
  unit.functionCount++;
  const factory = generateCodeFactory(unit, node);
  const marks = stringLiteral(parameterMarks(node));
  const info = unit.hoist(`new ${unit.use("FunctionInfo")}(M,${site},${stringLiteral(name)},${marks})`);
  const defaults = parameters.map(({ defaultValue }) => (defaultValue ? unit.expression(defaultValue) : ""));
  const annotations = annotationsOf(unit, node);
  const types = annotations.some(Boolean)
    ? `(t=[${annotations.map((type) => (type ? generateAnnotation(unit, type) : ""))}],${unit.call("at", site)},t)`
    : "[]";
  const capture = captured.length > 0 ? `()=>[${captured.map((binding) => unit.variable(binding))}]` : "";
  return `new ${unit.use("StarlarkFunction")}(${info},[${defaults}],${types},${factory},${capture})`;
}

/** As `FunctionInfo` takes them. */
export function parameterMarks({ parameters }: FunctionNode): string {
  return parameters
    .map(({ kind, name, defaultValue }) => PARAMETER_MARKS[kind] + name.name + (defaultValue ? "=" : ""))
    .join();
}

export function generateAnnotation(unit: Unit, node: Expression): string {
  return unit.call("annotation", unit.expression(node), node.site);
}

/** By parameter, and then the return type. */
export function annotationsOf(unit: Unit, { parameters, returnType }: FunctionNode): (Expression | undefined)[] {
  return unit.dialect.types === "checked" ? [...parameters.map(({ type }) => type), returnType] : [];
}

/** A function inside a suspendable one is ordinary again: it gets a suspendable form of its own if it needs one. */
export function generateCodeFactory(
  unit: Unit,
  node: FunctionNode,
  suspendable = false,
  types: Annotations = [],
): string {
  const wasSuspendable = unit.suspendable;
  unit.suspendable = suspendable;
  unit.types.declare(node, types);
  const code = generateCode(unit, node, types);
  unit.suspendable = wasSuspendable;
  return code;
}

function generateCode(unit: Unit, node: FunctionNode, types: Annotations): string {
  const { name, parameters } = node;
  const annotations = annotationsOf(unit, node);
  const variables = parameters.map((parameter) => localName(parameter.name.binding as Binding));
  let constants = "";
  const testOf = (slot: number, variable: string): string | undefined => {
    const type = annotations[slot];
    const known = types[slot];
    if (!type) return undefined;
    if (known) return generateTypeTest(known, variable, unit.constant, type.site);
    constants += `var is${slot}=T[${slot}].matchesAt(${type.site});`;
    return `is${slot}(${variable})`;
  };
  let prologue = `${unit.call("enter", "site", "S")};${unit.turn()}let t;${declareLocals(node.locals)}`;
  parameters.forEach((parameter, slot) => {
    const variable = variables[slot];
    if (parameter.defaultValue) {
      constants += `var default${slot}=D[${slot}];`;
      prologue += `if(${variable}===undefined)${variable}=default${slot};${annotations[slot] ? "else " : ""}`;
    }
    if (!annotations[slot]) return;
    const subject = stringLiteral(`argument \`${parameter.name.name}\` of \`${name}\``);
    prologue += `if(!${testOf(slot, variable)})${unit.call("failArgument", variable, `T[${slot}]`, subject, parameter.name.site)};`;
  });

  const slot = parameters.length;
  const subject = stringLiteral(`the result of \`${name}\``);
  const test = testOf(slot, "t");
  const returns: Returns = (value, site) => {
    const check = test ? `if(!${test})${unit.call("failType", "t", `T[${slot}]`, subject, site)};` : "";
    return `t=${value};${check}${unit.call("leave", "site")};return t;`;
  };
  const ending = node.body.at(-1)?.kind === "return" ? "" : returns("null", node.returnType?.site ?? node.site);
  const body = prologue + unit.block(node.body, returns) + ending;
  // V8 compiles a parenthesised function eagerly, instead of pre-parsing it now and parsing it again later.
  return `(function(D,T){${constants}return(function${unit.suspendable ? "*" : ""}(site,${variables}){${body}})})`;
}
