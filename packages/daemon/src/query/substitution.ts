// Puts a command's arguments in the place of `%s` and `%Ss`.

import { UserError } from "@bk/diagnostics";

export type Queries =
  | { readonly kind: "single"; readonly text: string }
  | { readonly kind: "each"; readonly byArgument: ReadonlyMap<string, string> };

export function substitute(template: string, args: readonly string[]): Queries {
  if (template.includes("%Ss")) {
    return { kind: "single", text: template.split("%Ss").join(`set(${args.map(quoteWord).join(" ")})`) };
  }
  // An argument goes in as it is, since it may be an expression.
  if (template.includes("%s")) {
    return { kind: "each", byArgument: new Map(args.map((arg) => [arg, template.split("%s").join(arg)])) };
  }
  if (args.length === 0) return { kind: "single", text: template };
  throw new UserError(`the query \`${template}\` has no \`%s\` or \`%Ss\` for the argument \`${args[0]}\``, {
    remedy: "if the shell split the query, put it in quotes",
  });
}

function quoteWord(word: string): string {
  if (!word.includes("'")) return `'${word}'`;
  if (!word.includes('"')) return `"${word}"`;
  throw new UserError(`\`${word}\` cannot be a word of a query: it holds both kinds of quote`);
}
