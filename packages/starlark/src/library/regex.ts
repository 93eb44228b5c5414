// Regular expressions. Plain ones match in linear time; fancy ones may look around and refer back.

import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { builtin } from "../calls/builtin.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { checkTextLength, work } from "../limits.ts";
import { NativeType } from "../types/native-type.ts";
import { t } from "../types/standard.ts";
import { StarlarkObject, type TypeInfo } from "../values/object.ts";
import { quote } from "../values/text.ts";
import { BacktrackingEngine, type Match, type RegexEngine } from "./regex-backtracking.ts";

const MAX_CACHED_ENGINES = 1000;

let library: typeof import("re2js") | undefined;

/** It is slow to load, and most programs have no regular expression. */
function re2(): typeof import("re2js") {
  library ??= createRequire(import.meta.filename ?? __filename)("re2js") as typeof import("re2js");
  return library;
}

class LinearEngine implements RegexEngine {
  private readonly compiled: RE2JS;

  constructor(pattern: string) {
    this.compiled = re2().RE2JS.compile(pattern);
  }

  test(text: string): boolean {
    return this.compiled.matcher(text).find();
  }

  *matches(text: string): Iterable<Match> {
    const matcher = this.compiled.matcher(text);
    const names = this.compiled.namedGroups();
    const group = (key: string | number): string | undefined => {
      const number = typeof key === "number" ? key : Object.hasOwn(names, key) ? names[key] : Infinity;
      return number <= matcher.groupCount() ? (matcher.group(number) ?? undefined) : undefined;
    };
    while (matcher.find()) yield { start: matcher.start(), end: matcher.end(), group };
  }
}

const engines = new Map<string, RegexEngine>();

function engineFor(pattern: string, fancy: boolean): RegexEngine {
  const key = `${fancy} ${pattern}`;
  if (engines.size >= MAX_CACHED_ENGINES) engines.clear();
  const engine = engines.get(key) ?? compileEngine(pattern, fancy);
  engines.set(key, engine);
  return engine;
}

const MAX_PLAIN_LENGTH = 1000;
/** The syntax that JavaScript shares with RE2: simple escapes, simple classes, groups and uncounted repetition. */
const PLAIN_SYNTAX = /^(?:[^\\[{(]|\((?!\?[^:])|\\[!-/:-@[-^{-~bdnrstw]|\[\^?(?!\^)(?:[^\\[\]]|\\[!-/:-@[-^{-~])+\])*$/;

/** Such a pattern is compiled only if it is used. A prelude defines many, and most builds use none. */
function isSurelyValid(pattern: string): boolean {
  if (pattern.length > MAX_PLAIN_LENGTH || !PLAIN_SYNTAX.test(pattern)) return false;
  return BacktrackingEngine.compile(pattern) !== undefined;
}

function compileEngine(pattern: string, fancy: boolean): RegexEngine {
  try {
    return new LinearEngine(pattern);
  } catch (error) {
    if (!(error instanceof re2().RE2JSException)) throw error;
    const backtracking = BacktrackingEngine.compile(pattern);
    if (backtracking && fancy) return backtracking;
    const remedy = backtracking && "look-around and back-references need `fancy = True`";
    return fail(
      `${quote(pattern)} is not a regular expression: ${error.message.replace("error parsing regexp: ", "")}`,
      { remedy },
    );
  }
}

export class Regex extends StarlarkObject {
  private compiled: RegexEngine | undefined;

  /** Fails if the pattern is malformed. */
  constructor(
    readonly pattern: string,
    readonly fancy = false,
  ) {
    super();
    this.compiled =
      engines.get(`${fancy} ${pattern}`) ?? (isSurelyValid(pattern) ? undefined : engineFor(pattern, fancy));
  }

  private get engine(): RegexEngine {
    this.compiled ??= engineFor(this.pattern, this.fancy);
    return this.compiled;
  }

  get type(): TypeInfo {
    return regexType;
  }

  /** Whether it matches anywhere in `text`. */
  test(text: string): boolean {
    work(text.length);
    return this.engine.test(text);
  }

  /** In `replacement`, `$1`, `$name` and `${name}` are groups, and `$$` is a dollar sign. */
  replaceAll(text: string, replacement: string): string {
    work(text.length);
    let replaced = "";
    let from = 0;
    let previousEnd = -1;
    for (const { start, end, group } of this.engine.matches(text)) {
      if (end === previousEnd) continue;
      const expanded = replacement.replace(/\$(?:\$|(\w+)|\{([^}]*)\})/g, (_, bare?: string, braced?: string) => {
        const key = bare ?? braced;
        return key === undefined ? "$" : (group(/^\d+$/.test(key) ? Number(key) : key) ?? "");
      });
      replaced += text.slice(from, start) + expanded;
      from = previousEnd = end;
      work(1);
      checkTextLength(replaced.length);
    }
    return replaced + text.slice(from);
  }

  override repr(): string {
    return `regex(${JSON.stringify(this.pattern)})`;
  }
}

const text = p.positional(t.string);
const texts = p.positional(t.list(t.string));

export const regexType: NativeType<Regex> = new NativeType<Regex>({
  name: "regex",
  doc: "A compiled regular expression.",
})
  .callable(
    {
      doc: "Compiles a pattern in RE2's syntax. With `fancy`, it may also look around and refer back.",
      params: { pattern: text, fancy: p.named(t.bool).default(false) },
    },
    ({ pattern, fancy }) => new Regex(pattern, fancy),
  )
  .method(
    { name: "match", doc: "Whether it matches anywhere in `text`.", params: { text }, returns: t.bool },
    (self, { text }) => self.test(text),
  )
  .method(
    { name: "any_match", doc: "Whether it matches one of `texts`.", params: { texts }, returns: t.bool },
    (self, { texts }) => texts.items.some((text) => self.test(text)),
  )
  .method(
    { name: "all_match", doc: "Whether it matches each of `texts`.", params: { texts }, returns: t.bool },
    (self, { texts }) => texts.items.every((text) => self.test(text)),
  )
  .method(
    {
      name: "replace_all",
      doc: "Replaces every match. In `replacement`, `$1` and `$name` are groups, with or without braces, and `$$` is `$`.",
      params: { text, replacement: text },
      returns: t.string,
    },
    (self, { text, replacement }) => self.replaceAll(text, replacement),
  );

export const regexFunctions: readonly Member[] = [
  regexType,
  builtin(
    {
      name: "regex_match",
      doc: "Whether a fancy `pattern` matches anywhere in `text`.",
      params: { pattern: text, text },
      returns: t.bool,
    },
    ({ pattern, text }) => new Regex(pattern, true).test(text),
  ),
];
