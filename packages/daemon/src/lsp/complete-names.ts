// Completes code: members after a dot, the attributes or parameters of a call, and the names in scope.

import { Builtin, Callable, NativeType, StarlarkFunction, type Value } from "@bk/starlark";
import type { Call } from "@bk/starlark/syntax/ast.ts";
import { type CompletionItem, CompletionItemKind as Kind } from "vscode-languageserver";
import { RuleValue } from "../loading/globals/rule.ts";
import { type ProjectFile, touches } from "./document.ts";
import { Inference, variantsOf } from "./inference.ts";
import { argumentsAround, functionsAround, keywordsOf, nodesAt, type StatementOrClause } from "./syntax.ts";
import type { View } from "./view.ts";

const EXPRESSION_KEYWORDS = "and else for if in lambda load not or".split(" ");
const BLOCK_KEYWORDS = "break continue def elif pass return".split(" ");
const NEW_NAME = /^\s*def\s+[^\s(]*(\(([^()[\]]*,)?[^(),=:]*)?$/;
/** What bk's prelude has in place of a rule that only Meta's has. */
const STAND_IN = "_unavailable";

export async function completeName(view: View, file: ProjectFile, offset: number): Promise<CompletionItem[]> {
  const nodes = nodesAt(file, offset);
  if (!isInCode(file, nodes, offset) || isNewName(file, offset)) return [];
  const inference = await Inference.of(view, file);
  const dot = nodes.findLast((node) => node.kind === "dot" && offset > node.site);
  if (dot?.kind === "dot") {
    const object = inference.infer(dot.object);
    return inference.memberNames(object).map((label) => {
      const { value, doc } = inference.member(object, label);
      return {
        label,
        kind: kindOf(value, Kind.Field),
        sortText: `${rankOf(value, true)}${label}`,
        documentation: markdown(doc ?? docOf(value)),
      };
    });
  }
  const call = callAwaitingName(file, nodes, offset);
  const parameters = call ? await completeParameter(file, inference, call, offset) : [];
  // Nothing but a name can follow a named argument.
  const isOnlyName =
    call &&
    parameters.length > 0 &&
    (call.args.named[0]?.start < offset || inference.infer(call.callee).value instanceof RuleValue);
  if (isOnlyName) return parameters;
  return [
    ...parameters,
    ...(await choicesOfArgument(file, inference, offset)),
    ...namesInScope(file, inference, nodes, offset),
  ];
}

/** Whether the cursor is where a `def` names itself or a parameter. */
function isNewName({ text }: ProjectFile, offset: number): boolean {
  return NEW_NAME.test(text.slice(text.lastIndexOf("\n", offset - 1) + 1, offset));
}

/** For the value of an attribute that is an enum. */
async function choicesOfArgument(file: ProjectFile, inference: Inference, offset: number): Promise<CompletionItem[]> {
  const [argument] = argumentsAround(file, offset);
  if (argument?.value.kind !== "name") return [];
  const type = (await inference.parametersOf(argument.call)).find(({ name }) => name === argument.name)?.type ?? "";
  const choices = /^(option\()?enum/.test(type) ? variantsOf(type) : [];
  return choices.map((choice) => ({
    label: `"${choice}"`,
    filterText: choice,
    kind: Kind.EnumMember,
    sortText: `0${choice}`,
  }));
}

/** Among predeclared names and members. Rules come first where a target may be declared, and types always last. */
function rankOf(value: Value | undefined, wantsRule: boolean): number {
  if (value instanceof NativeType) return 6;
  return (value instanceof StarlarkFunction || value instanceof RuleValue) === wantsRule ? 4 : 5;
}

function isInCode({ text }: ProjectFile, nodes: readonly StatementOrClause[], offset: number): boolean {
  const innermost = nodes.at(-1)?.kind;
  const line = text.slice(text.lastIndexOf("\n", offset - 1) + 1, offset);
  return (
    innermost !== "fstring" && innermost !== "literal" && !line.replace(/(["'])(?:\\.|(?!\1).)*\1/g, "").includes("#")
  );
}

/** The call in whose brackets the cursor stands, if a new argument starts there. */
function callAwaitingName(file: ProjectFile, nodes: readonly StatementOrClause[], offset: number): Call | undefined {
  const call = nodes.findLast(({ kind }) => kind !== "name");
  if (call?.kind !== "call" || offset <= call.site || (offset === call.end && file.text[offset - 1] === ")"))
    return undefined;
  return keywordsOf(file, call).some(({ end, value }) => end < offset && offset <= value.end) ? undefined : call;
}

async function completeParameter(
  file: ProjectFile,
  inference: Inference,
  call: Call,
  offset: number,
): Promise<CompletionItem[]> {
  const keywords = keywordsOf(file, call);
  const edited = keywords.find((keyword) => touches(keyword, offset));
  const given = keywords.filter((keyword) => keyword !== edited).map(({ name }) => name);
  const parameters = (await inference.parametersOf(call)).filter(({ name }) => !given.includes(name));
  return parameters.map(({ name, type, required, doc }) => ({
    label: name,
    kind: Kind.Property,
    detail: type,
    insertText: edited ? name : `${name} = `,
    sortText: `${required ? 0 : 1}${name}`,
    documentation: markdown(doc),
  }));
}

function namesInScope(
  file: ProjectFile,
  inference: Inference,
  nodes: readonly StatementOrClause[],
  offset: number,
): CompletionItem[] {
  const items = new Map<string, CompletionItem>();
  const add = (label: string, kind: Kind, rank: number): void => {
    if (label !== "" && !items.has(label)) items.set(label, { label, kind, sortText: `${rank}${label}` });
  };
  for (const node of nodes)
    if (node.kind === "comprehension") for (const { name } of node.locals) add(name, Kind.Variable, 2);
  for (const { parameters, locals } of functionsAround(file, offset)) {
    for (const { name } of [...parameters.map((parameter) => parameter.name), ...locals]) add(name, Kind.Variable, 2);
  }
  for (const [
    { name, scope },
    {
      writes: [write],
    },
  ] of file.variables) {
    if (scope === "global" && write)
      add(name, write.how === "def" ? Kind.Function : kindOf(inference.infer(write.name).value, Kind.Variable), 3);
  }
  const isInCall = nodes.some((node) => node.kind === "call" && offset > node.site);
  for (const [name, value] of inference.predeclared) {
    const isMacro = value instanceof StarlarkFunction;
    if (!name.startsWith("_") && !(isMacro && value.name === STAND_IN))
      add(name, kindOf(value, Kind.Constant), rankOf(value, !isInCall));
  }
  for (const word of [...EXPRESSION_KEYWORDS, ...(file.dialect.def ? BLOCK_KEYWORDS : [])]) add(word, Kind.Keyword, 7);
  return [...items.values()];
}

function kindOf(value: Value | undefined, otherwise: Kind): Kind {
  if (value instanceof NativeType) return Kind.Class;
  return value instanceof Callable || value instanceof RuleValue ? Kind.Function : otherwise;
}

function docOf(value: Value | undefined): string | undefined {
  if (value instanceof RuleValue) return value.rule.doc;
  return value instanceof Builtin ? value.declaration.doc : undefined;
}

function markdown(value: string | undefined): CompletionItem["documentation"] {
  return value ? { kind: "markdown", value } : undefined;
}
