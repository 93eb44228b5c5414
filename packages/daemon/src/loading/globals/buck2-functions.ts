// Small functions that Buck2 adds to Starlark.

import { createHash } from "node:crypto";
import { UserError } from "@bk/diagnostics";
import {
  builtin,
  cutMessage,
  elementsOf,
  fail,
  isObject,
  List,
  type Member,
  p,
  Regex,
  regexType,
  t,
  workOnText,
} from "@bk/starlark";
import { ModuleContext } from "../modules/context.ts";
import { BuildThread } from "../modules/thread.ts";

function checkCategory(category: string): void {
  if (/^starlark(_[a-z]+)+$/.test(category)) return;
  fail(`the category \`${category}\` must start with \`starlark_\` and have only lower-case words joined by \`_\``);
}

export const utilityGlobals: readonly Member[] = [
  ["BuckRegex", regexType],
  ...["sha1", "sha256"].map((name) =>
    builtin(
      {
        name,
        doc: "The digest of a string's UTF-8, in hex.",
        params: { val: p.positional(t.string) },
        returns: t.string,
      },
      ({ val }) => createHash(name).update(workOnText(val)).digest("hex"),
    ),
  ),
  builtin(
    {
      name: "dedupe",
      doc: "A list without repeats. Strings and numbers are compared by value, and everything else by identity.",
      params: { val: p.positional(t.iterable) },
      returns: t.list(t.any),
    },
    ({ val }) => new List([...new Set(elementsOf(val))]),
  ),
  builtin(
    {
      name: "regex_match",
      doc: "Whether the regular expression matches anywhere in the string.",
      params: { regex: p.positional(t.string), str: p.positional(t.string) },
      returns: t.bool,
    },
    ({ regex, str }) => new Regex(regex, true).test(str),
  ),
  builtin(
    {
      name: "load_symbols",
      doc: "Adds globals to the .bzl file that is being loaded, for other files to `load`.",
      params: { symbols: p.either(t.dict(t.string, t.any)) },
    },
    ({ symbols }, thread) => {
      const context = thread.contextAs(ModuleContext, "`load_symbols` can be called only while a .bzl file is loaded");
      for (const [name, value] of symbols.entries()) {
        if (isObject(value)) value.exportAs?.(name, thread);
        context.addSymbol(name, value);
      }
    },
  ),
  builtin({ name: "warning", doc: "Shows a warning.", params: { x: p.positional(t.string) } }, ({ x }, thread) =>
    BuildThread.of(thread).warn(new UserError(cutMessage(x))),
  ),
  builtin(
    {
      name: "soft_error",
      doc: "Fails, or only warns if `BUCK2_HARD_ERROR` says so and `quiet` is not set. `stack` has no effect.",
      params: {
        category: p.positional(t.string),
        message: p.positional(t.string),
        quiet: p.named(t.noneOr(t.bool)).default(null),
        stack: p.named(t.noneOr(t.bool)).default(null),
      },
    },
    ({ category, message, quiet }, thread) => {
      checkCategory(category);
      BuildThread.of(thread).softError(category, new UserError(`${category}: ${cutMessage(message)}`), {
        quiet: quiet ?? false,
      });
    },
  ),
  builtin(
    {
      name: "validate_soft_error_category",
      doc: "Fails unless `soft_error` would accept the category.",
      params: { category: p.positional(t.string) },
    },
    ({ category }) => checkCategory(category),
  ),
  builtin(
    {
      name: "set_starlark_peak_allocated_byte_limit",
      doc: "Has no effect: bk has one limit on memory for all evaluation.",
      params: { value: p.positional(t.bigInt) },
    },
    () => null,
  ),
];
