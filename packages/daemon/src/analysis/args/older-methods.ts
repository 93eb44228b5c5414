// The methods with which older rules set the options of a `cmd_args`.

import { type Args, List, type Params, p, regexType, Tuple, t } from "@bk/starlark";
import { type ArgumentOptions, type CmdArgs, cmdArgsType, countType, readReplacement } from "./cmd-args.ts";
import { argumentsType, flatten } from "./kinds.ts";

function declare<P extends Params>(name: string, params: P, change: (given: Args<P>, self: CmdArgs) => void): void {
  const doc = `The older way to give the option \`${name}\`. It returns this \`cmd_args\`.`;
  cmdArgsType.method({ name, doc, params, returns: cmdArgsType }, (self, given) => {
    change(given, self.checkMutable());
    return self;
  });
}

function declareOption<P extends Params>(
  name: string,
  params: P,
  added: (given: Args<P>, old: ArgumentOptions) => ArgumentOptions,
): void {
  declare(name, params, (given, self) => {
    self.options = { ...self.options, ...added(given, self.options ?? {}) };
  });
}

export function declareOlderMethods(): void {
  declare("hidden", { args: p.rest(argumentsType) }, ({ args }, self) => {
    self.hidden = flatten(new List([...args.items]), [...self.hidden]);
  });
  declareOption("ignore_artifacts", {}, () => ({ ignoreArtifacts: true }));
  declareOption("absolute_prefix", { prefix: p.either(t.string) }, ({ prefix }) => ({ absolutePrefix: prefix }));
  declareOption("absolute_suffix", { suffix: p.either(t.string) }, ({ suffix }) => ({ absoluteSuffix: suffix }));
  declareOption("parent", { count: p.either(countType).default(1) }, ({ count }, { parent = 0 }) => ({
    parent: parent + count,
  }));
  declareOption(
    "replace_regex",
    { pattern: p.either(t.union(t.string, regexType)), replacement: p.either(t.string) },
    ({ pattern, replacement }, { replacements = [] }) => ({
      replacements: [...replacements, readReplacement(new Tuple([pattern, replacement]))],
    }),
  );
}
