// The functions of `PACKAGE` files.

import { builtin, fail, List, type Member, p, t } from "@bk/starlark";
import { PackageFileContext } from "../packages/package-file-context.ts";
import { MODIFIERS_KEY } from "../packages/package-settings.ts";
import { readVisibility, readWithinView } from "./visibility.ts";

const patterns = t.sequence(t.any);

export const packageFileGlobals: readonly Member[] = [
  builtin(
    {
      name: "package",
      doc: "Sets the default `visibility` and `within_view` at and below this directory; `inherit` adds to those above.",
      params: {
        inherit: p.named(t.bool).default(false),
        visibility: p.named(t.noneOr(patterns)).default(null),
        within_view: p.named(patterns).default(List.empty),
      },
    },
    ({ inherit, visibility, within_view }, thread) => {
      const context = PackageFileContext.of(thread, "package");
      const parse = context.parsePattern.bind(context);
      context.setPackage({
        inherit,
        visibility: visibility === null ? undefined : readVisibility(visibility.items, parse),
        withinView: readWithinView(within_view.items, parse),
      });
    },
  ),
  builtin(
    {
      name: "enforce_visibility_intersection",
      doc: "Makes the `visibility` given to `package` a limit that no target at or below this directory can exceed.",
    },
    (_, thread) => {
      const context = PackageFileContext.of(thread, "enforce_visibility_intersection()");
      if (thread.depth > 1) fail("`enforce_visibility_intersection()` must be written in the `PACKAGE` file itself");
      context.capVisibility();
    },
  ),
  builtin(
    {
      name: "write_package_value",
      doc: "Stores a value for the packages at and below this directory. The key has one dot, and the value fits JSON.",
      params: { key: p.positional(t.string), value: p.positional(t.any), overwrite: p.named(t.bool).default(false) },
    },
    ({ key, value, overwrite }, thread) =>
      PackageFileContext.of(thread, "write_package_value").writeValue(key, value, overwrite),
  ),
  builtin(
    {
      name: "read_parent_package_value",
      doc: "The value that a `PACKAGE` file above this one stored, or `None`.",
      params: { key: p.positional(t.string) },
    },
    ({ key }, thread) => PackageFileContext.of(thread, "read_parent_package_value").parentValue(key),
  ),
  builtin(
    {
      name: "set_modifiers",
      doc: "Sets the configuration modifiers of the targets at and below this directory.",
      params: { value: p.positional(t.any) },
    },
    ({ value }, thread) => PackageFileContext.of(thread, "set_modifiers").writeValue(MODIFIERS_KEY, value, true),
  ),
  builtin(
    { name: "get_parent_modifiers", doc: "The modifiers that a `PACKAGE` file above this one set, or `None`." },
    (_, thread) => PackageFileContext.of(thread, "get_parent_modifiers").parentValue(MODIFIERS_KEY),
  ),
  builtin(
    {
      name: "set_cfg_constructor",
      doc: "Registers the two functions that turn modifiers into a configuration. Only for the root `PACKAGE` file.",
      params: {
        stage0: p.named(t.any),
        stage1: p.named(t.any),
        key: p.named(t.string),
        aliases: p.named(t.any).default(null),
        extra_data: p.named(t.any).default(null),
      },
    },
    ({ stage0, stage1, key, aliases, extra_data: extraData }, thread) =>
      PackageFileContext.of(thread, "set_cfg_constructor()").setCfgConstructor({
        stage0,
        stage1,
        key,
        aliases,
        extraData,
      }),
  ),
  builtin(
    {
      name: "test_config_unification_rollout",
      doc: "Has no effect: it is a switch for a migration inside Meta.",
      params: { enabled: p.either(t.bool) },
    },
    (_, thread) => {
      PackageFileContext.of(thread, "test_config_unification_rollout");
    },
  ),
];
