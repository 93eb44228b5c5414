// Makes a `run` action without outputs from the command of a test, or of the set-up of its resources.

import type { DeclaredCommand, RunAction } from "../../../analysis/action.ts";
import { ActionKey, Owner } from "../../../analysis/owner.ts";
import type { ConfiguredProvidersLabel } from "../../../configuration/labels.ts";

/** No declared action has it. */
const INDEX = -1;

export function commandAction(
  label: ConfiguredProvidersLabel,
  category: string,
  command: DeclaredCommand,
  timeoutSeconds: number | undefined,
): RunAction {
  const { inputs } = command;
  return {
    kind: "run",
    key: new ActionKey(new Owner(label.target), INDEX),
    category,
    identifier: label.unconfigured.subTargets.map((name) => `[${name}]`).join("") || undefined,
    outputs: [],
    options: {
      preference: "default",
      weight: 1,
      alwaysPrintStderr: false,
      noOutputsCleanup: false,
      hasDepFiles: false,
      isCacheable: true,
      timeoutSeconds,
    },
    inputs,
    metadataInputs: inputs,
    untaggedInputs: inputs,
    depFiles: [],
    render: (paths) => {
      const { argv, env } = command.render(paths);
      return { exe: [], args: argv, env };
    },
  };
}
