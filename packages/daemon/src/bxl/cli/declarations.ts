// `cli_args`: the arguments that a script declares.

import {
  type Builtin,
  builtin,
  describeValue,
  fail,
  NativeType,
  namespace,
  p,
  StarlarkObject,
  type Type,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";

const WITHOUT_DEFAULT = {
  target_label: "A `TargetLabel`.",
  configured_target_label: "A `ConfiguredTargetLabel`. The word may end in `?modifier`.",
  sub_target: "A `ProvidersLabel`.",
  target_expr: "A pattern, as a list of `TargetLabel`.",
  configured_target_expr: "A pattern, as a list of `ConfiguredTargetLabel`. The word may end in `?modifier`.",
  sub_target_expr: "A pattern, as a list of `ProvidersLabel`.",
  json: "A JSON object, as a dict.",
  json_file: "The path of a file that holds a JSON object, as a dict.",
};

type Plain = keyof typeof WITHOUT_DEFAULT;

/** What one word of the command line stands for. */
export type WordKind = "string" | "bool" | "int" | "float" | "enum" | Plain;

interface Form {
  readonly kind: WordKind;
  readonly variants?: readonly string[];
  /** Whether it takes any number of words. */
  readonly isList?: boolean;
}

export class CliArg extends StarlarkObject {
  constructor(
    readonly form: Form,
    /** `undefined` for an argument that must be given. */
    readonly fallback: Value | undefined,
    readonly about: { readonly doc: string; readonly short: string | undefined },
  ) {
    super();
    if (about.short !== undefined && !/^[^\s\d=-]$/u.test(about.short)) {
      fail(`\`short\` must be one letter, but is \`${about.short}\``);
    }
  }

  get type(): TypeInfo {
    return cliArgType;
  }
}

export const cliArgType = new NativeType<CliArg>({ name: "bxl.CliArgs", doc: "One argument of a script." });

/** Its name in `ctx.cli_args`. */
export function fieldName(name: string): string {
  return name.replaceAll("-", "_");
}

export function checkArgs(args: ReadonlyMap<string, CliArg>): ReadonlyMap<string, CliArg> {
  const users = new Map<string, string>();
  for (const [name, { about }] of args) {
    for (const use of [`ctx.cli_args.${fieldName(name)}`, ...(about.short ? [`-${about.short}`] : [])]) {
      if (users.has(use)) fail(`the arguments \`${users.get(use)}\` and \`${name}\` would both be \`${use}\``);
      users.set(use, name);
    }
  }
  return args;
}

const doc = p.either(t.string).default("");
const short = p.named(t.string).optional();
const inner = p.positional(cliArgType);

function scalar(kind: WordKind, description: string, type: Type, fallback?: Value): Builtin {
  return builtin(
    { name: kind, doc: description, params: { default: p.either(type).optional(), doc, short }, returns: cliArgType },
    (args) => new CliArg({ kind }, args.default ?? fallback, args),
  );
}

export const cliArgsNamespace = namespace(
  { name: "cli_args", doc: "The arguments of a `bxl_main`. One without a default must be given." },
  [
    scalar("string", "Text.", t.string),
    scalar("bool", "`true` or `false`; the flag alone means `true`. Its default is `False`.", t.bool, false),
    scalar("int", "An integer.", t.bigInt),
    scalar("float", "A number.", t.float),
    ...Object.entries(WITHOUT_DEFAULT).map(([name, description]) =>
      builtin(
        { name, doc: description, params: { doc, short }, returns: cliArgType },
        (args) => new CliArg({ kind: name as Plain }, undefined, args),
      ),
    ),
    builtin(
      {
        name: "enum",
        doc: "One of some strings.",
        params: { variants: p.positional(t.sequence(t.string)), default: p.either(t.string).optional(), doc, short },
        returns: cliArgType,
      },
      (args) => {
        const variants = [...args.variants.items];
        if (args.default !== undefined && !variants.includes(args.default)) {
          fail(`the default, ${describeValue(args.default)}, is not one of the variants`);
        }
        return new CliArg({ kind: "enum", variants }, args.default, args);
      },
    ),
    builtin(
      {
        name: "list",
        doc: "Any number of values: `--flag a b`, or `--flag a --flag b`.",
        params: { inner, default: p.either(t.sequence(t.any)).optional(), doc, short },
        returns: cliArgType,
      },
      (args) => {
        if (args.inner.form.isList) fail("a command line cannot spell a list of lists");
        return new CliArg({ ...args.inner.form, isList: true }, args.default, args);
      },
    ),
    builtin(
      {
        name: "option",
        doc: "An argument that may be left out.",
        params: { inner: p.either(cliArgType), doc, default: p.either(t.any).default(null), short },
        returns: cliArgType,
      },
      (args) => {
        const { form, about } = args.inner;
        return new CliArg(form, args.default, { doc: args.doc || about.doc, short: args.short ?? about.short });
      },
    ),
  ],
);
