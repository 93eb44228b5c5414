// A command's arguments as one typed declaration, from which parsing, help and the handler's options all come.

export interface FlagInfo {
  readonly help: string;
  /** One letter. */
  readonly short?: string;
  /** Further long spellings, without dashes. The first spelling is the key: `keepGoing` is `--keep-going`. */
  readonly aliases?: readonly string[];
  /** What help calls the value, such as `PATH`. */
  readonly value?: string;
  /** The keys of flags that cannot be given together with this one. */
  readonly conflicts?: readonly string[];
  /** The keys of flags that must be given together with this one. */
  readonly requires?: readonly string[];
  /** Stores the value, with its spelling, in the `flag.ordered` list of this key. */
  readonly into?: string;
  /**
   * The value is a file that the command writes, which the client opens if it is a stream such as `/dev/stdout`.
   * A `report` describes this command, so the client first removes an earlier one.
   */
  readonly writes?: "output" | "report";
}

export interface Flag<T = unknown> extends FlagInfo {
  readonly kind: "boolean" | "string" | "integer" | "list" | "ordered" | "refused";
  /** The option's value when the flag is absent. */
  readonly absent: T;
  readonly choices?: readonly string[];
  readonly minimum?: number;
  /** Splits each value of a list. */
  readonly separator?: string;
  /** A list that takes every following word up to the next flag. */
  readonly greedy?: boolean;
  /** The value of a flag that is given without one. */
  readonly implied?: string;
}

export interface OrderedValue {
  /** The key of the flag that gave the value. */
  readonly flag: string;
  readonly value: string;
}

export const flag = {
  boolean: (info: FlagInfo): Flag<boolean> => ({ ...info, kind: "boolean", absent: false }),
  string: (info: FlagInfo & { implied?: string }): Flag<string | undefined> => ({
    ...info,
    kind: "string",
    absent: undefined,
  }),
  /** A whole number, by default 0 or more. */
  integer: (info: FlagInfo & { minimum?: number }): Flag<number | undefined> => ({
    ...info,
    kind: "integer",
    absent: undefined,
  }),
  /** One of some lower-case words, written in any case. */
  choice: <const C extends string>(choices: readonly C[], info: FlagInfo & { implied?: C }): Flag<C | undefined> => ({
    ...info,
    kind: "string",
    choices,
    absent: undefined,
  }),
  /** A flag that may be repeated. */
  list: <const C extends string = string>(
    info: FlagInfo & { separator?: string; greedy?: boolean; choices?: readonly C[] },
  ): Flag<readonly C[]> => ({ ...info, kind: "list", absent: [] }),
  /** No flag itself: it collects, in command-line order, the values of the flags that name it in `into`. */
  ordered: (): Flag<readonly OrderedValue[]> => ({ help: "", kind: "ordered", absent: [] }),
  /** A flag of Buck2 that bk refuses by name; `help` says why, or what to use instead. */
  refused: (info: FlagInfo): Flag<undefined> => ({ ...info, kind: "refused", absent: undefined }),
};

export type Flags = Readonly<Record<string, Flag>>;

/** The words that are no flags. They arrive as `options.args`. */
export interface Positionals {
  /** As in the usage line, such as `PATTERN...` or `QUERY [ARG...]`. */
  readonly usage: string;
  readonly help: string;
  /** For completion. */
  readonly choices?: readonly string[];
  /** 0 when absent. */
  readonly min?: number;
  /** Unlimited when absent. */
  readonly max?: number;
}

export interface CommandDeclaration<F extends Flags = Flags> {
  /** The words that select it, such as `build` or `audit config`. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Words that select another command when they follow its name, as `lookup` does after `project`. */
  readonly siblings?: readonly string[];
  /** One line, for the list of commands. */
  readonly summary: string;
  readonly description?: string;
  readonly positionals?: Positionals;
  /**
   * Sends the words after `--` to `options.trailing`; otherwise they are positionals too.
   * One positional more than `max` starts them as well.
   */
  readonly trailing?: { readonly usage: string; readonly help: string };
  readonly flags: F;
}

export type FlagValues<F extends Flags> = { readonly [K in keyof F]: F[K]["absent"] };

export type OptionsOf<C extends CommandDeclaration> = FlagValues<C["flags"]> & {
  readonly args: readonly string[];
  readonly trailing: readonly string[];
};

export function defineCommand<F extends Flags>(declaration: CommandDeclaration<F>): CommandDeclaration<F> {
  return declaration;
}

/** The long spelling of a flag's key, without dashes. */
export function spellFlag(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
