// Completes inside a string: load paths, loaded names, labels, source files and the choices of an attribute.
//
// Like a shell, it offers one level at a time, so the size of the project does not matter.

import { Builtin } from "@bk/starlark";
import type { StringToken } from "@bk/starlark/syntax/ast.ts";
import { type CompletionList, CompletionItemKind as Kind } from "vscode-languageserver";
import { TARGET_MACRO_NAMES } from "../loading/attrs/coerce-args.ts";
import { PUBLIC } from "../loading/targets/visibility.ts";
import { PackageLabel, type TargetLabel } from "../project/labels.ts";
import { baseName, resolvePath } from "../project/paths.ts";
import { type ProjectFile, touches } from "./document.ts";
import { Inference, isBuiltin, variantsOf } from "./inference.ts";
import { argumentsAround, callsAt, callsIn, contentOf, loadsOf, nameGivenIn, nodesAt, stringAt } from "./syntax.ts";
import { unlessFaulty, type View } from "./view.ts";
import { macrosIn } from "./written-labels.ts";

const MAX_ITEMS = 500;
const LOADABLE = /\.(bzl|json|toml)$/;
const KEYWORDS = new Map(Object.entries({ visibility: [PUBLIC], condition: ["DEFAULT"] }));
/** An optional `cell//`, the directories so far, the rest of the path, and what follows a colon. */
const PARTS = /^(?:@?([^/:]*)\/\/)?((?:[^:]*\/)?)([^/:]*)(?::(.*))?$/s;

/** `text` is the whole word that it would make. */
interface Choice {
  readonly text: string;
  readonly kind: Kind;
  readonly detail?: string;
  /** It is offered after the others. */
  readonly isUnlikely?: boolean;
}

/** Nothing if the cursor is in no string. */
export async function completeString(
  view: View,
  file: ProjectFile,
  offset: number,
): Promise<CompletionList | undefined> {
  const typedIn = (content: StringToken): string => file.text.slice(content.start, offset);
  const offer = (typed: string, choices: readonly Choice[]): CompletionList => {
    const matching = [...new Map(choices.map((each) => [each.text, each])).values()].filter(({ text }) =>
      text.startsWith(typed),
    );
    const range = file.range({ start: offset - typed.length, end: offset });
    const items = matching
      .sort((a, b) => rankOf(a) - rankOf(b))
      .slice(0, MAX_ITEMS)
      .map((choice) => ({ ...choice, sortText: `${rankOf(choice)}${choice.text}` }))
      .map(({ text, kind, detail, sortText }) => ({
        label: text,
        kind,
        detail,
        sortText,
        textEdit: { range, newText: text },
      }));
    // Each further character may open another level.
    return { isIncomplete: true, items };
  };
  const load = loadsOf(file).find((each) => touches(each, offset));
  if (load) {
    const { module, symbols } = load;
    const path = contentOf(file, module);
    // A string that is missing has no quotes.
    if (path.start > module.start && touches(path, offset))
      return offer(typedIn(path), loadPaths(view, file, typedIn(path)));
    const written = symbols.map(({ exported }) => exported).filter(({ start, end }) => start < end);
    const symbol = written.map((exported) => contentOf(file, exported)).find((content) => touches(content, offset));
    const others = written.filter((exported) => !touches(exported, offset)).map(({ text }) => text);
    const names = (await exportedNames(view, file, module.text)).filter((name) => !others.includes(name));
    if (symbol)
      return offer(
        typedIn(symbol),
        names.map((text) => ({ text, kind: Kind.Variable })),
      );
    const isAtItem = /,\s*$/.test(file.text.slice(load.start, offset));
    return offer("", isAtItem ? names.map((name) => ({ text: `"${name}"`, kind: Kind.Variable })) : []);
  }

  const content = stringAt(file, offset);
  if (!content) return undefined;
  const typed = /[^\s()'",]*$/.exec(typedIn(content))?.[0] ?? "";
  const words = (texts: readonly string[]): Choice[] => texts.map((text) => ({ text, kind: Kind.EnumMember }));
  const macro = macrosIn(content.text).find((each) => touches(each, offset - content.start));
  if (macro?.start === offset - content.start - typed.length) return offer(typed, words(TARGET_MACRO_NAMES));

  const type = await expectedAt(view, file, content);
  const takes = (kinds: RegExp): boolean => type === undefined || kinds.test(type.replace(/"[^"]*"/g, ""));
  const isLabel = /^[:@/]|\/\//.test(typed);
  const isWhole = typed === typedIn(content);
  const choices: Choice[] = [];
  if (isLabel || macro || (isWhole && takes(/dep|label|source|condition|visibility|within_view|modifiers/))) {
    const dependent = macro || takes(/dep|source/) ? targetAround(file, offset) : undefined;
    choices.push(...(await labels(view, file, typed, dependent)));
  }
  if (type === "visibility" && /\/\/([^:]*\/)?\.*$/.test(typed)) choices.push(...words([typed.replace(/\.*$/, "...")]));
  if (isWhole && !isLabel) {
    choices.push(...words(KEYWORDS.get(type ?? "") ?? variantsOf(type ?? "")));
    if (type === "derived")
      choices.push(...words([...((await view.draft(file.directory))?.result?.derivedFrom.keys() ?? [])]));
    if (file.kind === "build" && takes(/source|path|str\]/))
      choices.push(...paths(view, file, typed, (name) => name !== baseName(file.name)));
  }
  return offer(typed, choices);
}

/** What is near comes before the names of cells. */
function rankOf({ text, isUnlikely }: Choice): number {
  return isUnlikely ? 2 : Number(text.endsWith("//"));
}

/** The type of the attribute that holds a string, as `bk docs` writes it, or a word for what a builtin takes there. */
async function expectedAt(view: View, file: ProjectFile, { start }: StringToken): Promise<string | undefined> {
  const inference = await Inference.of(view, file);
  const [call] = callsAt(file, start);
  const callee = call && inference.infer(call.callee).value;
  const [argument] = argumentsAround(file, start);
  if (isBuiltin(callee, "glob")) return "path";
  if (isBuiltin(callee, "select")) {
    const dict = nodesAt(file, start).find((node) => node.kind === "dict" && node.start > call.start);
    if (dict?.kind === "dict" && dict.keys.some((key) => touches(key, start))) return "condition";
  } else if (callee instanceof Builtin && argument?.call !== call) {
    return isBuiltin(callee, "adjust_target") ? "derived" : "text";
  }
  if (argument?.name === "visibility") return argument.name;
  const parameters = argument ? await inference.parametersOf(argument.call) : [];
  return parameters.find(({ name }) => name === argument.name)?.type;
}

/** The one that the call around the cursor declares. */
function targetAround(file: ProjectFile, offset: number): TargetLabel | undefined {
  const call =
    file.kind === "build" ? callsAt(file, offset).find(({ args }) => args.names.includes("name")) : undefined;
  const name = call && nameGivenIn(file, call)?.text;
  return name ? file.directory.target(name) : undefined;
}

/** A module that does not load still has its text. */
async function exportedNames(view: View, file: ProjectFile, module: string): Promise<string[]> {
  const exports = (await Inference.of(view, file)).modules.get(module);
  if (exports) return [...exports.keys()];
  return [...(view.fileLoadedBy(file, module)?.variables ?? [])].flatMap(([{ name, scope }, { writes }]) =>
    scope === "global" && !name.startsWith("_") && writes.some(({ how }) => how !== "load") ? name : [],
  );
}

/** What has been typed of a path, and the directory in which it goes on. */
function split(
  view: View,
  file: ProjectFile,
  typed: string,
): { head: string; directory?: PackageLabel; hasColon: boolean } {
  const [, alias, directories, last, name] = PARTS.exec(typed) as RegExpExecArray;
  const hasColon = name !== undefined;
  const cell = unlessFaulty(() => view.project.aliases(view.ctx, file.path.cell).resolve(alias ?? ""));
  const path = resolvePath(alias === undefined ? file.directory.path : "", hasColon ? directories + last : directories);
  const head = typed.slice(0, typed.length - (name ?? last).length);
  const isValid = cell !== undefined && path !== undefined && !directories.startsWith("/");
  return { head, hasColon, directory: isValid ? PackageLabel.of(cell, path) : undefined };
}

function cells(view: View, file: ProjectFile, mark: string): Choice[] {
  const names = [...view.project.aliases(view.ctx, file.path.cell).names.keys()];
  return ["//", ...names.map((name) => `${mark}${name}//`)].map((text) => ({ text, kind: Kind.Module }));
}

function paths(view: View, file: ProjectFile, typed: string, isWanted: (name: string) => boolean): Choice[] {
  const { head, directory, hasColon } = split(view, file, typed);
  const entries = directory && unlessFaulty(() => view.loader.tree.entries(view.ctx, directory));
  const isShown = (name: string): boolean => !name.startsWith(".") || typed.startsWith(`${head}.`);
  const files = entries?.files.filter((name) => isShown(name) && isWanted(name)) ?? [];
  const directories = hasColon ? [] : (entries?.directories.filter(isShown) ?? []);
  return [
    ...files.map((name) => ({ text: head + name, kind: Kind.File })),
    ...directories.map((name) => ({ text: `${head}${name}/`, kind: Kind.Folder })),
  ];
}

function loadPaths(view: View, file: ProjectFile, typed: string): Choice[] {
  const isLoadable = (name: string): boolean =>
    LOADABLE.test(name) || (name.endsWith(".bxl") && file.name.endsWith(".bxl"));
  const filesAfter = (start: string): Choice[] => paths(view, file, start, isLoadable);
  const { head, hasColon } = split(view, file, typed);
  if (hasColon) return filesAfter(typed);
  const here = filesAfter(typed);
  if (!typed.includes("//"))
    return [
      ...cells(view, file, typed === "" || typed.startsWith("@") ? "@" : ""),
      ...filesAfter(":"),
      ...(typed === "" ? [] : here),
    ];
  // `//dir:file.bzl` is the usual form, though `//dir/file.bzl` loads too.
  const folders = here.filter(({ kind, text }) => kind === Kind.Folder && text.startsWith(typed)).slice(0, MAX_ITEMS);
  const inFolders = folders.flatMap(({ text }) => filesAfter(`${text.slice(0, -1)}:`));
  return [...here, ...inFolders, ...(head.endsWith("//") ? filesAfter(`${head}:`) : [])];
}

async function labels(
  view: View,
  file: ProjectFile,
  typed: string,
  dependent: TargetLabel | undefined,
): Promise<Choice[]> {
  const { head, directory, hasColon } = split(view, file, typed);
  if (hasColon) return directory ? targets(view, directory, head, dependent) : [];
  if (!typed.includes("//")) {
    const own = typed === "" && file.kind === "build" ? await targets(view, file.directory, ":", dependent) : [];
    return [...own, ...cells(view, file, typed.startsWith("@") ? "@" : "")];
  }
  const { ctx, loader } = view;
  const describe = (label: PackageLabel) => unlessFaulty(() => ctx.getSync(loader.directory(label)));
  const choices: Choice[] =
    directory && head.endsWith("//") && describe(directory)?.isPackage ? [{ text: `${head}:`, kind: Kind.Module }] : [];
  const folders = paths(view, file, typed, () => false).filter(({ text }) => text.startsWith(typed));
  for (const { text } of folders.slice(0, MAX_ITEMS)) {
    const inner = directory && describe(directory.child(text.slice(head.length, -1)));
    if (inner?.isPackage) choices.push({ text: `${text.slice(0, -1)}:`, kind: Kind.Module });
    if (inner?.subdirectories.length) choices.push({ text, kind: Kind.Folder });
  }
  return choices;
}

/** `dependent` cannot depend on itself, and what is not visible to it comes last. */
async function targets(
  view: View,
  pkg: PackageLabel,
  head: string,
  dependent: TargetLabel | undefined,
): Promise<Choice[]> {
  const { file, result, problems = [] } = (await view.draft(pkg)) ?? {};
  const declared = [...(result?.loaded.targets.values() ?? [])];
  const calls =
    file && problems.length > 0 ? callsIn(file.statements).filter(({ args }) => args.names.includes("name")) : [];
  const written = calls.flatMap((call) => (file && nameGivenIn(file, call)?.text) ?? []);
  const choices: Choice[] = written.map((name) => ({ text: head + name, kind: Kind.Reference }));
  for (const target of declared) {
    const isUnlikely = dependent !== undefined && !target.isVisibleTo(dependent);
    const detail = target.rule.name + (isUnlikely ? ", not visible" : "");
    choices.push({ text: head + target.label.name, kind: Kind.Reference, detail, isUnlikely });
  }
  return dependent?.pkg === pkg ? choices.filter(({ text }) => text !== head + dependent.name) : choices;
}
