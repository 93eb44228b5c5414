// The functions that ask about the package being loaded.

import { builtin, fail, List, type Member, p, type Thread, t } from "@bk/starlark";
import { checkMetadataKey } from "../json.ts";
import { FileContext } from "../modules/context.ts";
import { BuildFileContext } from "../packages/build-file-context.ts";
import { PackageFileContext } from "../packages/package-file-context.ts";

const strings = t.sequence(t.string);

function packagePath(thread: Thread, caller: string): string {
  const { context } = thread;
  return context instanceof PackageFileContext
    ? context.directory.path
    : BuildFileContext.of(thread, caller).setup.pkg.path;
}

export const subPackages: Member = builtin(
  { name: "sub_packages", doc: "The paths of the packages directly below this one.", returns: t.list(t.string) },
  (_, thread) => new List(BuildFileContext.of(thread, "sub_packages").files.subPackages()),
);

export const buildFileGlobals: readonly Member[] = [
  builtin(
    {
      name: "glob",
      doc: "The package's files that match a pattern of `include` and none of `exclude`, sorted. `excludes` and `include_dotfiles` are Buck 1's.",
      params: {
        include: p.either(strings),
        exclude: p.named(strings).default(List.empty),
        excludes: p.named(strings).default(List.empty),
        include_dotfiles: p.named(t.bool).default(false),
      },
      returns: t.list(t.string),
    },
    ({ include, exclude, excludes, include_dotfiles }, thread) => {
      const { files } = BuildFileContext.of(thread, "glob");
      return new List(files.glob(include.items, [...exclude.items, ...excludes.items], include_dotfiles));
    },
  ),
  ...["package_name", "get_base_path"].map((name) =>
    builtin({ name, doc: "The package's path in its cell.", returns: t.string }, (_, thread) =>
      packagePath(thread, name),
    ),
  ),
  builtin(
    { name: "get_cell_name", doc: "The name of the build file's cell.", returns: t.string },
    (_, thread) => FileContext.of(thread, "get_cell_name").buildCell,
  ),
  builtin(
    { name: "repository_name", doc: "`@` and the name of the build file's cell.", returns: t.string },
    (_, thread) => `@${FileContext.of(thread, "repository_name").buildCell}`,
  ),
  builtin(
    {
      name: "rule_exists",
      doc: "Whether the package has declared a target of this name so far.",
      params: { name: p.either(t.string) },
      returns: t.bool,
    },
    ({ name }, thread) => BuildFileContext.of(thread, "rule_exists").targets.has(name),
  ),
  builtin(
    {
      name: "adjust_target",
      doc: "Changes a target that is derived from a manifest in this package: lists grow, dicts merge, and other values are replaced. Buck2 does not have it.",
      params: { name: p.either(t.string), attributes: p.namedRest(t.any) },
    },
    ({ name, attributes }, thread) => {
      const adjustment = { name, attributes: attributes.copy(), site: thread.outermostCallSite() };
      BuildFileContext.of(thread, "adjust_target").adjustments.push(adjustment);
    },
  ),
  builtin(
    { name: "oncall", doc: "Names who looks after the package's targets.", params: { name: p.positional(t.string) } },
    ({ name }, thread) => BuildFileContext.of(thread, "oncall").setOncall(name),
  ),
  builtin(
    { name: "read_oncall", doc: "What `oncall` was given, or `None`.", returns: t.noneOr(t.string) },
    (_, thread) => BuildFileContext.of(thread, "read_oncall").readOncall() ?? null,
  ),
  builtin(
    {
      name: "read_package_value",
      doc: "The value that the nearest `PACKAGE` file stored under `key`, or `None`.",
      params: { key: p.positional(t.string) },
    },
    ({ key }, thread) => {
      if (thread.context instanceof PackageFileContext) {
        fail("`read_package_value` is for build files", { remedy: "use `read_parent_package_value` here" });
      }
      const { settings } = BuildFileContext.of(thread, "read_package_value").setup;
      return settings.values.get(checkMetadataKey(key))?.value ?? null;
    },
  ),
  builtin(
    {
      name: "implicit_package_symbol",
      doc: "A symbol of the module that `[buildfile] package_includes` gives this package, or `default`.",
      params: { name: p.either(t.string), default: p.either(t.any).default(null) },
    },
    (args, thread) => {
      const value = BuildFileContext.of(thread, "implicit_package_symbol").setup.implicitSymbol(args.name);
      return value === undefined ? args.default : value;
    },
  ),
];
