// Renders arguments as strings, applying the options of each `cmd_args` around them.

import { posix } from "node:path";
import { checkTextLength, checkUnfoldedSize, fail, Regex, work, workOnText } from "@bk/starlark";
import { parentPath } from "../../project/paths.ts";
import { type Artifact, type BuildArtifact, wholeArtifact } from "../artifact.ts";
import { inputPath, OUTPUT_PLACEHOLDER, type PathResolver } from "../layout.ts";
import { ORDERINGS } from "../sets/orderings.ts";
import type { Arg, ArgLocation, GroupOptions, SetView } from "./plain.ts";
import { ArgumentWalk } from "./walk.ts";

/** The options for paths add up from the outside in. Those for text apply one after another from the inside out. */
interface Scope {
  readonly outer: Scope | undefined;
  readonly options: GroupOptions;
  readonly relativeTo: GroupOptions["relativeTo"];
  readonly replacements: readonly (readonly [Regex, string])[] | undefined;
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

/** After this many parts, the rest is counted before it is rendered, so that a huge command is refused quickly. */
const MEASURED_PARTS = 2 ** 18;

export class CommandLine extends ArgumentWalk<Arg> {
  readonly args: string[] = [];
  private scope: Scope | undefined = undefined;
  private outermost: readonly Arg[] = [];
  private length = 0;

  constructor(
    private readonly paths: PathResolver,
    private readonly options: RenderOptions = {},
  ) {
    super();
  }

  add(arg: Arg): this {
    if (typeof arg === "string") this.text(arg);
    else if (arg.kind === "set") this.addAll(itemsOf(arg));
    else if (arg.kind === "macro") this.macroFile(arg.content);
    else if (arg.kind !== "group") this.path(arg);
    else {
      if (arg.options) this.enter(arg.options);
      this.addAll(arg.items);
      if (arg.options) this.leave();
    }
    return this;
  }

  override addAll(args: readonly Arg[]): this {
    if (this.depth === 0) this.outermost = args;
    if (this.parts >= MEASURED_PARTS) {
      checkUnfoldedSize(this.outermost, printedParts);
      this.outermost = [];
    }
    return super.addAll(args);
  }

  private enter(options: GroupOptions): void {
    const outer = this.scope;
    this.scope = {
      outer,
      options,
      relativeTo: options.relativeTo ?? outer?.relativeTo,
      replacements: options.replacements?.map(([pattern, isFancy, text]) => [new Regex(pattern, isFancy), text]),
      prefix: options.absolutePrefix ?? outer?.prefix ?? "",
      suffix: options.absoluteSuffix ?? outer?.suffix ?? "",
      parent: (options.parent ?? 0) + (outer?.parent ?? 0),
      parts: [],
    };
  }

  private leave(): void {
    const left = this.scope;
    this.scope = left?.outer;
    if (left?.options.delimiter === undefined) return;
    for (const part of left.parts) this.length -= part.length;
    this.text(workOnText(left.parts.join(left.options.delimiter)));
  }

  private text(text: string): void {
    this.emit(text, this.scope);
  }

  private path(location: ArgLocation): void {
    const { scope, paths } = this;
    const path = ancestor(pathOf(location, paths), scope?.parent ?? 0);
    let shown: string;
    if (scope?.relativeTo) shown = spell(posix.relative(`/${this.origin(scope.relativeTo, location)}`, `/${path}`));
    else shown = this.options.absolute ? posix.join(paths.root, path) : spell(path);
    this.text(scope ? scope.prefix + shown + scope.suffix : shown);
  }

  /** Adds the path of the file that a `$(@macro)` goes to. `write` renders what the file holds. */
  private macroFile(content: Arg): void {
    const { macroFile } = this.options;
    if (!macroFile) {
      fail("a `$(@…)` macro can only be used in a file that is written with `allow_args = True`");
    }
    const artifact = macroFile(() => {
      const line = new CommandLine(this.paths);
      line.enter({ relativeTo: this.scope?.relativeTo });
      return line.add(content).args.join("");
    });
    this.path(artifact);
  }

  /** The origin need not be an input, so its hash is used only for a path inside the same artifact. */
  private origin({ origin, parent }: NonNullable<Scope["relativeTo"]>, of: ArgLocation): string {
    const artifact = artifactAt(origin);
    const other = artifactAt(of);
    if (!artifact) return ancestor(pathOf(origin, this.paths), parent);
    const isSame = other !== undefined && wholeArtifact(other) === wholeArtifact(artifact);
    const isOutput = (isSame ? of : origin).kind === "output";
    const placeholder = isOutput ? OUTPUT_PLACEHOLDER : isSame ? undefined : ORIGIN_PLACEHOLDER;
    return ancestor(inputPath(artifact, placeholder ? withPlaceholder(this.paths, placeholder) : this.paths), parent);
  }

  private emit(original: string, innermost: Scope | undefined): void {
    let text = original;
    for (let scope = innermost; scope; scope = scope.outer) {
      const { replacements } = scope;
      const { format, quote, prepend, delimiter } = scope.options;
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

  /** Counts text that is kept, and fails once all of it together would not fit in one string. */
  private keep(text: string): string {
    this.length += text.length;
    checkTextLength(this.length);
    return text;
  }
}

function printedParts(arg: Arg): readonly Arg[] | undefined {
  if (typeof arg === "string") return undefined;
  return arg.kind === "group" ? arg.items : arg.kind === "set" ? itemsOf(arg) : undefined;
}

/** The values of the nodes that have one. */
export function itemsOf<Item>({ set, ordering }: SetView<Item>): Item[] {
  const items: Item[] = [];
  for (const { value, children } of ORDERINGS[ordering](set)) {
    work(children.length + 1);
    if (value !== undefined) items.push(value);
  }
  return items;
}

export function withPlaceholder({ outDir, root, cells, poll }: PathResolver, placeholder: string): PathResolver {
  return { outDir, root, cells, poll, contentHash: () => placeholder };
}

function artifactAt(location: ArgLocation): Artifact | undefined {
  if (location.kind === "cell" || location.kind === "root") return undefined;
  return location.kind === "output" ? location.artifact : location;
}

function pathOf(location: ArgLocation, paths: PathResolver): string {
  if (location.kind === "root") return "";
  if (location.kind === "cell") return paths.cells.sourcePath(location);
  if (location.kind === "output") return inputPath(location.artifact, withPlaceholder(paths, OUTPUT_PLACEHOLDER));
  return inputPath(location, paths);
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
