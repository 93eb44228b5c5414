// One piece of generated JavaScript: one of a file's functions, or the parts of its top level that are not data.

import { Namespace } from "../calls/namespace.ts";
import { EnumType } from "../library/enum.ts";
import type { Runtime, RuntimeName } from "../runtime/runtime.ts";
import {
  type Arguments,
  type Binding,
  type Call,
  type Dot,
  type Expression,
  isStringLiteral,
  type Statement,
} from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import type { Value } from "../values/object.ts";
import { Struct } from "../values/struct.ts";
import { KnownTypes } from "./known-types.ts";

/** What generated code knows as `M`. */
export interface UnitHost {
  readonly runtime: Runtime;
  readonly slots: readonly (Value | undefined)[];
}

/** The value that a global will always have, if that is known. */
export type Knowledge = (binding: Binding) => Value | undefined;

/** Generates the enclosing function's way of returning `value`. */
export type Returns = (value: string, site: number) => string;

/** Generators are mutually recursive. They call these two through the unit, which avoids import cycles. */
interface Generators {
  expression(unit: Unit, node: Expression): string;
  block(unit: Unit, statements: readonly Statement[], returns: Returns): string;
}

/**
 * Generated names: `M` the module, `G` its slots, `S` its source, `K` known values, `C` a suspendable closure's
 * captured variables, `t` a temporary that is read
 * straight after it is set, `v0…` Starlark locals, `c0…` constants, and the runtime's own names.
 */
export class Unit {
  readonly constants: unknown[] = [];
  /** Whether the code being generated is inside a generator, so that it may `yield`. */
  suspendable = false;
  /** The variables that it reads through `C`, since the code that declares them is another unit. */
  captured: readonly Binding[] = [];
  /** The locals that the code so far reads, in order, and how many functions it defines. */
  readonly reads: Binding[] = [];
  functionCount = 0;
  readonly types = new KnownTypes(this);
  private readonly used = new Set<RuntimeName>();
  private readonly hoisted = new Map<string, string>();
  private readonly constantNames = new Map<unknown, string>();
  private declarations = "";
  private count = 0;

  constructor(
    private readonly generators: Generators,
    readonly dialect: Dialect,
    private readonly knowledge?: Knowledge,
  ) {}

  /** Whether its code may run in another process, with other globals. */
  get isStored(): boolean {
    return this.knowledge === undefined;
  }

  /** The result can stand as an argument or an operand as it is. */
  expression(node: Expression): string {
    return this.generators.expression(this, node);
  }

  block(statements: readonly Statement[], returns: Returns): string {
    return this.generators.block(this, statements, returns);
  }

  use(name: RuntimeName): string {
    this.used.add(name);
    return name;
  }

  /** A call of a function of the runtime. */
  call(name: RuntimeName, ...args: (string | number)[]): string {
    return `${this.use(name)}(${args.join()})`;
  }

  fresh(prefix: string): string {
    return prefix + this.count++;
  }

  /** A constant for `code`, which is evaluated once, when the unit loads. */
  hoist(code: string): string {
    let name = this.hoisted.get(code);
    if (name === undefined) {
      name = this.fresh("c");
      this.hoisted.set(code, name);
      this.declarations += `,${name}=${code}`;
    }
    return name;
  }

  /** Evaluates `code` the first time that it is reached. */
  once(code: string): string {
    const name = this.fresh("c");
    this.declarations += `,${name}`;
    return `(${name}??=${code})`;
  }

  /** A constant for a value that exists now. Only code that is never stored may have one. */
  readonly constant = (value: unknown): string => {
    let name = this.constantNames.get(value);
    if (name === undefined) {
      name = this.hoist(`K[${this.constants.push(value) - 1}]`);
      this.constantNames.set(value, name);
    }
    return name;
  };

  /** The code that reads a local variable. */
  variable(binding: Binding): string {
    this.reads.push(binding);
    const position = this.captured.indexOf(binding);
    return position < 0 ? localName(binding) : `C()[${position}]`;
  }

  /** Where suspendable code lets other work run. */
  turn(): string {
    return this.suspendable ? `if(--${this.use("meter")}.turn<0)yield;` : "";
  }

  knownValue(node: Expression): Value | undefined {
    if (node.kind === "literal") return node.value;
    if (node.kind === "dot") {
      const object = this.knownValue(node.object);
      return object instanceof Struct || object instanceof Namespace ? object.attribute(node.name) : undefined;
    }
    if (node.kind === "call") return this.knownEnumValue(node);
    return node.kind === "name" && node.binding && node.binding.scope !== "local"
      ? this.knowledge?.(node.binding)
      : undefined;
  }

  /** `Linkage("static")` */
  private knownEnumValue({ callee, args }: Call): Value | undefined {
    const { positional, named, rest, namedRest } = args;
    if (callee.kind !== "name" || positional.length !== 1 || named.length > 0 || rest || namedRest) return undefined;
    const type = this.knownValue(callee);
    return type instanceof EnumType && isStringLiteral(positional[0])
      ? type.byName.get(positional[0].value)
      : undefined;
  }

  /** With `const`, each use would check that the variable has been initialized. */
  finish(body: string): string {
    return `"use strict";var{${[...this.used].join()}}=R,G=M.slots,S=M.source${this.declarations};${body}`;
  }
}

type UnitFunction = (runtime: Runtime, module: UnitHost, constants?: readonly unknown[]) => unknown;

export function runUnit(code: string, module: UnitHost, constants?: readonly unknown[]): unknown {
  return (new Function("R", "M", "K", code) as UnitFunction)(module.runtime, module, constants);
}

/** The only way in which the text of a program reaches generated code. */
export function stringLiteral(text: string): string {
  return JSON.stringify(text);
}

export function localName({ index }: Binding): string {
  return `v${index}`;
}

/** Separated by commas. */
export function generateAll(unit: Unit, nodes: readonly Expression[]): string {
  let code = "";
  for (let at = 0; at < nodes.length; at++) code += (at > 0 ? "," : "") + unit.expression(nodes[at]);
  return code;
}

export function declareLocals(locals: readonly Binding[]): string {
  return locals.length > 0 ? `let ${locals.map(localName)};` : "";
}

// The caches that generated code keeps for each attribute and call.

export function attributeSite(unit: Unit, { name, site }: Pick<Dot, "name" | "site">): string {
  return unit.hoist(`new ${unit.use("AttributeSite")}(${stringLiteral(name)},${site})`);
}

export function methodSite(unit: Unit, { args, site }: Call, callee: Dot): string {
  return unit.hoist(
    `new ${unit.use("MethodSite")}(${attributeSite(unit, callee)},${generateShape(unit, args)},${site})`,
  );
}

export function generateShape(unit: Unit, args: Arguments): string {
  return unit.hoist(unit.call("shapeOf", stringLiteral(shapeKey(args))));
}

export function shapeKey({ positional, names }: Arguments): string {
  return names.length === 0 ? `${positional.length}` : `${positional.length},${names.join()}`;
}
