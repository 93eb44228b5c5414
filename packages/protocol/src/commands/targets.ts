// The arguments of `bk targets` and `bk ctargets`.

import { defineCommand, flag } from "../declaration.ts";
import {
  affectedFlags,
  attributeFlags,
  commonFlags,
  NO_EFFECT,
  showOutputFlags,
  targetConfigurationFlags,
} from "../flags.ts";

export const targetsCommand = defineCommand({
  name: "targets",
  aliases: ["utargets"],
  summary: "List targets as their build files declare them",
  positionals: { usage: "PATTERN...", help: "The targets to list" },
  flags: {
    json: flag.boolean({ conflicts: ["jsonLines", "stats"], help: "Print a JSON array with the attributes" }),
    jsonLines: flag.boolean({ conflicts: ["stats"], help: "Print one JSON object a line" }),
    stats: flag.boolean({ help: "Print only how many packages and targets there are" }),
    ...attributeFlags,
    includeDefaults: flag.boolean({ help: "Also print the attributes that a target does not set" }),
    packageValues: flag.boolean({ conflicts: ["packageValuesRegex"], help: "Also print the values of PACKAGE files" }),
    packageValuesRegex: flag.list({ value: "REGEX", help: "Also print the package values whose keys match" }),
    resolveAlias: flag.boolean({
      aliases: ["resolvealias"],
      conflicts: ["stats", "affected"],
      help: "Print the target that each argument stands for",
    }),
    keepGoing: flag.boolean({ help: "List what loads, and succeed even if some packages do not" }),
    streaming: flag.boolean({ help: "Print packages as they load" }),
    imports: flag.boolean({ requires: ["streaming"], help: "In JSON, also print what each file loads" }),
    noCache: flag.boolean({ requires: ["streaming"], help: NO_EFFECT }),
    numThreads: flag.integer({ short: "j", value: "N", help: NO_EFFECT }),
    output: flag.string({ short: "o", value: "PATH", writes: "output", help: "Write to this file instead of stdout" }),
    compression: flag.choice(["none", "gzip", "zstd"], { requires: ["output"], help: "Compress that file" }),
    showTargetHash: flag.boolean({
      conflicts: ["showUnconfiguredTargetHash"],
      help: "Print a hash of each target as it is configured",
    }),
    showUnconfiguredTargetHash: flag.boolean({ help: "Print a hash of each target as it is declared" }),
    targetHashFileMode: flag.choice(["paths_and_contents", "paths_only", "none"], {
      help: "What source files add to a hash; their contents by default",
    }),
    targetHashModifiedPaths: flag.list({
      value: "PATH...",
      greedy: true,
      help: "With paths_only, hash these files as if they had changed",
    }),
    targetHashRecursive: flag.choice(["true", "false"], { help: "Whether dependencies count; by default they do not" }),
    targetHashFunction: flag.choice(["fast", "strong", "sha1", "sha256", "murmur-hash3", "murmur_hash3"], {
      help: "Has no effect: a hash is always the first half of a SHA-256",
    }),
    ...showOutputFlags,
    ...affectedFlags,
    ...targetConfigurationFlags,
    ...commonFlags,
  },
});

export const ctargetsCommand = defineCommand({
  name: "ctargets",
  summary: "List targets with their configurations",
  positionals: { usage: "[PATTERN]...", help: "The targets to configure" },
  flags: {
    json: flag.boolean({ help: "Print each target's attributes as JSON" }),
    jsonReport: flag.boolean({
      conflicts: ["json"],
      help: "The same, with the incompatible targets and their reasons",
    }),
    skipMissingTargets: flag.boolean({ help: "Pass over a named target that its package does not have" }),
    keepGoing: flag.boolean({ help: "Show errors, as `buck.error` in JSON, and still succeed" }),
    ...attributeFlags,
    ...targetConfigurationFlags,
    ...commonFlags,
  },
});
