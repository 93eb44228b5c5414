// Reads the lists given as `visibility` and `within_view`, and `target_name_glob()`, which may stand in them.

import {
  builtin,
  describeValue,
  fail,
  List,
  type Member,
  NativeType,
  p,
  repr,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { checkTargetName } from "../../project/pattern-syntax.ts";
import { formatPattern, type Pattern, patternMatches } from "../../project/patterns.ts";
import { jsonObject } from "../json.ts";
import { compileStars } from "../packages/glob.ts";
import { PUBLIC, type Visibility, type VisibilityEntry } from "../targets/visibility.ts";

const nameGlobType: NativeType<NameGlob> = new NativeType({
  name: "target_name_glob",
  doc: "Targets chosen by their names, for `visibility` and `within_view`.",
});

class NameGlob extends StarlarkObject {
  constructor(
    readonly globs: readonly string[],
    readonly within: readonly string[],
  ) {
    super();
  }

  get type(): TypeInfo {
    return nameGlobType;
  }

  override repr(): string {
    const within = this.within.length === 0 ? "" : `, within = ${repr(new List([...this.within]))}`;
    return `target_name_glob(${repr(new List([...this.globs]))}${within})`;
  }
}

type ParsePattern = (text: string) => Pattern;

export function readVisibility(items: readonly Value[], parse: ParsePattern): Visibility {
  if (items.length === 1 && items[0] === PUBLIC) return PUBLIC;
  const entries = items.filter((item) => item !== PUBLIC).map((item) => readEntry(item, parse));
  return entries.length < items.length ? PUBLIC : entries;
}

/** An empty `within_view` restricts nothing. */
export function readWithinView(items: readonly Value[], parse: ParsePattern): Visibility {
  return items.length === 0 ? PUBLIC : readVisibility(items, parse);
}

function readEntry(item: Value, parse: ParsePattern): VisibilityEntry {
  if (item instanceof NameGlob) return globEntry(item, parse);
  if (typeof item !== "string") fail(`expected a pattern or "${PUBLIC}", but got ${describeValue(item)}`);
  return patternEntry(parse(item));
}

function patternEntry(pattern: Pattern): VisibilityEntry {
  if (pattern.kind === "target" && pattern.label.subTargets.length > 0) {
    fail(`\`${pattern.label}\` is a sub-target, but visibility is between whole targets`);
  }
  const text = formatPattern(pattern);
  return { json: text, words: [text], text: `"${text}"`, matches: (target) => patternMatches(pattern, target) };
}

function globEntry({ globs, within }: NameGlob, parse: ParsePattern): VisibilityEntry {
  const scopes = within.map((text) => {
    const pattern = text === PUBLIC ? undefined : parse(text);
    if (pattern !== undefined && pattern.kind !== "target") return pattern;
    return fail(`\`${text}\` cannot be in the \`within\` of a \`target_name_glob\``, {
      remedy: "write `//package:` or `//package/...`, or leave `within` out to match in every package",
    });
  });
  const tests = globs.map(compileStars);
  const places = scopes.map(formatPattern);
  return {
    json: jsonObject({ __type: "target_name_glob", name_globs: globs, within: places }),
    words: globs,
    text: new NameGlob(globs, places).repr(),
    matches: (target) =>
      (scopes.length === 0 || scopes.some((scope) => patternMatches(scope, target))) &&
      tests.some((test) => test(target.name)),
  };
}

export const visibilityGlobals: readonly Member[] = [
  builtin(
    {
      name: "target_name_glob",
      doc: "The targets whose names match one of `name_globs`, where `*` is any text, in the packages of `within`.",
      params: {
        name_globs: p.either(t.sequence(t.string)),
        within: p.named(t.sequence(t.string)).default(List.empty),
      },
      returns: nameGlobType,
    },
    ({ name_globs, within }) => {
      if (name_globs.items.length === 0) fail("`target_name_glob` needs at least one glob in `name_globs`");
      for (const glob of name_globs.items) {
        if (/^\*+$/.test(glob)) fail(`\`${glob}\` matches every name`, { remedy: "use a pattern such as `//app/...`" });
        checkTargetName(glob.replaceAll("*", ""));
      }
      return new NameGlob([...name_globs.items], [...within.items]);
    },
  ),
];
