// `cmd_args`: a command line under construction.

import {
  type Args,
  fail,
  List,
  NativeType,
  type Params,
  p,
  Regex,
  type ReprParts,
  regexType,
  StarlarkObject,
  Struct,
  Tuple,
  Type,
  type TypeInfo,
  t,
  type Value,
  visitAll,
} from "@bk/starlark";
import { CellRootValue, ProjectRootValue } from "../../loading/globals/labels.ts";
import { OutputRef, outputArtifactType } from "../artifacts/artifact-ref.ts";
import { Argument, argumentsType, flatten, flattened, locate, lowerAll, NO_VALUES } from "./argument.ts";
import { type Arg, type GroupOptions, group } from "./plain.ts";
import { Scan, type ScannedInput } from "./scan.ts";

export interface ArgumentOptions extends Omit<GroupOptions, "relativeTo" | "replacements"> {
  readonly relativeTo?: { readonly origin: Value; readonly parent: number };
  readonly ignoreArtifacts?: boolean;
  readonly replacements?: readonly (readonly [Regex, string])[];
}

export class CmdArgs extends Argument {
  declare items: Value[];
  declare hidden: readonly Value[];
  declare options: ArgumentOptions | undefined;
  /** Its plain form, kept once it is frozen, so that the commands which share it share that too. */
  declare private lowered: Arg | undefined;

  constructor(items: Value[], hidden: readonly Value[] = NO_VALUES, options?: ArgumentOptions) {
    super();
    this.items = items;
    this.hidden = hidden;
    this.options = options;
    this.lowered = undefined;
    this.frozen = false;
  }

  /** Takes an argument or nested lists of them. The lists are copied, but a `cmd_args` in them can still change. */
  static of(value: Value): CmdArgs {
    return new CmdArgs(flatten(value, []).slice());
  }

  get type(): TypeInfo {
    return cmdArgsType;
  }

  scan(scan: Scan): void {
    if (scan.hasFinished(this)) return;
    const mark = scan.mark();
    const ignores = this.options?.ignoreArtifacts ? 1 : 0;
    scan.ignoring += ignores;
    scan.addAll(this.items);
    if (this.hidden.length > 0 && scan.seesHidden) scan.addAll(this.hidden);
    scan.ignoring -= ignores;
    scan.finish(this, mark);
  }

  lower(depth: number): Arg {
    const lowered = this.lowered ?? group(lowerAll(this.items, depth), this.options && lowerOptions(this.options));
    if (this.frozen) this.lowered = lowered;
    return lowered;
  }

  checkMutable(): this {
    if (!this.frozen) return this;
    return fail("cannot change a frozen `cmd_args`", { remedy: "wrap it in a new one: `cmd_args(args, more)`" });
  }

  override reprParts(): ReprParts {
    const named = Object.entries(optionValues(this.options ?? {})).filter(([, value]) => value !== null);
    if (this.hidden.length > 0) named.unshift(["hidden", new List([...this.hidden])]);
    return {
      open: "cmd_args(",
      close: ")",
      items: [...this.items, ...named.map(([, value]) => value)],
      labels: [...this.items.map(() => ""), ...named.map(([name]) => `${name}=`)],
    };
  }

  override toJson(): Value {
    const options = this.options ? Struct.of(optionValues(this.options)) : null;
    return Struct.of({ items: new Tuple(this.items), hidden: new Tuple(this.hidden), options });
  }

  override onFreeze(visit: (child: Value) => void): void {
    visitAll(this.items, visit);
    visitAll(this.hidden, visit);
  }
}

function lowerOptions({ relativeTo, replacements, ignoreArtifacts: _, ...others }: ArgumentOptions): GroupOptions {
  return {
    ...others,
    relativeTo: relativeTo && { origin: locate(relativeTo.origin), parent: relativeTo.parent },
    replacements: replacements?.map(([{ pattern, fancy }, text]) => [pattern, fancy, text]),
  };
}

function optionValues(options: ArgumentOptions): Record<string, Value> {
  const { relativeTo, replacements } = options;
  return {
    relative_to: relativeTo?.origin ?? null,
    relative_to_parent: relativeTo?.parent || null,
    absolute_prefix: options.absolutePrefix ?? null,
    absolute_suffix: options.absoluteSuffix ?? null,
    parent: options.parent || null,
    ignore_artifacts: options.ignoreArtifacts || null,
    delimiter: options.delimiter ?? null,
    format: options.format ?? null,
    prepend: options.prepend ?? null,
    quote: options.quote ?? null,
    replacements: replacements ? new List(replacements.map(([regex, text]) => new Tuple([regex.pattern, text]))) : null,
  };
}

class CommandLineInputs extends StarlarkObject {
  constructor(private readonly inputs: ReadonlySet<ScannedInput>) {
    super();
  }

  get type(): TypeInfo {
    return commandLineInputsType;
  }

  override length(): number {
    return this.inputs.size;
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof CommandLineInputs) || other.inputs.size !== this.inputs.size) return false;
    return [...this.inputs].every((input) => other.inputs.has(input));
  }

  override repr(): string {
    return `command_line_inputs(${[...this.inputs].join(", ")})`;
  }
}

export const commandLineInputsType = new NativeType<CommandLineInputs>({
  name: "CommandLineInputs",
  doc: "The inputs of a `cmd_args`. It supports only `len` and `==`.",
});

const countType = new Type<number>("int", (value) => typeof value === "number" && value >= 0);
const originType = new Type(
  "Artifact | OutputArtifact | CellRoot | ProjectRoot",
  (value) =>
    (value instanceof Argument && "locate" in value) ||
    value instanceof CellRootValue ||
    value instanceof ProjectRootValue,
);
const replacementType = t.tupleOf(t.union(t.string, regexType), t.string);

const constructorParams = {
  args: p.rest(argumentsType).doc("Strings, artifacts, labels, `RunInfo`, other `cmd_args`, and lists of these."),
  hidden: p.named(argumentsType).optional().doc("Inputs and outputs that are not printed."),
  delimiter: p.named(t.string).optional().doc("Joins the arguments into one."),
  joined: p.named(t.bool).optional().doc('The older spelling of `delimiter = ""`.'),
  format: p.named(t.string).optional().doc("Each argument replaces the `{}` in this text."),
  prepend: p.named(t.string).optional().doc("One more argument before each argument."),
  quote: p.named(t.oneOf("shell")).optional().doc("Quotes each argument for a shell or an argument file."),
  ignore_artifacts: p.named(t.bool).optional().doc("Prints the paths of artifacts without depending on them."),
  absolute_prefix: p.named(t.string).optional().doc("Text before each path."),
  absolute_suffix: p.named(t.string).optional().doc("Text after each path."),
  parent: p.named(countType).optional().doc("Prints the directory this many levels above each path."),
  relative_to: p
    .named(t.union(originType, t.tupleOf(originType, countType)))
    .optional()
    .doc("Prints paths relative to this, or with `(origin, n)` to the directory `n` levels above it."),
  replace_regex: p
    .named(t.union(replacementType, t.list(replacementType)))
    .optional()
    .doc("Pairs of a pattern and what replaces its matches in each argument."),
};

const MAX_SHARED_OPTIONS = 1000;
const byDelimiter = new Map<string, ArgumentOptions>();
const byFormat = new Map<string, ArgumentOptions>();

/** Most `cmd_args` have no option, or only a common `delimiter` or `format`. Those share one object, to save memory. */
function readOptions(given: Args<typeof constructorParams>): ArgumentOptions | undefined {
  const { delimiter, format } = given;
  const forText = given.prepend ?? given.quote ?? given.replace_regex ?? (given.joined || undefined);
  const forPaths = given.relative_to ?? given.absolute_prefix ?? given.absolute_suffix ?? given.parent;
  if ((forText ?? forPaths ?? given.ignore_artifacts) !== undefined) return makeOptions(given);
  if (format === undefined) return delimiter === undefined ? undefined : shareOptions(byDelimiter, delimiter, given);
  return delimiter === undefined ? shareOptions(byFormat, format, given) : makeOptions(given);
}

function shareOptions(
  shared: Map<string, ArgumentOptions>,
  text: string,
  given: Args<typeof constructorParams>,
): ArgumentOptions {
  let options = shared.get(text);
  if (!options) {
    if (shared.size >= MAX_SHARED_OPTIONS) shared.clear();
    options = makeOptions(given);
    shared.set(text, options);
  }
  return options;
}

function makeOptions(given: Args<typeof constructorParams>): ArgumentOptions {
  const { format, prepend, quote, parent, relative_to: origin, replace_regex: pairs } = given;
  const delimiter = given.delimiter ?? (given.joined ? "" : undefined);
  const { absolute_prefix: absolutePrefix, absolute_suffix: absoluteSuffix, ignore_artifacts: ignoreArtifacts } = given;
  const [place, levels] = origin instanceof Tuple ? origin.items : [origin, 0];
  const relativeTo = place === undefined ? undefined : { origin: place, parent: levels as number };
  const replacements = pairs && (pairs instanceof List ? pairs.items : [pairs]).map(readReplacement);
  return {
    delimiter,
    format,
    prepend,
    quote,
    replacements,
    relativeTo,
    absolutePrefix,
    absoluteSuffix,
    parent,
    ignoreArtifacts,
  };
}

function readReplacement({ items: [pattern, replacement] }: Tuple): [Regex, string] {
  return [pattern instanceof Regex ? pattern : new Regex(pattern as string), replacement as string];
}

export const cmdArgsType: NativeType<CmdArgs> = new NativeType({
  name: "cmd_args",
  doc:
    "A command line. It keeps artifacts as they are until an action needs their paths, so it also says what the " +
    "action reads and writes. The options apply in the order `replace_regex`, `format`, `quote`, `prepend`, " +
    "`delimiter`, and those of an inner `cmd_args` before those of an outer one.",
  matches: (value) => value instanceof CmdArgs,
});

cmdArgsType
  .callable({ params: constructorParams }, (given) => {
    const items = flattened(given.args.items);
    return new CmdArgs(items, given.hidden === undefined ? NO_VALUES : flattened([given.hidden]), readOptions(given));
  })
  .method(
    {
      name: "add",
      doc: "Appends arguments, and returns this `cmd_args`.",
      params: { args: p.rest(argumentsType) },
      returns: cmdArgsType,
    },
    (self, { args }) => {
      self.checkMutable();
      for (const value of args.items) flatten(value, self.items);
      return self;
    },
  )
  .method(
    {
      name: "relative_to",
      doc: "Sets the option `relative_to`, and returns this `cmd_args`.",
      params: { directory: p.positional(originType), parent: p.named(countType).default(0) },
      returns: cmdArgsType,
    },
    (self, { directory, parent }) => {
      self.checkMutable().options = { ...self.options, relativeTo: { origin: directory, parent } };
      return self;
    },
  )
  .method(
    { name: "copy", doc: "A copy that can be changed. It shares any inner `cmd_args`.", returns: cmdArgsType },
    (self) => new CmdArgs(self.items.slice(), self.hidden, self.options),
  )
  .property(
    { name: "inputs", doc: "What it reads, hidden inputs included.", type: commandLineInputsType },
    (self) => new CommandLineInputs(new Scan().add(self).inputs),
  )
  .property(
    { name: "outputs", doc: "What it writes, hidden outputs included.", type: t.list(outputArtifactType) },
    (self) => {
      const distinct = new Map(new Scan().add(self).outputs.map((output) => [`${output.fullPath}`, output]));
      return new List(Array.from(distinct.values(), (output) => new OutputRef(output)));
    },
  );

// The methods with which older rules set the options.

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
