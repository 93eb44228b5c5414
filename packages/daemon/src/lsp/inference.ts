// What can be known of an expression without running its function: a value that a module holds, or a declared type.

import {
  Builtin,
  Callable,
  Dict,
  type Globals,
  isObject,
  NativeType,
  standardGlobals,
  Type,
  type TypeInfo,
  type Value,
} from "@bk/starlark";
import { dedent } from "@bk/starlark/function-reference.ts";
import { RecordType } from "@bk/starlark/library/record.ts";
import type { VariableWrite } from "@bk/starlark/lint/linted-file.ts";
import { type Call, type Expression, type FunctionNode, isStringLiteral, type Name } from "@bk/starlark/syntax/ast.ts";
import { typeOf } from "@bk/starlark/values/object.ts";
import {
  type AttributeDocumentation,
  documentAttribute,
  documentationOf,
  lookUp,
} from "../commands/starlark/documentation.ts";
import { type AttrType, describeType } from "../loading/attrs/types.ts";
import { RuleValue } from "../loading/globals/rule.ts";
import { ProviderType } from "../loading/providers/provider.ts";
import type { ProjectFile } from "./document.ts";
import { argumentOf, functionsAround, loadsOf, nameGivenIn, nodesAt } from "./syntax.ts";
import { ignoreFault, type View } from "./view.ts";

/** Variables can be assigned from each other in a circle. */
const MAX_STEPS = 50;
const TYPES_OF_DISPLAYS = new Map(Object.entries({ list: "list", tuple: "tuple", dict: "dict", fstring: "str" }));
/** What an implementation gets for each kind of attribute, or for each role of a label. */
const TYPES_OF_ATTRIBUTES = new Map(
  Object.entries({ string: "str", enum: "str", dict: "dict", source: "Artifact", label: "Label" }),
);
const DEPENDENCY_ROLES = ["dep", "exec", "toolchain", "transition", "configured"];

export interface Known {
  readonly value?: Value;
  readonly type?: TypeInfo;
  /** For an instance of one. */
  readonly record?: RecordType;
  /** Markdown, for a property or field. */
  readonly doc?: string;
  /** For `ctx.attrs`: the rules that the function may implement. */
  readonly rules?: readonly RuleValue[];
  /** For a list. */
  readonly element?: Known;
  /** The call of `struct` that makes it. */
  readonly struct?: Call;
}

export class Inference {
  private constructor(
    private readonly view: View,
    private readonly file: ProjectFile,
    readonly predeclared: Globals,
    /** By the first argument of `load`. Those that fail are absent. */
    readonly modules: ReadonlyMap<string, Globals>,
    private readonly globals: Globals,
  ) {}

  static async of(view: View, file: ProjectFile): Promise<Inference> {
    const { loader, ctx, workspace } = view;
    const predeclared = await loader.predeclared(ctx, file.path.cell, file.kind).catch(ignoreFault);
    const modules = new Map<string, Globals>();
    for (const { module } of loadsOf(file)) {
      const id = view.moduleLoadedBy(file, module.text);
      const [outcome] = id ? await ctx.settleAll([loader.moduleNode(id)]) : [];
      if (outcome?.ok) modules.set(module.text, outcome.value.exports);
    }
    const own =
      file.kind === "module"
        ? await ctx.get(workspace.drafts.modules.node(loader.moduleId(ctx, file.path)))
        : undefined;
    return new Inference(view, file, predeclared ?? loader.globals, modules, own?.result?.globals ?? new Map());
  }

  /** False if the prelude fails to load, so that some predeclared names are missing. */
  get hasPrelude(): boolean {
    return this.predeclared !== this.view.loader.globals;
  }

  infer(node: Expression, steps = 0): Known {
    if (steps > MAX_STEPS) return {};
    switch (node.kind) {
      case "name":
        return this.inferName(node, steps + 1);
      case "literal":
        return ofValue(node.value);
      case "dot": {
        const member = this.member(this.infer(node.object, steps + 1), node.name, steps);
        return node.name === "attrs" && node.object.kind === "name"
          ? { ...member, rules: this.rulesAt(node.start) }
          : member;
      }
      case "call": {
        const write = node.callee.kind === "name" ? this.onlyWrite(node.callee) : undefined;
        if (write?.how === "def")
          return write.value.returnType ? this.annotated(write.value.returnType, steps + 1) : {};
        const { value } = this.infer(node.callee, steps + 1);
        if (value !== undefined && value === standardGlobals.get("struct")) return { struct: node };
        return this.instanceOf(value instanceof Builtin ? value.declaration.returns : value);
      }
      case "index": {
        const [{ value: object, element }, { value: key }] = [node.object, node.key].map((part) =>
          this.infer(part, steps + 1),
        );
        if (element) return element;
        if (key instanceof ProviderType && !(object instanceof Type)) return { type: key };
        // As in `list[str]`.
        if (object instanceof NativeType) return ofValue(object);
        return object instanceof Dict && isStringLiteral(node.key) ? ofValue(object.get(node.key.value)) : {};
      }
      case "comprehension":
        return this.instanceOf(standardGlobals.get(node.key ? "dict" : "list"));
      case "binary":
        return node.operator === "+" || node.operator === "|"
          ? this.inferOperand(node.left, node.operator, steps + 1)
          : {};
      default:
        return this.instanceOf(standardGlobals.get(TYPES_OF_DISPLAYS.get(node.kind) ?? ""));
    }
  }

  memberNames({ value, type, record, rules, struct }: Known): readonly string[] {
    if (record) return record.fieldNames;
    if (struct) return struct.args.names;
    if (rules) return [...new Set(rules.flatMap(({ rule }) => rule.attributes.map(({ name }) => name)))];
    const own = value !== undefined && isObject(value) ? (value.attributeNames?.() ?? []) : [];
    const fields = type instanceof ProviderType ? type.fieldNames : [];
    return [...new Set([...own, ...fields, ...(type?.properties.keys() ?? []), ...(type?.methods.keys() ?? [])])];
  }

  member({ value, type, record, rules, struct }: Known, name: string, steps = 0): Known {
    const given = struct && argumentOf(struct, name);
    if (given) return this.infer(given, steps + 1);
    const fieldType = record?.exportedType?.recordFields?.types[record.fieldNames.indexOf(name)];
    if (fieldType) return { ...this.instanceOf(fieldType), doc: `\`${name}: ${fieldType.name}\`` };
    const attribute = rules?.map(({ rule }) => rule.attribute(name)).find(Boolean);
    if (attribute)
      return {
        ...this.ofAttribute(attribute.type),
        doc: `\`${name}: ${describeType(attribute.type)}\`\n\n${dedent(attribute.doc)}`.trim(),
      };
    const own =
      value !== undefined && isObject(value) && value.attributeNames?.().includes(name)
        ? value.attribute?.(name)
        : undefined;
    if (own !== undefined) return ofValue(own);
    const field = type instanceof ProviderType && type.fieldNames.includes(name) ? type.fields[name] : undefined;
    const property = field ? { type: field.type, doc: field.description } : type?.properties.get(name);
    if (!property) return ofValue(type?.methods.get(name));
    return {
      ...this.instanceOf(property.type),
      doc: `\`${name}: ${property.type.name}\`\n\n${property.doc ?? ""}`.trim(),
    };
  }

  /** What a call can pass by name, with the attributes of the rules to which a macro passes its `**kwargs`. */
  async parametersOf(call: Call): Promise<readonly AttributeDocumentation[]> {
    const { callee } = call;
    const write = callee.kind === "name" ? this.onlyWrite(callee) : undefined;
    const { value = null } = this.infer(callee);
    if (isBuiltin(value, "adjust_target")) return this.adjustable(call);
    // A function that is half typed, or in a module that does not load, has only its text.
    const isBroken = write?.how === "def" && this.file.isBrokenAt(write.name.start);
    const documentation = isBroken ? undefined : await documentationOf(this.view, "", value).catch(ignoreFault);
    if (documentation) return documentation.attributes;
    if (write?.how === "def") return parametersOfDef(write.value);
    const callable = value instanceof NativeType ? value.construct : value;
    if (!(callable instanceof Callable)) return [];
    const declared = new Map(callable instanceof Builtin ? callable.params : []);
    return callable.signature.parameters
      .filter(({ kind }) => kind === "either" || kind === "named")
      .map(({ name, required }) => {
        const param = declared.get(name);
        return { name, required, type: param?.type.name, doc: param?.description ?? "" };
      });
  }

  /** The attributes of the derived target that the call names. */
  private async adjustable(call: Call): Promise<AttributeDocumentation[]> {
    const draft = await this.view.draft(this.file.directory);
    const rule = draft?.result?.loaded.targets.get(nameGivenIn(this.file, call)?.text ?? "")?.rule;
    const attributes = rule?.attributes.filter(({ name }) => name !== "name") ?? [];
    return attributes
      .flatMap((each) => documentAttribute(each.name, each))
      .map((each) => ({ ...each, required: false }));
  }

  private onlyWrite({ binding }: Name): VariableWrite | undefined {
    const writes = binding && this.file.variables.get(binding)?.writes;
    return writes?.length === 1 ? writes[0] : undefined;
  }

  private inferName(node: Name, steps: number): Known {
    const { name, binding } = node;
    if (binding?.scope === "predeclared") return ofValue(this.predeclared.get(name));
    if (binding?.scope === "global" && this.globals.has(name)) return ofValue(this.globals.get(name));
    const write = binding && this.file.variables.get(binding)?.writes[0];
    if (write?.how === "load") return ofValue(this.modules.get(write.module)?.get(write.exported));
    if (write?.how === "parameter") return this.inferParameter(write.name, steps);
    const nodes = write ? nodesAt(this.file, write.name.start) : [];
    const source = nodes.find((each) => "target" in each && each.target === write?.name);
    if (source?.kind === "forClause") return this.infer(source.iterable, steps).element ?? {};
    if (source?.kind !== "assign") return {};
    return source.type ? this.annotated(source.type, steps) : this.infer(source.value, steps);
  }

  private annotated(annotation: Expression, steps: number): Known {
    const known = this.instanceOf(this.infer(annotation, steps).value);
    const isList = annotation.kind === "index" && this.file.slice(annotation.object) === "list";
    return isList ? { ...known, element: this.annotated(annotation.key, steps + 1) } : known;
  }

  private ofAttribute(type: AttrType): Known {
    if (type.kind === "option") return this.ofAttribute(type.inner);
    if (type.kind === "list") return { ...this.named("list"), element: this.ofAttribute(type.inner) };
    const kind = type.kind === "dep" ? type.role : type.kind;
    return this.named(DEPENDENCY_ROLES.includes(kind) ? "Dependency" : (TYPES_OF_ATTRIBUTES.get(kind) ?? ""));
  }

  /** By its annotation. Without one, `ctx` is taken for what it nearly always is. */
  private inferParameter(name: Name, steps: number): Known {
    const parameters = functionsAround(this.file, name.start).flatMap((each) => each.parameters);
    const { type, kind } = parameters.find((each) => each.name === name) ?? {};
    if (kind === "namedRest") return this.instanceOf(standardGlobals.get("dict"));
    if (type) return this.annotated(type, steps);
    const context = this.file.name.endsWith(".bxl") ? "bxl.Context" : "AnalysisContext";
    return name.name === "ctx" ? this.instanceOf(lookUp(this.view.loader.globals, context)) : {};
  }

  /** A sum has the type of its first operand, and `A | None` is as good as `A`. */
  private inferOperand(left: Expression, operator: string, steps: number): Known {
    const known = this.infer(left, steps);
    return operator === "|" && (known.value instanceof Type || known.value instanceof RecordType)
      ? known
      : { type: known.type, element: known.element };
  }

  /** A function that implements no rule is taken for a helper of all the file's rules. */
  private rulesAt(offset: number): RuleValue[] | undefined {
    const [outermost] = functionsAround(this.file, offset);
    const rules = [...this.globals.values()].filter((value) => value instanceof RuleValue);
    const impl = outermost && this.globals.get(outermost.name);
    const own = rules.filter(({ rule }) => rule.impl === impl);
    return [own, rules].find(({ length }) => length > 0);
  }

  private instanceOf(type: Value | undefined): Known {
    if (type instanceof NativeType) return { type };
    if (type instanceof RecordType) return { record: type };
    return type instanceof Type ? this.named(type.name) : {};
  }

  /** An instance of the type that is written so. */
  private named(written: string): Known {
    const [, name, inner] = /^(?:None \| )?(\w*)(?:\[(.*)\])?(?: \| None)?$/.exec(written) ?? [];
    const type = this.view.loader.globals.get(name ?? "");
    if (!(type instanceof NativeType)) return {};
    return { type, element: name === "list" && inner ? this.named(inner) : undefined };
  }
}

export function isBuiltin(value: Value | undefined, name: string): boolean {
  return value instanceof Builtin && value.declaration.name === name;
}

/** The only strings in a type, as `bk docs` writes it, are the variants of an enum. */
export function variantsOf(type: string): string[] {
  return Array.from(type.matchAll(/"([^"]*)"/g), ([, variant]) => variant);
}

function ofValue(value: Value | undefined): Known {
  return value === undefined ? {} : { value, type: typeOf(value) };
}

function parametersOfDef({ parameters }: FunctionNode): AttributeDocumentation[] {
  const named = parameters.filter(({ kind }) => kind === "either" || kind === "named");
  return named.map(({ name, defaultValue }) => ({ name: name.name, required: !defaultValue, doc: "" }));
}
