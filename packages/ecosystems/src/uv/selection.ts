// Which dependency groups and extras are installed for the tests and programs of a workspace.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Inputs } from "../importing.ts";
import type { Choice, Lock } from "./lock.ts";
import { type Manifest, normalName } from "./pyproject.ts";

export interface Selection {
  /** Those that `uv sync` has to be told of. */
  readonly added: readonly Choice[];
  /** With the default groups. */
  readonly all: readonly Choice[];
}

/** uv's default groups, those of `[uv]`, and one with pytest if none of them has it. */
export function select(inputs: Inputs, lock: Lock, root: Manifest): Selection {
  const known = lock.choices();
  const defaults = root.data.tool?.uv?.["default-groups"] ?? ["dev"];
  const implied = known.filter(
    ({ kind, name }) => kind === "group" && (defaults === "all" || defaults.map(normalName).includes(name)),
  );
  const added = (["group", "extra"] as const).flatMap((kind) => {
    const ofKind = known.filter((choice) => choice.kind === kind);
    const written = inputs.setting("uv", `${kind}s`)?.match(/[^\s,]+/g) ?? [];
    return written.flatMap((word) => {
      const chosen = ofKind.filter(({ name }) => word === "*" || name === normalName(word));
      if (chosen.length > 0 || word === "*") return chosen;
      throw new UserError(`\`uv.${kind}s\` names \`${word}\`, but the workspace has no such ${kind}`, {
        place: root.placeOf(kind === "group" ? "[dependency-groups]" : "[project.optional-dependencies]"),
        remedy: didYouMean(
          word,
          ofKind.map(({ name }) => name),
        ),
      });
    });
  });
  const hasPytest = (choices: readonly Choice[]): boolean => lock.closure(lock.direct(choices)).has("pytest");
  if (!hasPytest([...implied, ...added])) {
    const offers = known.filter((choice) => hasPytest([choice]));
    const best = offers.find(({ name }) => /^test(s|ing)?$/.test(name)) ?? offers[0];
    if (best) added.push(best);
  }
  return { added, all: [...implied, ...added] };
}
