// The ways in which one test is started: whole, for some of its cases, or only to list them. Each is an action with its
// own key.

import type { Command, DeclaredCommand, RunAction } from "../../../analysis/action.ts";
import { ActionKey, Owner } from "../../../analysis/owner.ts";
import type { ConfiguredProvidersLabel } from "../../../configuration/labels.ts";
import type { Store } from "../../../store/store.ts";
import type { TestExit } from "./passes.ts";
import type { ResultFile } from "./results.ts";

const MAX_REMEMBERED = 200;

/** The paths are absolute in the command that runs, and relative in its key. */
export interface Surroundings {
  readonly root: string;
  readonly directory: string;
  /** 0 is no limit. */
  readonly timeoutSeconds: number;
  file(name: ResultFile): string;
  /** The files among the test's inputs. */
  inputs(): string[];
}

export interface Variant {
  readonly category: "test.run" | "test.list" | "test.probe";
  /** `refresh` takes no pass from the cache, and `off` puts none in either. A `retry` is `off`, and removes none. */
  readonly caching: "on" | "refresh" | "off" | "retry";
  /** It runs cases that the user chose. */
  readonly isPartial?: boolean;
  /** The command of `--run-under`. Such a run says nothing of the test by itself, so it has a family of its own. */
  readonly under?: string;
  adapt(command: Command, surroundings: Surroundings): Command;
  /** Whether it fails although it exited with 0. */
  hidesFailure?(exit: TestExit): boolean;
}

/**
 * Notes a variant's key under `family`, the key of the test's own command. Returns the keys of the variants that may have
 * a case in common with it, whose passes its failure disproves. Shards have none in common.
 */
export function overlappingKeys(store: Store, family: string, key: string, variant: Variant): string[] {
  if (variant.category !== "test.run" || variant.caching === "retry") return [];
  const table = store.table("test-variants-1");
  const known: [key: string, isPartial: boolean][] = JSON.parse(table.get(family) ?? "[]");
  const others = known.filter(([other]) => other !== key);
  if (others.length === known.length) {
    const all = [[key, Boolean(variant.isPartial)], ...others];
    const kept = all.filter(([, isPartial], index) => !isPartial || index < MAX_REMEMBERED);
    table.set(family, JSON.stringify(kept));
  }
  return others.filter(([, isPartial]) => isPartial || variant.isPartial).map(([other]) => other);
}

// Makes a `run` action without outputs from the command of a test, or of the set-up of its resources.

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
