// Renders arguments as strings, applying the options of each `cmd_args` around them.

import { posix } from "node:path";
import { checkTextLength, checkUnfoldedSize, fail, type Regex, Sequence, type Value, workOnText } from "@bk/starlark";
import { CellPathValue, CellRootValue, ProjectRootValue } from "../../loading/globals/labels.ts";
import { parentPath } from "../../project/paths.ts";
import { type Artifact, type BuildArtifact, wholeArtifact } from "../artifact.ts";
import { inputPath, OUTPUT_PLACEHOLDER, type PathResolver } from "../layout.ts";
import { Argument, NO_VALUES } from "./argument.ts";
import { failNotArgument, isLabel, runInfo } from "./kinds.ts";
import { ArgumentWalk } from "./walk.ts";

/** Where a path leads. `isOutput` is for an artifact that the command is about to write. */
export type Location = string | { readonly artifact: Artifact; readonly isOutput: boolean };

/** An argument that `relative_to` accepts. */
export interface Locatable {
  locate(): Location;
}

export interface ArgumentOptions {
  readonly relativeTo?: { readonly origin: Value; readonly parent: number };
  readonly absolutePrefix?: string;
  readonly absoluteSuffix?: string;
  readonly parent?: number;
  readonly ignoreArtifacts?: boolean;
  readonly delimiter?: string;
  readonly format?: string;
  readonly prepend?: string;
  readonly quote?: "shell";
  readonly replacements?: readonly (readonly [Regex, string])[];
}

/** The options for paths add up from the outside in. Those for text apply one after another from the inside out. */
interface Scope {
  readonly outer: Scope | undefined;
  readonly options: ArgumentOptions;
  readonly relativeTo: ArgumentOptions["relativeTo"];
  readonly prefix: string;
  readonly suffix: string;
  readonly parent: number;
  /** The arguments that wait to be joined by the delimiter. */
  readonly parts: string[];
}

export interface RenderOptions {
  readonly absolute?: boolean;
  /** Gives the file of the next `$(@macro)`, whose text `content` renders. */
  readonly macroFile?: (content: () => string) => BuildArtifact;
}

/** A directory whose content hash is unknown needs only the right depth to be the origin of a relative path. */
const ORIGIN_PLACEHOLDER = "relative_path_resolution";

/** From this many parts on, it pays to find out first whether the rest is endless. */
const MEASURED_PARTS = 2 ** 18;

export class CommandLine extends ArgumentWalk {
  readonly args: string[] = [];
  private scope: Scope | undefined = undefined;
  private outermost: readonly Value[] = NO_VALUES;
  private length = 0;

  constructor(
    private readonly paths: PathResolver,
    private readonly options: RenderOptions = {},
  ) {
    super();
  }

  add(value: Value): this {
    if (typeof value === "string") this.text(value);
    else if (value instanceof Argument) value.render(this);
    else if (value instanceof Sequence) this.addAll(value.items);
    else if (runInfo.matches(value)) this.add(value.field("args"));
    else if (isLabel(value)) this.text(`${value.label}`);
    else this.path(this.locate(value));
    return this;
  }

  override addAll(values: readonly Value[]): this {
    if (this.depth === 0) this.outermost = values;
    if (this.parts >= MEASURED_PARTS) {
      checkUnfoldedSize(this.outermost, printedParts);
      this.outermost = NO_VALUES;
    }
    return super.addAll(values);
  }

  enter(options: ArgumentOptions): void {
    const outer = this.scope;
    this.scope = {
      outer,
      options,
      relativeTo: options.relativeTo ?? outer?.relativeTo,
      prefix: options.absolutePrefix ?? outer?.prefix ?? "",
      suffix: options.absoluteSuffix ?? outer?.suffix ?? "",
      parent: (options.parent ?? 0) + (outer?.parent ?? 0),
      parts: [],
    };
  }

  leave(): void {
    const left = this.scope;
    this.scope = left?.outer;
    if (left?.options.delimiter === undefined) return;
    for (const part of left.parts) this.length -= part.length;
    this.text(workOnText(left.parts.join(left.options.delimiter)));
  }

  text(text: string): void {
    this.emit(text, this.scope);
  }

  path(location: Location): void {
    const { scope, paths } = this;
    const path = ancestor(pathOf(location, paths), scope?.parent ?? 0);
    let shown: string;
    if (scope?.relativeTo) shown = spell(posix.relative(`/${this.origin(scope.relativeTo, location)}`, `/${path}`));
    else shown = this.options.absolute ? posix.join(paths.root, path) : spell(path);
    this.text(scope ? scope.prefix + shown + scope.suffix : shown);
  }

  /** Adds the path of the file that a `$(@macro)` goes to. `write` renders what the file holds. */
  macroFile(write: (line: CommandLine) => void): void {
    const { macroFile } = this.options;
    if (!macroFile) {
      fail("a `$(@…)` macro can only be used in a file that is written with `allow_args = True`");
    }
    const artifact = macroFile(() => {
      const line = new CommandLine(this.paths);
      line.enter({ relativeTo: this.scope?.relativeTo });
      write(line);
      return line.args.join("");
    });
    this.path({ artifact, isOutput: false });
  }

  private locate(value: Value): Location {
    if (value instanceof CellPathValue) return this.paths.cells.sourcePath(value.path);
    if (value instanceof CellRootValue) return this.paths.cells.sourcePath({ cell: value.cell, path: "" });
    if (value instanceof ProjectRootValue) return "";
    return value instanceof Argument && "locate" in value ? (value as Locatable).locate() : failNotArgument(value);
  }

  /** The origin need not be an input, so its hash is used only for a path inside the same artifact. */
  private origin({ origin, parent }: NonNullable<Scope["relativeTo"]>, of: Location): string {
    const location = this.locate(origin);
    if (typeof location === "string") return ancestor(location, parent);
    const { artifact } = location;
    const isSame = typeof of !== "string" && wholeArtifact(of.artifact) === wholeArtifact(artifact);
    const path =
      isSame || location.isOutput
        ? pathOf({ artifact, isOutput: isSame ? of.isOutput : true }, this.paths)
        : inputPath(artifact, withPlaceholder(this.paths, ORIGIN_PLACEHOLDER));
    return ancestor(path, parent);
  }

  private emit(original: string, innermost: Scope | undefined): void {
    let text = original;
    for (let scope = innermost; scope; scope = scope.outer) {
      const { replacements, format, quote, prepend, delimiter } = scope.options;
      if (replacements) for (const [regex, replacement] of replacements) text = regex.replaceAll(text, replacement);
      if (format !== undefined) text = workOnText(format.split("{}").join(text));
      if (quote) text = quoteForShell(workOnText(text));
      if (delimiter !== undefined) {
        scope.parts.push(this.keep((prepend ?? "") + text));
        return;
      }
      if (prepend === undefined) continue;
      this.count(1);
      this.emit(prepend, scope.outer);
    }
    this.args.push(this.keep(text));
  }

  /** All the text that waits in `args` and in scopes may have to fit one string. */
  private keep(text: string): string {
    this.length += text.length;
    checkTextLength(this.length);
    return text;
  }
}

function printedParts(value: Value): readonly Value[] | undefined {
  if (value instanceof Argument) return value.printed?.();
  if (value instanceof Sequence) return value.items;
  return runInfo.matches(value) ? [value.field("args")] : undefined;
}

export function withPlaceholder({ outDir, root, cells, poll }: PathResolver, placeholder: string): PathResolver {
  return { outDir, root, cells, poll, contentHash: () => placeholder };
}

function pathOf(location: Location, paths: PathResolver): string {
  if (typeof location === "string") return location;
  return inputPath(location.artifact, location.isOutput ? withPlaceholder(paths, OUTPUT_PLACEHOLDER) : paths);
}

function ancestor(path: string, levels: number): string {
  let result = path;
  for (let level = 0; level < levels; level++) {
    if (result === "") fail(`the path \`${path}\` does not have ${levels} parent director${levels > 1 ? "ies" : "y"}`);
    result = parentPath(result);
  }
  return result;
}

/** A path always has a `/`, so that a program at the root is not looked up in `PATH`. */
function spell(path: string): string {
  if (path === "") return ".";
  return path.includes("/") ? path : `./${path}`;
}

/** Double quotes, because the argument files of compilers understand them as well as shells do. */
function quoteForShell(text: string): string {
  return /^$|[\s|&;<>()$`\\"'*?[#~=%]/.test(text) ? `"${text.replace(/[$`"\\]/g, "\\$&")}"` : text;
}
