// Functions written in Starlark.

import { Callable } from "../calls/callable.ts";
import { type Code, type ParameterKind, Signature } from "../calls/signature.ts";
import { at, returnToCaller, state } from "../calls/thread.ts";
import type { Source } from "../syntax/source.ts";
import { failMismatch, type Type, toType } from "../types/type.ts";
import type { Value } from "../values/object.ts";

/** By parameter; `types` has the return type after those. */
export type CodeFactory = (defaults: Slots<Value>, types: Slots<Type>) => Code;
/** `captured` is that of the closure. */
export type SuspendableFactory = (captured: (() => Slots<Value>) | undefined) => CodeFactory;

/** The module that defines a function. */
export interface FunctionHome {
  readonly source: Source;
  /** Generates the suspendable form of the function at `site`. */
  suspendable(site: number): SuspendableFactory;
}

type Slots<T> = readonly (T | undefined)[];

export const PARAMETER_MARKS: Readonly<Record<ParameterKind, string>> = {
  positional: "/",
  either: "+",
  named: ":",
  rest: "*",
  namedRest: "&",
};
const KINDS = new Map(Object.entries(PARAMETER_MARKS).map(([kind, mark]) => [mark, kind as ParameterKind]));

/** What all the closures of one `def` or `lambda` share. */
export class FunctionInfo {
  private parsed: Signature | undefined = undefined;
  private generated: SuspendableFactory | undefined = undefined;

  constructor(
    readonly home: FunctionHome,
    readonly site: number,
    readonly name: string,
    /** Separated by commas: each parameter's mark and name, then `=` if it has a default. */
    private readonly parameters: string,
  ) {}

  get suspendable(): SuspendableFactory {
    this.generated ??= this.home.suspendable(this.site);
    return this.generated;
  }

  get signature(): Signature {
    this.parsed ??= new Signature(
      this.name,
      (this.parameters.match(/[^,]+/g) ?? []).map((text) => {
        const kind = KINDS.get(text[0]) as ParameterKind;
        const isOptional = text.endsWith("=");
        const required = !isOptional && kind !== "rest" && kind !== "namedRest";
        return { name: text.slice(1, isOptional ? -1 : undefined), kind, required };
      }),
    );
    return this.parsed;
  }
}

export class StarlarkFunction extends Callable {
  private compiled: Code | undefined = undefined;
  /** Absent until a script calls the function, so that other closures stay small. */
  declare private form: Callable | undefined;

  constructor(
    private readonly info: FunctionInfo,
    readonly defaults: Slots<Value>,
    /** The annotations: parallel to `signature.parameters`, then the result's. Empty if there are none. */
    readonly types: Slots<Type>,
    private readonly factory: CodeFactory,
    /** The current values of the enclosing functions' variables that it uses. */
    private readonly captured?: () => Slots<Value>,
  ) {
    super();
    for (let slot = 0; slot < types.length; slot++) {
      const value = defaults[slot];
      const type = types[slot];
      if (value === undefined || !type || type.matches(value)) continue;
      failMismatch(value, type, `the default of \`${this.signature.parameters[slot].name}\``);
    }
  }

  get name(): string {
    return this.info.name;
  }

  get definition(): { readonly source: Source; readonly site: number } {
    return { source: this.info.home.source, site: this.info.site };
  }

  get file(): string {
    return this.info.home.source.file;
  }

  get signature(): Signature {
    return this.info.signature;
  }

  get code(): Code {
    this.compiled ??= this.factory(this.defaults, this.types);
    return this.compiled;
  }

  override get suspendable(): Callable {
    this.form ??= new SuspendableForm(this, this.info.suspendable(this.captured)(this.defaults, this.types));
    return this.form;
  }

  override repr(): string {
    return `${this.file}.${this.name}`;
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const value of this.defaults) visit(value ?? null);
    for (const value of this.captured?.() ?? []) visit(value ?? null);
  }
}

class SuspendableForm extends Callable {
  constructor(
    private readonly original: Callable,
    readonly code: Code,
  ) {
    super();
  }

  get name(): string {
    return this.original.name;
  }

  get signature(): Signature {
    return this.original.signature;
  }
}

export function annotation(value: Value, site: number): Type {
  at(site);
  return toType(value);
}

export function checked(value: Value, type: Type, subject: string, site: number): Value {
  at(site);
  return type.check(value, subject);
}

export function failType(value: Value, type: Type, subject: string, site: number): never {
  at(site);
  return failMismatch(value, type, subject);
}

/** Blames the call, or the parameter when the host made the call. */
export function failArgument(value: Value, type: Type, subject: string, parameterSite: number): never {
  at(parameterSite);
  if (state.thread.depth > 1) returnToCaller();
  return failMismatch(value, type, subject);
}
