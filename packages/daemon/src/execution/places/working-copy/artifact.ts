// Makes the artifact of `ctx.actions.working_copy`, and the key of a command that has it among its inputs.

import type { DirectoryAction, WorkingCopySettings } from "../../../analysis/action.ts";
import { contentKey, fileContent } from "../../../files/content.ts";
import { digestOf } from "../../../files/digest.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { KeyParts } from "../../cache/key.ts";
import { WorkingCopy } from "./working-copy.ts";

export function describeWorkingCopy(attempt: Attempt<DirectoryAction>, settings: WorkingCopySettings): WorkingCopy {
  const { action, services } = attempt;
  const layers = action.entries.map(({ path, source }, index) => ({
    path,
    built: attempt.built(source),
    isShared: index < settings.sharedLayers,
  }));
  const text = JSON.stringify([settings, layers.map(({ path, built }) => [path, built.fingerprint])]);
  const file = attempt.output(action.outputs[0], fileContent(services.store.putBytes(text), false));
  return new WorkingCopy(file, layers, settings);
}

export function workingCopyOf({ inputs }: Attempt): WorkingCopy | undefined {
  return inputs.find((input) => input instanceof WorkingCopy);
}

/** The layers leave the key, since only what the command reads of them counts, and the copy's variables join it. */
export function withWorkingCopy({ ctx, services: { host } }: Attempt, copy: WorkingCopy, parts: KeyParts): KeyParts {
  const { variables, discards, documents, mentions } = copy.settings;
  const names = variables ? (ctx.getSync(host.variableNames.node(variables))?.split("=") ?? []) : [];
  // Digests, since a value may be a secret.
  const values = names.map((name) => [name, digestOf(`${ctx.getSync(host.variables.node(name))}`)] as const);
  const patterns = digestOf(JSON.stringify([discards, documents, mentions]));
  const standIn = { fingerprint: `${copy.path}\0${contentKey(fileContent(patterns, false))}` };
  return {
    ...parts,
    inherited: [...parts.inherited, ...values],
    inputs: parts.inputs.map((input) => (input === copy ? standIn : input)),
  };
}
