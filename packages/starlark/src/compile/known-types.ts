// The types that expressions are sure to have. Each comes from a check at run time: of an annotated parameter or result,
// or of a record's field. Code that knows one reads an attribute without looking for it.

import { RecordType } from "../library/record.ts";
import { StarlarkFunction } from "../runtime/function.ts";
import type { Binding, Expression, FunctionNode } from "../syntax/ast.ts";
import { visitAssignments } from "../syntax/walk.ts";
import type { Type } from "../types/type.ts";
import type { Unit } from "./unit.ts";

/** The most variables and fields that type inference follows. */
const MAX_DEPTH = 12;

interface Variable {
  /** What a parameter was checked against. `null` for any other variable. */
  readonly annotation: Type | undefined | null;
  /** Every value assigned to it. `undefined` stands for any assignment but a plain `name = value`. */
  readonly values: (Expression | undefined)[];
}

export class KnownTypes {
  private readonly variables = new Map<Binding, Variable>();
  private readonly settled = new Map<Binding, Type | undefined>();

  constructor(private readonly unit: Unit) {}

  /** Call it before generating the function's body. */
  declare({ parameters, locals, body }: FunctionNode, annotations: readonly (Type | undefined)[]): void {
    const { variables } = this;
    parameters.forEach(({ name }, slot) => {
      variables.set(name.binding as Binding, { annotation: annotations[slot], values: [] });
    });
    for (const binding of locals) variables.set(binding, { annotation: null, values: [] });
    visitAssignments(body, ({ binding }, _, value) => variables.get(binding as Binding)?.values.push(value));
  }

  of(node: Expression | undefined, depth = 0): Type | undefined {
    if (node === undefined || depth > MAX_DEPTH) return undefined;
    if (node.kind === "name") return this.ofVariable(node.binding as Binding, depth);
    if (node.kind === "dot") {
      const fields = this.of(node.object, depth + 1)?.recordFields;
      return fields?.types[fields.names.indexOf(node.name)];
    }
    const callee = node.kind === "call" ? this.unit.knownValue(node.callee) : undefined;
    if (callee instanceof RecordType) return callee.exportedType;
    return callee instanceof StarlarkFunction ? callee.types[callee.signature.parameters.length] : undefined;
  }

  /** It has a type only if every assignment gives that one, so the order of statements does not matter. */
  private ofVariable(binding: Binding, depth: number): Type | undefined {
    const variable = this.variables.get(binding);
    if (!variable || this.settled.has(binding)) return this.settled.get(binding);
    // Stops the recursion in `a = a.next`.
    this.settled.set(binding, undefined);
    const types = variable.values.map((value) => this.of(value, depth + 1));
    if (variable.annotation !== null) types.push(variable.annotation);
    const type = types.every((each) => each === types[0]) ? types[0] : undefined;
    this.settled.set(binding, type);
    return type;
  }
}
