// `bk uquery`, `bk cquery` and `bk aquery`.

import { defineCommand, type FlagValues, flag } from "../declaration.ts";
import {
  attributeFlags,
  commonFlags,
  targetConfigurationFlags,
  targetUniverseFlags,
  unusedConfigurationFlags,
} from "../flags.ts";

const queryFlags = {
  json: flag.boolean({ help: "Print JSON" }),
  dot: flag.boolean({ help: "Print a Graphviz graph" }),
  dotCompact: flag.boolean({ help: "Print a Graphviz graph with numbered nodes" }),
  outputFormat: flag.choice(["json", "dot", "dot_compact", "starlark"], { help: "How to print the result" }),
  ...attributeFlags,
};

export type QueryOptions = FlagValues<typeof queryFlags> & { readonly args: readonly string[] };

const positionals = {
  usage: "QUERY [ARG...]",
  help: "The query. It is asked once for each ARG, which replaces %s; %Ss is the set of all of them",
  min: 1,
};

export const uquery = defineCommand({
  name: "uquery",
  aliases: ["query"],
  summary: "Query the targets as build files declare them, with every branch of each select",
  description: "For example: bk uquery 'rdeps(//..., owner(lib/util.c))'. docs/queries.md describes the language.",
  positionals,
  flags: {
    ...queryFlags,
    allowPartialGraph: flag.boolean({ help: "Skip the packages that fail to load, unless the query names them" }),
    ...unusedConfigurationFlags,
    ...commonFlags,
  },
});

export const cquery = defineCommand({
  name: "cquery",
  summary: "Query the configured targets",
  description: "For example: bk cquery 'somepath(//app:server, //lib:ssl)'. docs/queries.md describes the language.",
  positionals,
  flags: {
    ...queryFlags,
    showProviders: flag.boolean({ help: "Analyse each target of the result, and print its providers" }),
    ...targetConfigurationFlags,
    ...targetUniverseFlags,
    ...commonFlags,
  },
});

export const aquery = defineCommand({
  name: "aquery",
  summary: "Query the actions, without running them",
  description: "For example: bk aquery 'deps(//app:server)' -a cmd. docs/queries.md describes the language.",
  positionals,
  flags: { ...queryFlags, ...targetConfigurationFlags, ...commonFlags },
});
