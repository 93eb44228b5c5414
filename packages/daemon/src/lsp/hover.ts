// The documentation of what is under the cursor. It is the text of `bk docs`.

import { Struct, standardGlobals } from "@bk/starlark";
import { dedent } from "@bk/starlark/function-reference.ts";
import { type Expression, isStringLiteral } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import type { Hover } from "vscode-languageserver";
import { describe, describeAttribute } from "../commands/starlark/describe.ts";
import { describeVisibility } from "../loading/targets/visibility.ts";
import type { TargetLabel } from "../project/labels.ts";
import { type ProjectFile, touches } from "./document.ts";
import { Inference } from "./inference.ts";
import { nameAt } from "./symbols.ts";
import { extentOf, keywordAt, loadsOf, nodesAt } from "./syntax.ts";
import { ignoreFault, type View } from "./view.ts";
import { targetAt } from "./written-labels.ts";

/** At this depth `describe` shows a struct's value, and not a section for each of its members. */
const HEADING_LEVEL = 3;

export async function hover(view: View, file: ProjectFile, offset: number): Promise<Hover | undefined> {
  const show = (span: Span, blocks: readonly (string | undefined)[]): Hover | undefined => {
    const value = blocks.filter(Boolean).join("\n\n");
    return value === "" ? undefined : { range: file.range(span), contents: { kind: "markdown", value } };
  };
  const target = await targetAt(view, file, offset);
  if (target) return show(target, await describeTarget(view, target.label));

  const inference = await Inference.of(view, file);
  const keyword = keywordAt(file, offset);
  if (keyword) {
    const parameter = (await inference.parametersOf(keyword.call)).find(({ name }) => name === keyword.name);
    return show(keyword, [parameter && describeAttribute(parameter)]);
  }
  const dot = nodesAt(file, offset).findLast((node) => node.kind === "dot" && offset > node.site);
  if (dot?.kind === "dot")
    return show({ start: dot.site + 1, end: dot.end }, await describeExpression(view, file, inference, dot, dot.name));
  const loaded = loadsOf(file)
    .flatMap(({ symbols }) => symbols)
    .find(({ exported }) => touches(exported, offset));
  const name = loaded?.local ?? nameAt(file, offset);
  return name && show(loaded?.exported ?? name, await describeExpression(view, file, inference, name, name.name));
}

async function describeTarget(view: View, label: TargetLabel): Promise<string[]> {
  const result = (await view.draft(label.pkg))?.result;
  const target = result?.loaded.targets.get(label.name);
  const place = result?.derivedFrom.get(label.name) ?? result?.calls.get(label.name)?.[0].place();
  if (!target || !place) return [];
  return [
    `### \`${label}\``,
    `Declared at \`${place.file}:${place.line}\` with the rule \`${target.rule.name}\`. Its visibility is \`${describeVisibility(target.visibility)}\`.`,
    dedent(target.rule.doc),
  ];
}

async function describeExpression(
  view: View,
  file: ProjectFile,
  inference: Inference,
  node: Expression,
  name: string,
): Promise<(string | undefined)[]> {
  const { value, type, doc } = inference.infer(node);
  const write = node.kind === "name" && node.binding ? file.variables.get(node.binding)?.writes[0] : undefined;
  // A half-typed or nested function has no value of its own.
  if (write?.how === "def" && (value === undefined || file.isBrokenAt(write.name.start))) {
    const first = write.value.body.at(0);
    const header = { start: write.value.start, end: first?.start ?? extentOf(write.value).end };
    return [
      `\`\`\`python\n${file.slice(header).trim()}\n\`\`\``,
      first && isStringLiteral(first) ? dedent(first.value) : undefined,
    ];
  }
  if (value instanceof Struct)
    return [`\`${name}\` is a struct of ${value.names.map((each) => `\`${each}\``).join(", ")}.`];
  if (value !== undefined) return (await describe(view, name, value, HEADING_LEVEL).catch(ignoreFault)) ?? [];
  const typeName = type && ("name" in type ? type.name : type.typeName);
  // Everyone knows what a list or a string is.
  const isFamiliar = standardGlobals.has(`${typeName}`);
  return [
    doc ?? (type && `\`${name}: ${typeName}\``),
    type && !isFamiliar && "doc" in type ? String(type.doc) : undefined,
  ];
}
