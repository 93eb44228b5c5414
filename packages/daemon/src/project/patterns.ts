// What labels and target patterns mean, given where they are written.

import { UserError } from "@bk/diagnostics";
import type { CellAliases, Cells } from "./cells.ts";
import { PackageLabel, type ProvidersLabel, type TargetLabel } from "./labels.ts";
import { baseName, type CellPath, isForwardPath, isWithin, resolvePath } from "./paths.ts";
import { checkTargetName, invalidPattern, type PatternSyntax, splitPattern } from "./pattern-syntax.ts";

/** `//app:server[debug]`, `//app:` or `//app/...`. */
export type Pattern =
  | { readonly kind: "target"; readonly pkg: PackageLabel; readonly label: ProvidersLabel }
  | { readonly kind: "package"; readonly pkg: PackageLabel }
  | { readonly kind: "recursive"; readonly pkg: PackageLabel };

/** Only the command line may add `?modifier+modifier`, or ` (configuration)` with an execution one after it. */
export type CommandLinePattern = Pattern & Pick<PatternSyntax, "modifiers" | "configuration" | "execConfiguration">;

/** Where a label is written. */
export interface LabelScope {
  readonly cells: Cells;
  /** Those of the cell that it is written in. */
  readonly aliases: CellAliases;
  /** What `:name` is relative to. Without it, labels must be absolute. */
  readonly pkg?: PackageLabel;
  /** `//app/server` means `//app/server:server`. */
  readonly inferTargetNames?: boolean;
  /** Allows `sub:name` and `../sibling:name`, as far up as this directory of the cell. */
  readonly relativeWithin?: string;
}

/** A pattern as build files and config write it: no shorthands. */
export function parsePattern(text: string, scope: LabelScope): Pattern {
  const syntax = splitPattern(text);
  if (syntax.modifiers) throw invalidPattern(text, "`?modifier` is allowed only on the command line");
  if (syntax.configuration) throw invalidPattern(text, "a configuration is allowed only on the command line");
  if (syntax.kind === "bare" && !scope.inferTargetNames) {
    const label = syntax.cell === undefined ? `:${text}` : `${text}:${baseName(syntax.path) || "NAME"}`;
    // The keywords of `visibility` and `select`.
    const isKeyword = /^(public|default)$/i.test(text) && text !== text.toUpperCase();
    const remedy = `did you mean \`${isKeyword ? text.toUpperCase() : label}\`?`;
    throw invalidPattern(
      text,
      "it has no `:` before the target's name",
      isKeyword ? `${remedy} A target is \`${label}\`` : remedy,
    );
  }
  if (syntax.path.endsWith("/")) throw invalidPattern(text, "its package ends with `/`");
  const place = syntax.cell === undefined ? relativePlace(text, syntax, scope) : absolutePlace(text, syntax, scope);
  const owned = scope.cells.owned(place);
  if (owned.cell !== place.cell) {
    throw invalidPattern(
      text,
      `it leads into the cell \`${owned.cell}\``,
      `start it with \`${owned.cell}//${owned.path}\``,
    );
  }
  return toPattern(text, syntax, place);
}

export function parseProvidersLabel(text: string, scope: LabelScope): ProvidersLabel {
  return onlyTarget(text, parsePattern(text, scope));
}

export function parseTargetLabel(text: string, scope: LabelScope): TargetLabel {
  const label = parseProvidersLabel(text, scope);
  if (label.subTargets.length > 0) throw invalidPattern(text, "a sub-target is not allowed here");
  return label.target;
}

export function onlyTarget(text: string, pattern: Pattern): ProvidersLabel {
  if (pattern.kind === "target") return pattern.label;
  throw new UserError(`\`${text}\` is a pattern, but a single target is needed here`);
}

export interface CommandLineScope {
  readonly cells: Cells;
  readonly aliases: CellAliases;
  readonly cwd: CellPath;
  /** What a name in `[alias]` stands for. */
  targetAlias(name: string): string | undefined;
  isDirectory(path: CellPath): boolean;
}

/** A pattern with every shorthand: no `//`, a `/` before the colon, no target name, an alias. */
export function parseCommandLinePattern(text: string, scope: CommandLineScope): CommandLinePattern {
  const syntax = splitPattern(text);
  const { modifiers, configuration, execConfiguration } = syntax;
  const alias = syntax.kind === "bare" && syntax.cell === undefined ? scope.targetAlias(syntax.path) : undefined;
  let pattern: Pattern;
  if (alias === undefined) {
    const trimmed = { ...syntax, path: syntax.path.replace(/\/$/, "") };
    const place = syntax.cell === undefined ? placeFromCwd(text, trimmed, scope) : absolutePlace(text, trimmed, scope);
    pattern = toPattern(text, syntax, scope.cells.owned(place));
  } else {
    pattern = parsePattern(alias, scope);
    if (syntax.subTargets.length > 0) {
      const { target, subTargets } = onlyTarget(alias, pattern);
      pattern = { kind: "target", pkg: target.pkg, label: target.providers([...subTargets, ...syntax.subTargets]) };
    }
  }
  return { ...pattern, modifiers, configuration, execConfiguration };
}

export function patternMatches(pattern: Pattern, label: TargetLabel): boolean {
  if (pattern.kind === "target") return pattern.label.target === label;
  return pattern.kind === "package" ? pattern.pkg === label.pkg : pattern.pkg.contains(label.pkg);
}

export function formatPattern(pattern: Pattern): string {
  if (pattern.kind === "target") return pattern.label.toString();
  if (pattern.kind === "package") return `${pattern.pkg}:`;
  return pattern.pkg.path === "" ? `${pattern.pkg}...` : `${pattern.pkg}/...`;
}

function toPattern(text: string, syntax: PatternSyntax, place: CellPath): Pattern {
  const pkg = PackageLabel.of(place.cell, place.path);
  if (syntax.kind === "package" || syntax.kind === "recursive") return { kind: syntax.kind, pkg };
  const name = syntax.kind === "target" ? syntax.name : baseName(place.path);
  if (name === "") throw invalidPattern(text, "it names no target", "`//:` is every target of the root package");
  checkTargetName(name);
  return { kind: "target", pkg, label: pkg.target(name).providers(syntax.subTargets) };
}

function absolutePlace(text: string, { cell = "", path }: PatternSyntax, scope: { aliases: CellAliases }): CellPath {
  if (!isForwardPath(path)) throw invalidPattern(text, "its package has an empty, `.` or `..` part");
  return { cell: scope.aliases.resolve(cell), path };
}

function relativePlace(text: string, syntax: PatternSyntax, { pkg, relativeWithin }: LabelScope): CellPath {
  if (pkg && syntax.path === "" && syntax.kind === "target") return pkg;
  if (!pkg || relativeWithin === undefined) {
    const remedy = pkg ? "write `//package:name`, or `:name` within a package" : "write `//package:name`";
    throw invalidPattern(text, "it must be absolute here", remedy);
  }
  const path = resolvePath(pkg.path, syntax.path);
  if (path === undefined || !isWithin(path, relativeWithin)) {
    throw invalidPattern(text, `it leads out of \`${pkg.cell}//${relativeWithin}\``);
  }
  return { cell: pkg.cell, path };
}

/** Relative to the working directory, or else to the root of its cell if only that has such a directory. */
function placeFromCwd(text: string, { path }: PatternSyntax, { cells, cwd, isDirectory }: CommandLineScope): CellPath {
  const projectPath = path.startsWith("/") ? undefined : resolvePath(cells.projectPath(cwd), path);
  if (projectPath === undefined) {
    const reason = path.startsWith("/") ? "it is an absolute path" : "it leads out of the project";
    throw invalidPattern(text, reason, "a path from the project's root starts with `//`");
  }
  const near = cells.cellPathOf(projectPath);
  const far = { cell: cwd.cell, path };
  return cwd.path !== "" && isForwardPath(path) && !isDirectory(near) && isDirectory(far) ? far : near;
}
