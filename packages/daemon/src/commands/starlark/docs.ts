// `bk docs`: prints the documentation of the declarations that its arguments name.

import { UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { docs as docsCommand } from "@bk/protocol/commands/starlark.ts";
import { StarlarkFunction, type Value } from "@bk/starlark";
import { RuleValue } from "../../loading/globals/rule.ts";
import type { CommandContext } from "../command.ts";
import { describe } from "./describe.ts";
import { documentationOf } from "./documentation.ts";
import { type FoundDeclaration, findByName, findInFile, predeclaredHere } from "./find-declarations.ts";

/** What bk's prelude has in place of a rule that only Meta's has. */
const STAND_IN = "_unavailable";
const QUERIES = "docs/queries.md describes the query language";
/** Buck2's subcommands that bk lacks, with what to do instead. */
const REFUSED = new Map([
  ["aquery", QUERIES],
  ["cquery", QUERIES],
  ["query", QUERIES],
  ["uquery", QUERIES],
  ["markdown-help-doc", "`bk COMMAND --help` describes a command"],
  ["starlark-builtins", "`bk docs` lists the builtins, and docs/api describes them all"],
]);

export async function docs({ args, json }: OptionsOf<typeof docsCommand>, context: CommandContext): Promise<void> {
  const remedy = REFUSED.get(args[0]);
  if (remedy) throw new UserError(`bk does not have Buck2's \`docs ${args[0]}\``, { remedy });
  const groups: { readonly doc?: string; readonly declarations: readonly FoundDeclaration[] }[] = [];
  for (const arg of args)
    groups.push((await findInFile(context, arg)) ?? { declarations: await findByName(context, arg) });
  if (args.length === 0) groups.push({ declarations: [...(await predeclaredHere(context))].filter(isListed) });
  const found = groups.flatMap(({ declarations }) => declarations);
  if (json) {
    const entries = await Promise.all(found.map((each) => toJson(context, each)));
    context.stdout.write(`${JSON.stringify(entries, undefined, 2)}\n`);
    return;
  }
  const sections = groups.flatMap(({ doc = "", declarations }) =>
    args.length === 0 ? listNames(declarations) : [[doc], ...declarations.map((each) => describe(context, ...each))],
  );
  context.stdout.write(`${(await Promise.all(sections)).flat().filter(Boolean).join("\n\n")}\n`);
}

async function toJson(context: CommandContext, [name, value]: FoundDeclaration): Promise<object> {
  const documentation = await documentationOf(context, name, value);
  if (documentation) return { name, ...documentation };
  const [, ...blocks] = await describe(context, name, value);
  return { name, kind: "other", doc: blocks.filter(Boolean).join("\n\n") };
}

function isListed([name, value]: FoundDeclaration): boolean {
  return !name.startsWith("_") && !(value instanceof StarlarkFunction && value.name === STAND_IN);
}

function listNames(found: readonly FoundDeclaration[]): string[][] {
  const kindOf = (value: Value): string =>
    value instanceof RuleValue || value instanceof StarlarkFunction ? "Rules and macros" : "Builtins";
  return ["Rules and macros", "Builtins"].map((kind) => {
    const lines = found.filter(([, value]) => kindOf(value) === kind).map(([name]) => `- ${name}`);
    return lines.length === 0 ? [] : [`# ${kind}`, lines.sort().join("\n")];
  });
}
