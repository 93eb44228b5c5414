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
import type { Write } from "@bk/starlark/lint/variables.ts";
import { type Expression, type FunctionNode, isStringLiteral, type Name } from "@bk/starlark/syntax/ast.ts";
import { typeOf } from "@bk/starlark/values/object.ts";
import { type AttributeDocumentation, documentationOf, lookUp } from "../commands/starlark/documentation.ts";
import type { Attribute } from "../loading/attrs/attribute.ts";
import { describeType } from "../loading/attrs/types.ts";
import { RuleValue } from "../loading/globals/rule.ts";
import { ProviderType } from "../loading/providers/provider.ts";
import type { ProjectFile } from "./document.ts";
import { functionsAround, loadsOf, nodesAt } from "./syntax.ts";
import { ignoreFault, type View } from "./view.ts";

/** Variables can be assigned from each other in a circle. */
const MAX_STEPS = 50;
const TYPES_OF_DISPLAYS = new Map(Object.entries({ list: "list", tuple: "tuple", dict: "dict", fstring: "str" }));

export interface Known {
  readonly value?: Value;
  readonly type?: TypeInfo;
  /** For an instance of one. */
  readonly record?: RecordType;
  /** Markdown, for a property or field. */
  readonly doc?: string;
  /** For `ctx.attrs`: those of the rules that the function implements. */
  readonly attributes?: readonly Attribute[];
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
        const member = this.member(this.infer(node.object, steps + 1), node.name);
        return node.name === "attrs" && node.object.kind === "name"
          ? { ...member, attributes: this.attributesAt(node.start) }
          : member;
      }
      case "call": {
        const { value } = this.infer(node.callee, steps + 1);
        return this.instanceOf(value instanceof Builtin ? value.declaration.returns : value);
      }
      case "index": {
        const [{ value: object }, { value: key }] = [node.object, node.key].map((part) => this.infer(part, steps + 1));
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

  memberNames({ value, type, record, attributes }: Known): readonly string[] {
    if (record) return record.fieldNames;
    if (attributes) return attributes.map(({ name }) => name);
    const own = value !== undefined && isObject(value) ? (value.attributeNames?.() ?? []) : [];
    const fields = type instanceof ProviderType ? type.fieldNames : [];
    return [...new Set([...own, ...fields, ...(type?.properties.keys() ?? []), ...(type?.methods.keys() ?? [])])];
  }

  member({ value, type, record, attributes }: Known, name: string): Known {
    const fieldType = record?.exportedType?.recordFields?.types[record.fieldNames.indexOf(name)];
    if (fieldType) return { ...this.instanceOf(fieldType), doc: `\`${name}: ${fieldType.name}\`` };
    const attribute = attributes?.find((each) => each.name === name);
    if (attribute) return { doc: `\`${name}: ${describeType(attribute.type)}\`\n\n${dedent(attribute.doc)}`.trim() };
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
  async parametersOf(callee: Expression): Promise<readonly AttributeDocumentation[]> {
    const write = callee.kind === "name" ? this.onlyWrite(callee) : undefined;
    const { value = null } = this.infer(callee);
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

  private onlyWrite({ binding }: Name): Write | undefined {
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
    const assignment =
      write &&
      nodesAt(this.file, write.name.start).find((each) => each.kind === "assign" && each.target === write.name);
    if (assignment?.kind !== "assign") return {};
    return assignment.type
      ? this.instanceOf(this.infer(assignment.type, steps).value)
      : this.infer(assignment.value, steps);
  }

  /** By its annotation. Without one, `ctx` is taken for what it nearly always is. */
  private inferParameter(name: Name, steps: number): Known {
    const parameters = functionsAround(this.file, name.start).flatMap((each) => each.parameters);
    const { type, kind } = parameters.find((each) => each.name === name) ?? {};
    if (kind === "namedRest") return this.instanceOf(standardGlobals.get("dict"));
    if (type) return this.instanceOf(this.infer(type, steps).value);
    const context = this.file.name.endsWith(".bxl") ? "bxl.Context" : "AnalysisContext";
    return name.name === "ctx" ? this.instanceOf(lookUp(this.view.loader.globals, context)) : {};
  }

  /** A sum has the type of its first operand, and `A | None` is as good as `A`. */
  private inferOperand(left: Expression, operator: string, steps: number): Known {
    const known = this.infer(left, steps);
    return operator === "|" && (known.value instanceof Type || known.value instanceof RecordType)
      ? known
      : { type: known.type };
  }

  private attributesAt(offset: number): Attribute[] | undefined {
    const [outermost] = functionsAround(this.file, offset);
    const rules = [...this.globals.values()].filter((value) => value instanceof RuleValue);
    const impl = outermost && this.globals.get(outermost.name);
    const attributes = rules.flatMap(({ rule }) => (rule.impl === impl ? rule.attributes : []));
    return attributes.length > 0 ? attributes : undefined;
  }

  private instanceOf(type: Value | undefined): Known {
    if (type instanceof NativeType) return { type };
    if (type instanceof RecordType) return { record: type };
    const name = type instanceof Type ? type.name.replace(/^None \| | \| None$/, "").replace(/\[.*\]$/, "") : "";
    const plain = this.view.loader.globals.get(name);
    return plain instanceof NativeType ? { type: plain } : {};
  }
}

function ofValue(value: Value | undefined): Known {
  return value === undefined ? {} : { value, type: typeOf(value) };
}

function parametersOfDef({ parameters }: FunctionNode): AttributeDocumentation[] {
  const named = parameters.filter(({ kind }) => kind === "either" || kind === "named");
  return named.map(({ name, defaultValue }) => ({ name: name.name, required: !defaultValue, doc: "" }));
}
