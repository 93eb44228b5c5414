// Reads a command line into the options that a command declares.

import { didYouMean, UserError } from "@bk/diagnostics";
import { type CommandDeclaration, type Flag, type Flags, globalFlags, type OptionsOf, spellFlag } from "@bk/protocol";

type Values = Record<string, unknown>;

/** Separates the global flags that stand before the command's name from all that follows. */
export function splitLeadingFlags(argv: readonly string[]): { leading: string[]; rest: string[] } {
  const reader = new FlagReader(globalFlags, argv, "bk");
  while (isFlag(argv[reader.next])) reader.readFlag();
  return { leading: argv.slice(0, reader.next), rest: argv.slice(reader.next) };
}

/** The command that `words` start with, and the words after its name. */
export function matchCommand<C extends CommandDeclaration>(
  commands: readonly C[],
  words: readonly string[],
): { command: C; rest: string[] } | undefined {
  for (const command of commands) {
    for (const name of [command.name, ...(command.aliases ?? [])]) {
      const parts = name.split(" ");
      if (command.siblings?.includes(words[parts.length])) continue;
      if (parts.every((part, index) => words[index] === part)) return { command, rest: words.slice(parts.length) };
    }
  }
  return undefined;
}

export function parseOptions<C extends CommandDeclaration>(command: C, argv: readonly string[]): OptionsOf<C> {
  const title = `bk ${command.name}`;
  const reader = new FlagReader(
    command.flags,
    argv,
    title,
    command.trailing && "if it is not for bk, write it after `--`",
  );
  let args: string[] = [];
  while (reader.next < argv.length && argv[reader.next] !== "--") {
    if (isFlag(argv[reader.next])) reader.readFlag();
    else if (command.trailing && args.length === command.positionals?.max) break;
    else args.push(argv[reader.next++]);
  }
  const trailing = argv.slice(argv[reader.next] === "--" ? reader.next + 1 : reader.next);
  if (!command.trailing) args = args.concat(trailing);
  if (!reader.values.help) {
    reader.checkCombinations();
    checkPositionals(command, args, title);
  }
  return { ...reader.values, args, trailing: command.trailing ? trailing : [] } as OptionsOf<C>;
}

function isFlag(word: string | undefined): boolean {
  return word !== undefined && word.length > 1 && word[0] === "-" && word !== "--";
}

function checkPositionals({ positionals }: CommandDeclaration, args: readonly string[], title: string): void {
  const { min = 0, max = Infinity, usage = "" } = positionals ?? { max: 0 };
  const remedy = `see \`${title} --help\``;
  if (args.length < min) throw new UserError(`\`${title}\` needs ${usage}`, { remedy });
  if (args.length > max) throw new UserError(`unexpected argument \`${args[max]}\` for \`${title}\``, { remedy });
}

class FlagReader {
  readonly values: Values = {};
  next = 0;
  private readonly given = new Set<string>();
  private spellings: Map<string, string> | undefined;

  constructor(
    private readonly flags: Flags,
    private readonly argv: readonly string[],
    private readonly title: string,
    private readonly unknownRemedy = `see \`${title} --help\``,
  ) {
    for (const key in flags) {
      const { absent } = flags[key];
      this.values[key] = Array.isArray(absent) ? [] : absent;
    }
  }

  /** Reads `--name`, `--name=value`, `-n`, `-nvalue` or `-n=value`, and the words that are its value. */
  readFlag(): void {
    const word = this.argv[this.next++];
    const equals = word.indexOf("=");
    let spelling = equals < 0 ? word : word.slice(0, equals);
    let attached = equals < 0 ? undefined : word.slice(equals + 1);
    if (word[1] !== "-" && spelling.length > 2) [spelling, attached] = [word.slice(0, 2), word.slice(2)];
    const key = this.lookUp(spelling, word);
    const flag = this.flags[key];
    this.given.add(key);
    if (flag.kind === "refused") throw new UserError(`\`${spelling}\` is not supported: ${flag.help}`);
    if (flag.kind === "boolean") {
      if (attached !== undefined) throw new UserError(`\`${spelling}\` takes no value, but got \`${attached}\``);
      this.values[key] = true;
      return;
    }
    const value = attached ?? (this.hasValue() ? this.argv[this.next++] : flag.implied);
    if (value === undefined) throw new UserError(`\`${spelling}\` needs a value`, { remedy: describeValue(flag) });
    this.store(key, spelling, value);
    while (flag.greedy && attached === undefined && this.hasValue()) this.store(key, spelling, this.argv[this.next++]);
  }

  checkCombinations(): void {
    for (const key of this.given) {
      const { conflicts = [], requires = [] } = this.flags[key];
      const conflict = conflicts.find((other) => other !== key && this.given.has(other));
      if (conflict) throw new UserError(`\`--${spellFlag(key)}\` cannot be used with \`--${spellFlag(conflict)}\``);
      const missing = requires.find((other) => !this.given.has(other));
      if (missing) throw new UserError(`\`--${spellFlag(key)}\` needs \`--${spellFlag(missing)}\``);
    }
  }

  private hasValue(): boolean {
    const word = this.argv[this.next];
    return word !== undefined && word !== "--" && !isFlag(word);
  }

  private lookUp(spelling: string, word: string): string {
    this.spellings ??= listSpellings(this.flags);
    const key = this.spellings.get(spelling);
    if (key !== undefined) return key;
    const written = word.split("=")[0];
    const long = [...this.spellings.keys()].filter((name) => name.startsWith("--"));
    const remedy = didYouMean(written, long) ?? this.unknownRemedy;
    throw new UserError(`unknown option \`${written}\` for \`${this.title}\``, { remedy });
  }

  private store(key: string, spelling: string, text: string): void {
    const flag = this.flags[key];
    for (const part of flag.separator ? text.split(flag.separator) : [text]) {
      const value = convert(flag, spelling, part);
      if (flag.kind === "list") (this.values[key] as unknown[]).push(value);
      else this.values[key] = value;
      if (flag.into) (this.values[flag.into] as unknown[]).push({ flag: key, value });
    }
  }
}

export function listSpellings(flags: Flags): Map<string, string> {
  const spellings = new Map<string, string>();
  for (const key in flags) {
    const { kind, short, aliases = [] } = flags[key];
    if (kind === "ordered") continue;
    for (const name of [spellFlag(key), ...aliases]) spellings.set(`--${name}`, key);
    if (short) spellings.set(`-${short}`, key);
  }
  return spellings;
}

function convert(flag: Flag, spelling: string, text: string): string | number {
  const { kind, choices, minimum = 0 } = flag;
  const value = choices ? choices.find((choice) => choice.toLowerCase() === text.toLowerCase()) : text;
  if (value !== undefined && kind !== "integer") return value;
  if (kind === "integer" && /^-?\d{1,15}$/.test(text) && Number(text) >= minimum) return Number(text);
  const remedy = (choices && didYouMean(text, choices)) ?? describeValue(flag);
  throw new UserError(`\`${text}\` is not a value for \`${spelling}\``, { remedy });
}

function describeValue({ kind, choices, minimum = 0, value }: Flag): string | undefined {
  if (choices) return `it takes one of: ${choices.join(", ")}`;
  return kind === "integer" ? `it takes a whole number, ${minimum} or more` : value && `it takes ${value}`;
}
