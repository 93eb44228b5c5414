// One evaluation of a script, or of the function of one of its dynamic actions or anonymous targets.

import { type Dict, fail, type Struct, type Thread } from "@bk/starlark";
import type { ActionRegistry } from "../analysis/actions/registry.ts";
import type { Analyzer } from "../analysis/analyzer.ts";
import type { AnonTarget } from "../analysis/anon/values.ts";
import type { ScannedInput } from "../analysis/args/scan.ts";
import type { Owner } from "../analysis/owner.ts";
import type { Executor } from "../execution/executor.ts";
import type { Files } from "../files/index.ts";
import type { Plans } from "../plans/plans.ts";
import type { ConfiguredScope } from "../query/environments/configured.ts";
import type { Stream, Transcript } from "./transcript.ts";

/** What a script's questions are answered from. `cwd` is the root of the script's cell. */
export interface ScriptScope extends ConfiguredScope {
  readonly analyzer: Analyzer;
  readonly plans: Plans;
  readonly executor: Executor;
  readonly files: Files;
}

/** What `ctx.bxl_actions` was asked for, as dependencies by label. */
export interface Tools {
  readonly execDeps: Dict;
  readonly toolchains: Dict;
}

/** What only the script's main function has. */
export interface ScriptRoot {
  readonly cliArgs: Struct;
  readonly transcript: Transcript;
  readonly ensured: Set<ScannedInput>;
  /** Called for each `ctx.output.stream` that can be shown at once, because it waits for no artifact. */
  onStream(stream: Stream): void;
}

/** The context of a script's thread. `bxl.Context` and its relatives hold no state, and look here. */
export class ScriptRun {
  /** In the main function, the first `ctx.bxl_actions` sets these two. */
  registry: ActionRegistry | undefined = undefined;
  tools: Tools | undefined = undefined;
  /** The anonymous targets that `ctx.resolve` has waited for. */
  readonly resolved: AnonTarget[] = [];

  constructor(
    readonly scope: ScriptScope,
    readonly owner: Owner,
    readonly root?: ScriptRoot,
  ) {}

  static of(thread: Thread): ScriptRun {
    return thread.contextAs(ScriptRun, "this can be used only while a BXL script is running");
  }

  requireRoot(feature: string): ScriptRoot {
    return this.root ?? fail(`\`${feature}\` is not available in a dynamic action or an anonymous target`);
  }
}

export function scopeOf(thread: Thread): ScriptScope {
  return ScriptRun.of(thread).scope;
}
