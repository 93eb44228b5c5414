// Writes the Markdown that documents a rule, macro, provider or builtin, from its declaration.

import { briefRepr, NativeType, Struct, type Value } from "@bk/starlark";
import { dedent } from "@bk/starlark/function-reference.ts";
import { describeBuiltin } from "@bk/starlark/reference.ts";
import { INCOMING_TRANSITION } from "../../loading/attrs/attribute.ts";
import { type AttributeDocumentation, type Documentation, documentationOf, type Loading } from "./documentation.ts";

/** Attributes with this doc are named in one sentence. */
const NO_EFFECT = "No effect.";

/** The paragraphs of a section, with its heading. */
export async function describe(context: Loading, name: string, value: Value, level = 1): Promise<string[]> {
  const heading = `${"#".repeat(level)} \`${name}\``;
  const documentation = await documentationOf(context, name, value);
  if (documentation) return [heading, ...describeDeclaration(name, documentation)];
  if (value instanceof Struct && level <= 2) {
    const members = value.names.map((member, at) =>
      describe(context, `${name}.${member}`, value.values[at], level + 1),
    );
    return [heading, ...(await Promise.all(members)).flat()];
  }
  const blocks = describeBuiltin(name, value, level);
  // A provider's doc is also its constructor's, and may be indented.
  if (value instanceof NativeType)
    return [heading, dedent(value.doc), ...blocks.filter((block) => block !== value.doc)];
  return [heading, ...(blocks.length > 0 ? blocks : [`\`${briefRepr(value)}\``])];
}

function describeDeclaration(
  ownName: string,
  { kind, location, signature, doc, forwards = [], attributes }: Documentation,
): string[] {
  const isCommon = ({ name, builtin }: AttributeDocumentation): boolean => builtin === true && name !== "name";
  // The signature of a plain function says all there is about a parameter without a note.
  const isPlain = kind === "function" && forwards.length === 0;
  const listed = attributes.filter((each) => !isCommon(each) && each.doc !== NO_EFFECT && (!isPlain || each.doc));
  const isRare = ({ name }: AttributeDocumentation): number => Number(name === INCOMING_TRANSITION.name);
  const namesOf = (some: readonly AttributeDocumentation[]): string[] => some.map(({ name }) => name);
  return [
    location ? `A ${kind}, from \`${location}\`.` : "",
    signature ? `\`\`\`python\n${signature}\n\`\`\`` : "",
    doc,
    // A rule that only its macro can reach is no news to the reader.
    sentence(
      "Its other arguments go to",
      forwards.filter((name) => name !== ownName && !name.startsWith("_")),
    ),
    listed
      .toSorted((a, b) => Number(b.required) - Number(a.required) || isRare(a) - isRare(b))
      .map(describeAttribute)
      .join("\n"),
    sentence("Accepted, with no effect:", namesOf(attributes.filter((each) => each.doc === NO_EFFECT))),
    sentence("Every rule also takes", namesOf(attributes.filter(isCommon))),
  ].filter(Boolean);
}

function sentence(start: string, names: readonly string[]): string {
  return names.length === 0 ? "" : `${start} ${names.map((name) => `\`${name}\``).join(", ")}.`;
}

export function describeAttribute({ name, type, required, default: absent, doc }: AttributeDocumentation): string {
  const declaration = name + (type ? `: ${type}` : "") + (absent === undefined ? "" : ` = ${absent}`);
  const head = `- \`${declaration}\`${required ? ", required" : ""}`;
  return doc === "" ? head : `${head}\n${doc.replace(/^(?=.)/gm, "  ")}`;
}
