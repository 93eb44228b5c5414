// Completes inside a string: load paths, loaded names, labels, source files and the choices of an attribute.
//
// Like a shell, it offers one level at a time, so the size of the project does not matter.

import type { StringToken } from "@bk/starlark/syntax/ast.ts";
import { type CompletionList, CompletionItemKind as Kind } from "vscode-languageserver";
import { PUBLIC } from "../loading/targets/visibility.ts";
import { PackageLabel } from "../project/labels.ts";
import { resolvePath } from "../project/paths.ts";
import { type ProjectFile, touches } from "./document.ts";
import { Inference } from "./inference.ts";
import { argumentsAround, callsIn, contentOf, loadsOf, nameGivenIn, stringAt } from "./syntax.ts";
import { unlessFaulty, type View } from "./view.ts";
import { macrosIn } from "./written-labels.ts";

const MAX_ITEMS = 500;
const LOADABLE = /\.(bzl|json|toml)$/;
/** An optional `cell//`, the directories so far, the rest of the path, and what follows a colon. */
const PARTS = /^(?:@?([^/:]*)\/\/)?((?:[^:]*\/)?)([^/:]*)(?::(.*))?$/s;

/** `text` is the whole word that it would make. */
interface Choice {
  readonly text: string;
  readonly kind: Kind;
  readonly detail?: string;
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
      .slice(0, MAX_ITEMS)
      .map(({ text, kind, detail }) => ({ label: text, kind, detail, textEdit: { range, newText: text } }));
    // Each further character may open another level.
    return { isIncomplete: true, items };
  };
  for (const { module, symbols } of loadsOf(file)) {
    const path = contentOf(file, module);
    if (touches(path, offset)) return offer(typedIn(path), loadPaths(view, file, typedIn(path)));
    const symbol = symbols.map(({ exported }) => contentOf(file, exported)).find((content) => touches(content, offset));
    if (!symbol) continue;
    const others = symbols.map(({ exported }) => exported).filter((exported) => !touches(exported, offset));
    const names = (await exportedNames(view, file, module.text)).filter(
      (name) => !others.some(({ text }) => text === name),
    );
    return offer(
      typedIn(symbol),
      names.map((text) => ({ text, kind: Kind.Variable })),
    );
  }

  const content = stringAt(file, offset);
  if (!content) return undefined;
  const isInMacro = macrosIn(content.text).some((macro) => touches(macro, offset - content.start));
  const typed = /[^\s()'",]*$/.exec(typedIn(content))?.[0] ?? "";
  const type = await attributeTypeAt(view, file, offset);
  const takes = (kinds: RegExp): boolean => type === undefined || kinds.test(type);
  const isLabel = /^[:@/]|\/\//.test(typed);
  const isWhole = typed === typedIn(content);
  const choices: Choice[] = [];
  if (isLabel || isInMacro || (isWhole && takes(/dep|label|source|visibility|within_view|modifiers/)))
    choices.push(...(await labels(view, file, typed)));
  if (isWhole && !isLabel) {
    // The only strings in a type are the variants of an enum.
    const variants =
      type === "visibility" ? [PUBLIC] : (type?.match(/"[^"]*"/g) ?? []).map((each) => each.slice(1, -1));
    choices.push(...variants.map((text) => ({ text, kind: Kind.EnumMember })));
    if (file.kind === "build" && takes(/source|str\]/)) choices.push(...paths(view, file, typed, () => true));
  }
  return offer(typed, choices);
}

/** Of the attribute whose value holds the cursor, as `bk docs` writes it. */
async function attributeTypeAt(view: View, file: ProjectFile, offset: number): Promise<string | undefined> {
  const [argument] = argumentsAround(file, offset);
  const parameters = argument ? await (await Inference.of(view, file)).parametersOf(argument.call.callee) : [];
  return parameters.find(({ name }) => name === argument.name)?.type;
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

async function labels(view: View, file: ProjectFile, typed: string): Promise<Choice[]> {
  const { head, directory, hasColon } = split(view, file, typed);
  if (hasColon) return directory ? targets(view, directory, head) : [];
  if (!typed.includes("//")) {
    const own = typed === "" && file.kind === "build" ? await targets(view, file.directory, ":") : [];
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

async function targets(view: View, pkg: PackageLabel, head: string): Promise<Choice[]> {
  const { file, result, problems = [] } = (await view.draft(pkg)) ?? {};
  const declared = [...(result?.loaded.targets.values() ?? [])];
  const calls =
    file && problems.length > 0 ? callsIn(file.statements).filter(({ args }) => args.names.includes("name")) : [];
  const written = calls.flatMap((call) => (file && nameGivenIn(file, call)?.text) ?? []);
  return [
    ...written.map((name) => ({ text: head + name, kind: Kind.Reference })),
    ...declared.map(({ label, rule }) => ({ text: head + label.name, kind: Kind.Reference, detail: rule.name })),
  ];
}
