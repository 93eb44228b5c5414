// The one declaration of a type written in TypeScript: its name, methods, properties and constructor.

import { Builtin, type BuiltinResult, type FunctionDeclaration } from "../calls/builtin.ts";
import { type Callable, FUNCTION_INFO } from "../calls/callable.ts";
import type { Args, Params } from "../calls/params.ts";
import type { Thread } from "../calls/thread.ts";
import { type Eventual, waiting } from "../calls/waiting.ts";
import { fail } from "../errors.ts";
import { type Property, propertyNames, type TypeInfo, typeOf, type Value } from "../values/object.ts";
import { TYPE_INFO, Type } from "./type.ts";

export interface TypeDeclaration {
  /** The global that names it, and its name in annotations. */
  readonly name: string;
  /** Markdown. */
  readonly doc: string;
  /** What `type(x)` returns, if that is not `name`. */
  readonly typeName?: string;
  /** Which values an annotation accepts. By default, those whose `type` getter returns this declaration. */
  readonly matches?: (value: Value) => boolean;
  /** Declares members into an existing table, and takes its `typeName`. */
  readonly info?: TypeInfo;
}

type NoParams = Record<never, never>;

export class NativeType<T extends Value = Value> extends Type<T> implements TypeInfo {
  readonly doc: string;
  readonly typeName: string;
  readonly methods: Map<string, Callable>;
  readonly properties: Map<string, Property>;
  /** Attributes of the type itself. */
  readonly statics = new Map<string, Value>();
  construct: Builtin | undefined;
  private specialise: ((argument: Value) => Type) | undefined;

  constructor({ name, doc, typeName, matches, info }: TypeDeclaration) {
    super(name, matches ?? ((value) => typeOf(value) === (info ?? this)));
    this.mark = { field: "type", value: info ?? this, isOnAll: !matches };
    this.doc = doc;
    this.typeName = info?.typeName ?? typeName ?? name;
    this.methods = info?.methods ?? new Map();
    this.properties = info?.properties ?? new Map();
  }

  override get type(): TypeInfo {
    return this.construct ? FUNCTION_INFO : TYPE_INFO;
  }

  method<P extends Params = NoParams>(
    declaration: FunctionDeclaration<P>,
    implementation: (self: T, args: Args<P>, thread: Thread) => BuiltinResult,
  ): this {
    this.methods.set(declaration.name, new Builtin(declaration, implementation, true));
    return this;
  }

  /** A method that may wait when it is called under `Thread.runSuspending`. */
  waitingMethod<P extends Params = NoParams>(
    declaration: FunctionDeclaration<P>,
    implementation: (self: T, args: Args<P>, thread: Thread) => Eventual,
  ): this {
    this.methods.set(declaration.name, waiting(declaration, implementation, true));
    return this;
  }

  property(declaration: Omit<Property, "get">, get: (self: T, thread: Thread) => Value): this {
    propertyNames.add(declaration.name);
    this.properties.set(declaration.name, { ...declaration, get });
    return this;
  }

  /** Makes the type callable, as `list` is. */
  callable<P extends Params = NoParams>(
    declaration: { readonly doc?: string; readonly params?: P },
    implementation: (args: Args<P>, thread: Thread) => BuiltinResult,
  ): this {
    this.construct = new Builtin({ doc: "", ...declaration, name: this.name, returns: this }, implementation);
    return this;
  }

  /** Gives `Name[argument]` a meaning, as `list[str]` has. Several arguments arrive as a tuple. */
  generic(specialise: (argument: Value) => Type): this {
    this.specialise = specialise;
    return this;
  }

  override callee(): Callable | undefined {
    return this.construct;
  }

  override index(argument: Value): Value {
    return this.specialise ? this.specialise(argument) : fail(`the type \`${this.name}\` takes no parameters`);
  }

  override attribute(name: string): Value | undefined {
    return this.statics.get(name) ?? (name === "type" ? this.typeName : undefined);
  }

  override attributeNames(): readonly string[] {
    return [...this.statics.keys(), "type"];
  }
}
