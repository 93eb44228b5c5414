// `ctx.actions.run`: its parameters, and the checks on them.

import { type Args, Dict, fail, List, p, type StarlarkObject, Tuple, t, type Value } from "@bk/starlark";
import type { RunOptions } from "../action.ts";
import { argumentsType, argumentType, runInfo } from "../args/argument.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { OUTPUTS_ONLY, Scan } from "../args/scan.ts";
import { artifactTagType } from "../args/tags.ts";
import type { BuildArtifact } from "../artifact.ts";
import {
  isConfigurationBased,
  OutputDeclaration,
  type OutputRef,
  outputArtifactType,
} from "../artifacts/artifact-ref.ts";
import { workerOf, workerRunInfo } from "../providers/workers.ts";
import { type ActionRegistry, actionsType } from "./registry.ts";
import { Run, type RunExtras, scanCommand, TagScan } from "./run-action.ts";

const flag = p.named(t.bool).default(false);
const hint = p.named(t.any).optional().doc("Has no effect.");

const params = {
  arguments: p.either(argumentsType).doc("The command. At least one artifact in it is marked `.as_output()`."),
  category: p.named(t.string).doc("The kind of action, in snake case, such as `cxx_compile`."),
  identifier: p.named(t.noneOr(t.string)).default(null).doc("Tells a target's actions of one category apart."),
  env: p.named(t.dict(t.string, argumentType)).optional().doc("Several arguments in one value are joined by spaces."),
  exe: p.named(t.union(runInfo, workerRunInfo)).optional().doc("The program, which goes before `arguments`."),
  local_only: flag.doc("Never runs it remotely."),
  prefer_local: flag.doc("Runs it on this machine where both places are allowed."),
  prefer_remote: flag.doc("Runs it remotely where both places are allowed."),
  always_print_stderr: flag.doc("Shows the command's stderr on success too."),
  weight: p.named(t.int).optional().doc("How many jobs it counts as."),
  weight_percentage: p.named(t.int).optional().doc("What share of all jobs it counts as."),
  timeout_seconds: p.named(t.noneOr(t.int)).default(null),
  dep_files: p
    .named(t.dict(t.string, artifactTagType))
    .optional()
    .doc("Each tag marks some inputs, and one output that lists those that were used. The others may change freely."),
  metadata_env_var: p.named(t.string).optional().doc("Gets the path of a JSON file with the digest of each input."),
  metadata_path: p.named(t.string).optional().doc("Where that file goes, among the target's outputs."),
  incremental_metadata_ignore_tags: p.named(t.sequence(artifactTagType)).optional().doc("Inputs to leave out of it."),
  no_outputs_cleanup: flag.doc("Leaves the previous outputs in place for the command to update."),
  error_handler: p
    .named(t.noneOr(t.callable))
    .default(null)
    .doc("Called with an `ActionErrorCtx` on failure. It returns a list of `ActionSubError`."),
  outputs_for_error_handler: p.named(t.sequence(outputArtifactType)).optional().doc("Outputs for it to read."),
  expect_eligible_for_dedupe: p
    .named(t.noneOr(t.bool))
    .default(null)
    .doc("Fails unless every path of the action is the same in all target configurations."),
  cacheable: p.named(t.bool).default(true).doc("`False` makes it run as with `--no-cache`. Buck2 does not have it."),
  fetches: flag.doc(
    "For a command that downloads what its inputs pin by checksum. It runs on this machine, with the network and the user's settings, and is not observed. Buck2 does not have it, nor the next four.",
  ),
  keeps_state: flag.doc(
    "`BK_STATE_DIR` may name a directory that stays between its runs, such as a compiler's own cache.",
  ),
  variables_output: p
    .named(outputArtifactType)
    .optional()
    .doc("An output that lists inherited variables, one name a line. The result depends on their values."),
  written_sources_output: p
    .named(outputArtifactType)
    .optional()
    .doc("An output in which bk lists what the command wrote among the sources. It runs again if those files change."),
  changes_output: p
    .named(outputArtifactType)
    .optional()
    .doc("A directory that gets the files which the command has made or changed in its `working_copy`."),
  allow_cache_upload: p
    .named(t.noneOr(t.bool))
    .default(null)
    .doc("Whether its result goes to the remote cache after it has run on this machine."),
  unique_input_inodes: flag.doc("Has no effect: bk never hard-links inputs."),
  low_pass_filter: hint,
  incremental_remote_outputs: hint,
  allow_dep_file_cache_upload: hint,
  allow_offline_output_cache: hint,
  force_full_hybrid_if_capable: hint,
  eager_materialization_enabled: hint,
  remote_execution_dependencies: hint,
  remote_execution_dynamic_image: hint,
  re_gang_workers: hint,
  meta_internal_extra_params: hint,
};

type Given = Args<typeof params>;

const PREFERENCES = ["local_only", "prefer_local", "prefer_remote"] as const;
const PLAIN_HANDLER = { outputs: [] };
const MAX_RECENT_OPTIONS = 16;
const recentOptions: RunOptions[] = [];

export function declareRunMethod(): void {
  actionsType.method(
    {
      name: "run",
      doc:
        "Runs a command from the project's root. Its inputs and outputs are the artifacts in `arguments`, `env` and " +
        "`exe`. `BUCK_SCRATCH_PATH` and `TMPDIR` name an empty directory of its own.",
      params,
    },
    ({ registry }, given, thread) => {
      const { category } = given;
      const identifier = given.identifier ?? undefined;
      if (!/^[a-z][a-z\d]*(_[a-z][a-z\d]*)*$/.test(category)) {
        fail(`\`${category}\` cannot be a category`, {
          remedy: "use lower-case words and underscores, as in `cxx_compile`",
        });
      }
      const args = given.arguments instanceof List ? CmdArgs.of(given.arguments) : given.arguments;
      const extras = readExtras(given, registry);
      const scan = scanCommand(given.expect_eligible_for_dedupe ? new Scan() : new Scan(OUTPUTS_ONLY), {
        args,
        extras,
      });
      if (scan.outputs.length === 0) {
        fail("a command needs at least one output", {
          remedy: "mark the artifacts that it writes with `.as_output()`",
        });
      }
      if (given.dep_files?.size)
        checkDepFiles(given.dep_files, scanCommand(new TagScan(given.dep_files.values()), { args, extras }));
      if (given.expect_eligible_for_dedupe) checkShareable(scan);
      registry.checkUnique(category, identifier);
      const outputs = registry.bindAll(scan.outputs);
      const options = readOptions(given, outputs, registry);
      registry.add(new Run(category, identifier, outputs, args, extras, options, thread.callSite()), args);
    },
  );
}

function readExtras(given: Given, registry: ActionRegistry): RunExtras | undefined {
  const { exe, env, dep_files, incremental_metadata_ignore_tags: ignored, error_handler } = given;
  if (!(exe || env?.size || dep_files?.size || ignored?.items.length || error_handler)) return undefined;
  const invalid = env?.keys().find((name) => !/^[^=\0]+$/.test(name));
  if (invalid !== undefined) fail(`\`${invalid}\` cannot be the name of an environment variable`);
  const withWorker = exe && workerRunInfo.matches(exe) ? exe : undefined;
  const workers = withWorker ? [withWorker.field("worker"), withWorker.field("remote_worker")].map(workerOf) : [];
  const extras: RunExtras = {
    exe: withWorker?.field("exe") ?? exe ?? List.empty,
    env: env?.copy() ?? Dict.empty,
    hidden: withWorker
      ? new Tuple(workers.flatMap((worker) => (worker ? [worker.exe, ...worker.env.values()] : [])))
      : List.empty,
    depFiles: dep_files?.copy() ?? Dict.empty,
    metadataIgnoredTags: ignored?.items.slice() ?? List.empty.items,
    errorHandler: error_handler,
    worker: workers[0],
  };
  for (const value of [exe ?? null, extras.env, error_handler] as Value[]) registry.keep(value);
  return extras;
}

function readOptions(given: Given, outputs: readonly BuildArtifact[], registry: ActionRegistry): RunOptions {
  const preferences =
    given.local_only || given.prefer_local || given.prefer_remote ? PREFERENCES.filter((name) => given[name]) : [];
  if (preferences.length > 1) fail(`\`${preferences[0]}\` and \`${preferences[1]}\` cannot both be set`);
  const { weight, weight_percentage: weightPercentage, timeout_seconds: timeoutSeconds } = given;
  if (weight !== undefined && weightPercentage !== undefined)
    fail("`weight` and `weight_percentage` cannot both be given");
  if ((weight ?? 1) < 1) fail(`\`weight\` must be a positive integer, but is \`${weight}\``);
  if ((timeoutSeconds ?? 1) < 1) fail(`\`timeout_seconds\` must be a positive integer, but is \`${timeoutSeconds}\``);
  if (weightPercentage !== undefined && (weightPercentage < 0 || weightPercentage > 100)) {
    fail(`\`weight_percentage\` must be from 0 to 100, but is \`${weightPercentage}\``);
  }
  const metadata = readMetadata(given, registry);
  const handled = readHandledOutputs(given, outputs);
  const positionOf = (name: "variables_output" | "written_sources_output" | "changes_output"): number | undefined =>
    given[name] && outputs.indexOf(ownOutput(given[name], name, outputs));
  const options: RunOptions = {
    preference: preferences[0] ?? "default",
    weight: weight ?? 1,
    weightPercentage,
    alwaysPrintStderr: given.always_print_stderr,
    noOutputsCleanup: given.no_outputs_cleanup,
    hasDepFiles: (given.dep_files?.size ?? 0) > 0,
    timeoutSeconds: timeoutSeconds ?? undefined,
    allowCacheUpload: given.allow_cache_upload ?? undefined,
    expectEligibleForDedupe: given.expect_eligible_for_dedupe ?? undefined,
    isCacheable: given.cacheable,
    fetches: given.fetches || undefined,
    keepsState: given.keeps_state || undefined,
    variablesOutput: positionOf("variables_output"),
    writtenSourcesOutput: positionOf("written_sources_output"),
    changesOutput: positionOf("changes_output"),
    metadata,
    errorHandler: given.error_handler ? (handled.length > 0 ? { outputs: handled } : PLAIN_HANDLER) : undefined,
  };
  return metadata || handled.length > 0 ? options : share(options);
}

/** Gives an equal object from a recent command if there is one, as there nearly always is. That saves memory. */
function share(options: RunOptions): RunOptions {
  const known = recentOptions.find((other) => isSameOptions(options, other));
  if (!known && recentOptions.unshift(options) > MAX_RECENT_OPTIONS) recentOptions.pop();
  return known ?? options;
}

function isSameOptions(a: RunOptions, b: RunOptions): boolean {
  for (const name in a) if (a[name as keyof RunOptions] !== b[name as keyof RunOptions]) return false;
  return true;
}

function readMetadata(
  { metadata_env_var: envVar, metadata_path: path }: Given,
  registry: ActionRegistry,
): RunOptions["metadata"] {
  if (envVar === undefined && path === undefined) return undefined;
  if (envVar === undefined || path === undefined) fail("`metadata_env_var` and `metadata_path` must be given together");
  registry.claim(path);
  return { envVar, path };
}

function readHandledOutputs(given: Given, outputs: readonly BuildArtifact[]): BuildArtifact[] {
  return (given.outputs_for_error_handler?.items ?? []).map((each) =>
    ownOutput(each, "outputs_for_error_handler", outputs),
  );
}

function ownOutput({ input }: OutputRef, parameter: string, outputs: readonly BuildArtifact[]): BuildArtifact {
  const bound = input.root instanceof OutputDeclaration ? input.root.bound : undefined;
  if (bound && outputs.includes(bound)) return bound;
  return fail(`\`${input.fullPath}\` is in \`${parameter}\`, but is not an output of this action`);
}

function checkDepFiles(depFiles: Dict<string, StarlarkObject>, scan: TagScan): void {
  const nameOf = (tag: StarlarkObject): string => depFiles.keys()[depFiles.values().indexOf(tag)];
  for (const [name, tag] of depFiles.entries()) {
    if (nameOf(tag) !== name) fail(`the \`dep_files\` entries \`${nameOf(tag)}\` and \`${name}\` have the same tag`);
    const count = scan.tagged.get(tag)?.outputs.length;
    if (count !== 1)
      fail(`the tag of the \`dep_files\` entry \`${name}\` must be on exactly 1 output, but is on ${count}`);
  }
  if (!scan.conflict) return;
  const [first, second] = scan.conflict.tags.map(nameOf);
  fail(`the input ${scan.conflict.input} has the tags of two \`dep_files\` entries, \`${first}\` and \`${second}\``);
}

function checkShareable({ inputs, outputs }: Scan): void {
  const output = outputs.find(({ contentBased }) => !contentBased);
  if (output) fail(`\`expect_eligible_for_dedupe\` is set, but the output \`${output.fullPath}\` is not content-based`);
  const input = [...inputs].find(isConfigurationBased);
  if (input)
    fail(`\`expect_eligible_for_dedupe\` is set, but the path of the input ${input} depends on its configuration`);
}
