// The groups of flags that several commands share. A declaration spreads them into its own `flags`.

import { UserError } from "@bk/diagnostics";
import { type Flag, type FlagValues, flag } from "./declaration.ts";

export const NO_EFFECT = "Has no effect";

/** Boolean flags of which at most one may be given, from the help of each. */
function exclusiveFlags<Key extends string>(helps: Record<Key, string>): Record<Key, Flag<boolean>> {
  const conflicts = Object.keys(helps);
  const entries = Object.entries<string>(helps).map(([key, help]) => [key, flag.boolean({ help, conflicts })]);
  return Object.fromEntries(entries);
}

/** Every command takes these, before its name or after it. */
export const globalFlags = {
  isolationDir: flag.string({ value: "NAME", help: "Use a separate daemon, with its outputs in buck-out/NAME" }),
  verbose: flag.list({
    short: "v",
    value: "LEVEL",
    separator: ",",
    choices: ["0", "1", "2", "3", "4", "status", "success", "actions", "stderr", "full_failed_command"],
    help: "How much to say: 0 only errors, 1 the default, 2 and 3 each action, 4 also its command",
  }),
  help: flag.boolean({ short: "h", help: "Show this help" }),
  noBuckd: flag.boolean({ help: "Replace the daemon by one that leaves after this command" }),
  clientMetadata: flag.list({ value: "KEY=VALUE", help: NO_EFFECT }),
  oncall: flag.string({ value: "NAME", help: NO_EFFECT }),
};

export const configArgumentFlags = {
  /** `config` and `configFile` values in the order given, since the later one wins. */
  configArgs: flag.ordered(),
  config: flag.list({ short: "c", value: "SECTION.KEY=VALUE", into: "configArgs", help: "Set a buckconfig value" }),
  configFile: flag.list({ value: "PATH", into: "configArgs", help: "Read more buckconfig values from a file" }),
};

const configFlags = {
  ...configArgumentFlags,
  reuseCurrentConfig: flag.boolean({ help: "Keep the -c and --config-file values of the previous command" }),
  fakeHost: flag.choice(["default", "linux", "macos", "windows"], { help: "The system that host_info() reports" }),
  fakeArch: flag.choice(["default", "aarch64", "x8664"], { help: "The processor that host_info() reports" }),
  fakeXcodeVersion: flag.string({ value: "VERSION-BUILD", help: "The Xcode version that host_info() reports" }),
};

const starlarkFlags = {
  stack: flag.boolean({ help: "Where targets are listed, show the calls that declared each" }),
  skipTargetsWithDuplicateNames: flag.boolean({ help: "When a package has two targets of one name, keep the first" }),
  disableStarlarkTypes: flag.boolean({ help: "Do not check type annotations" }),
};

export const consoleFlags = {
  console: flag.choice(["auto", "super", "simple", "simpletty", "simplenotty", "none"], {
    help: "Live progress (super), plain lines (simple) or only errors (none)",
  }),
  eventLog: flag.string({
    value: "PATH",
    writes: "report",
    help: "Also write the event log here, compressed if PATH ends in .zst",
  }),
  writeBuildId: flag.string({ value: "PATH", writes: "report", help: "Write the command's trace id here" }),
};

export const otlpFlags = {
  otlp: flag.string({ value: "URL", help: "Send the command's spans to this OpenTelemetry collector" }),
};

const precedenceFlags = {
  preemptible: flag.choice(["never", "always", "ondifferentstate"], {
    help: "Stop, with exit code 5, when another command comes: any, or one that would have to wait",
  }),
  exitWhen: flag.choice(["never", "differentstate", "notidle"], {
    help: "Stop, with exit code 4, rather than wait for another command, or if there is any other",
  }),
};

/** Telemetry, and hints for Buck2's own console and interpreter. */
export const noEffectFlags = {
  ui: flag.list({ value: "PART", separator: ",", help: NO_EFFECT }),
  noInteractiveConsole: flag.boolean({ help: NO_EFFECT }),
  unstableWriteInvocationRecord: flag.string({ value: "PATH", help: NO_EFFECT }),
};

/** What every command that runs in the daemon takes. */
export const commonFlags = {
  ...globalFlags,
  ...configFlags,
  ...starlarkFlags,
  ...consoleFlags,
  ...otlpFlags,
  ...precedenceFlags,
  ...noEffectFlags,
};

export const targetConfigurationFlags = {
  targetPlatforms: flag.string({ value: "PLATFORM", help: "Configure the targets for this platform" }),
  modifier: flag.list({
    short: "m",
    value: "MODIFIER",
    help: "Build in a mode (debug, release, asan, ubsan, tsan), or apply another modifier",
  }),
};

/** For commands that configure nothing, so that one argument file serves them too. */
export const unusedConfigurationFlags = {
  targetPlatforms: flag.string({ value: "PLATFORM", help: NO_EFFECT }),
  modifier: flag.list({ short: "m", value: "MODIFIER", help: NO_EFFECT }),
};

export const targetUniverseFlags = {
  targetUniverse: flag.list({
    short: "u",
    value: "PATTERN",
    separator: ",",
    help: "Take the targets in the configurations that they have among these targets' dependencies",
  }),
};

/** Which attributes of targets or actions to print. */
export const attributeFlags = {
  outputAttribute: flag.list({ short: "a", value: "REGEX", help: "Print the attributes whose names match" }),
  outputAttributes: flag.list({
    value: "REGEX...",
    greedy: true,
    help: "The same, for every word up to the next flag",
  }),
  outputAllAttributes: flag.boolean({ short: "A", help: "Print every attribute" }),
  outputBasicAttributes: flag.boolean({
    short: "B",
    help: "Print the attributes that a build file can set, the rule type and the package",
  }),
};

const remoteFlags = {
  remoteCache: flag.string({ value: "URL", help: "Share results through this server, such as grpcs://HOST:PORT" }),
  remoteExecutor: flag.string({ value: "URL", help: "Run commands on this server, and use its cache" }),
  remoteCacheReadOnly: flag.boolean({ help: "Upload no result of a command that ran on this machine" }),
  ...exclusiveFlags({
    localOnly: "Run every command on this machine",
    remoteOnly: "Run every command remotely, and fail for one that cannot",
    preferLocal: "Run commands on this machine where both places are allowed",
    preferRemote: "Run commands remotely where both places are allowed",
  }),
  noRemoteCache: flag.boolean({ help: "Neither look results up in the remote cache nor put them there" }),
  writeToCacheAnyway: flag.boolean({
    requires: ["noRemoteCache"],
    help: "With --no-remote-cache, still put them there",
  }),
  uploadAllActions: flag.boolean({ help: "Upload the inputs of commands that do not run remotely, too" }),
};

export const executionFlags = {
  numThreads: flag.integer({
    short: "j",
    aliases: ["jobs"],
    value: "N",
    help: "Run this many actions at once; 0 or absent means one for each core",
  }),
  keepGoing: flag.boolean({ conflicts: ["failFast"], help: "After a failure, build all that does not depend on it" }),
  failFast: flag.boolean({ help: "Stop at the first failure" }),
  noCache: flag.boolean({ help: "Run every action again" }),
  sandbox: flag.boolean({ help: "Show each command only its declared inputs and variables, and no network" }),
  ...remoteFlags,
};

/** Whether these are the options of a command that takes `executionFlags`. */
export function runsActions(options: object): boolean {
  return "failFast" in options;
}

export const watchFlags = {
  watch: flag.boolean({
    short: "w",
    conflicts: ["noBuckd"],
    help: "Do it again whenever a file that it depends on changes",
  }),
};

export const affectedFlags = {
  affected: flag.string({
    value: "REV",
    help: "Keep only the targets that the changes since git's merge base with REV can affect",
  }),
  /** The absolute paths of the command line's argument files, which the client adds. */
  argfiles: flag.ordered(),
};

export const showOutputFlags = exclusiveFlags({
  showOutput: "Print each target and its output's path from the project's root",
  showFullOutput: "Print each target and its output's absolute path",
  showSimpleOutput: "Print only the outputs' paths from the project's root",
  showFullSimpleOutput: "Print only the outputs' absolute paths",
  showJsonOutput: "Print a JSON object from targets to paths from the project's root",
  showFullJsonOutput: "Print a JSON object from targets to absolute paths",
});

export type WatchOptions = FlagValues<typeof watchFlags>;
export type AffectedOptions = FlagValues<typeof affectedFlags>;
export type GlobalOptions = FlagValues<typeof globalFlags>;
export type ConfigOptions = FlagValues<typeof configArgumentFlags>;
export type CommonOptions = FlagValues<typeof commonFlags>;
export type TargetConfigurationOptions = FlagValues<typeof targetConfigurationFlags>;
export type TargetUniverseOptions = FlagValues<typeof targetUniverseFlags>;
export type ExecutionOptions = FlagValues<typeof executionFlags>;
export type RemoteOptions = FlagValues<typeof remoteFlags>;
export type AttributeOptions = FlagValues<typeof attributeFlags>;
export type ShowOutputOptions = FlagValues<typeof showOutputFlags>;

/** The value of `--otlp`, which the daemon checks before a command and the client uses after it. */
export function collectorUrl(text: string): URL {
  if (/^(http|grpc)s?:\/\/[^/]/.test(text) && URL.canParse(text)) return new URL(text);
  throw new UserError(`--otlp needs a URL, not \`${text}\``, {
    remedy: "write one such as `http://localhost:4318`, or `grpc://localhost:4317`",
  });
}
