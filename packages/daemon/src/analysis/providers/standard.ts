// The providers that `bk build`, `bk run` and macros read.

import { Dict, fail, List, p, t } from "@bk/starlark";
import { labelType } from "../../configuration/starlark/values.ts";
import { builtinProvider, defaultInfo, ProviderCollection } from "../../loading/providers/index.ts";
import { argumentsType, argumentType, runInfo } from "../args/argument.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { artifactType } from "../artifacts/artifact-ref.ts";

defaultInfo.callable(
  {
    params: {
      default_output: p.either(t.noneOr(artifactType)).default(null).doc("Short for `default_outputs` with one item."),
      default_outputs: p.either(t.noneOr(t.list(artifactType))).default(null),
      other_outputs: p.either(t.list(argumentType)).default(List.empty),
      sub_targets: p.either(t.dict(t.string, t.any)).default(Dict.empty).doc("A list of providers for each name."),
    },
  },
  ({ default_output: one, default_outputs: many, other_outputs, sub_targets }) => {
    if (one && many) fail("`default_output` and `default_outputs` cannot both be given");
    return defaultInfo.create({
      default_outputs: many ?? new List(one ? [one] : []),
      other_outputs,
      sub_targets: sub_targets === Dict.empty ? Dict.empty : collectSubTargets(sub_targets),
    });
  },
);

function collectSubTargets(given: Dict<string>): Dict<string, ProviderCollection> {
  const names = given.shareKeys();
  const collections = given
    .values()
    .map((providers, at) =>
      providers instanceof ProviderCollection
        ? providers
        : ProviderCollection.from(providers, `the sub-target \`${names[at]}\``, "add"),
    );
  return new Dict(names, collections);
}

runInfo.callable({ params: { args: p.either(argumentsType).default(List.empty) } }, ({ args }) =>
  runInfo.create({ args: CmdArgs.of(args) }),
);

export const templatePlaceholderInfo = builtinProvider({
  name: "TemplatePlaceholderInfo",
  doc: "Defines macros for the `attrs.arg` values of other targets.",
  fields: {
    unkeyed_variables: p
      .either(t.dict(t.string, argumentType))
      .default(Dict.empty)
      .doc("`$(name)`, in a target that depends on this one."),
    keyed_variables: p
      .either(t.dict(t.string, t.union(argumentType, t.dict(t.string, argumentType))))
      .default(Dict.empty)
      .doc(
        '`$(name //this:target)`. A dict gives `$(name //this:target key)`, and its `"DEFAULT"` the form without a key.',
      ),
  },
});

export const installInfo = builtinProvider(
  {
    name: "InstallInfo",
    doc: "The files to install, and the target that installs them.",
    fields: { installer: p.either(labelType), files: p.either(t.dict(t.string, artifactType)) },
  },
  ({ files }) => {
    const entry = files.entries().find(([, file]) => file.associated.length > 0);
    if (entry) fail(`the file \`${entry[0]}\` of an \`InstallInfo\` cannot have associated artifacts`);
  },
);

export const portableCopyInfo = builtinProvider(
  {
    name: "PortableCopyInfo",
    doc: "What `--out` copies instead of the default output, where a copy of that would not work. Buck2 does not have it.",
    fields: {
      output: p.either(artifactType).doc("A file or a directory that needs nothing else in `buck-out`."),
      replaces: p
        .named(t.noneOr(t.string))
        .default(null)
        .doc(
          "An entry of that directory which `--out` replaces whole, so that nothing of an earlier copy stays in it.",
        ),
      only_adds_resources: p
        .named(t.bool)
        .default(false)
        .doc("The default output starts by itself, so `--out` takes `output` only if it is given a directory."),
    },
  },
  ({ replaces }) => {
    if (replaces !== null && /^\.{0,2}$|\//.test(replaces)) fail(`\`replaces\` must be a name, but is \`${replaces}\``);
  },
);
