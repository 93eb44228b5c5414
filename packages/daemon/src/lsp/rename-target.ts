// Renames a target across the project, or refuses.
//
// Text alone cannot tell what a macro does with a name, so the edits are tried out. The project is evaluated with them,
// and must come out as it was but for the new names. A label that is computed, for example, would still have the old one.

import { isDeepStrictEqual } from "node:util";
import { describePlace } from "@bk/diagnostics";
import type { WorkspaceEdit } from "vscode-languageserver";
import { stopIfCancelled } from "../loading/modules/thread.ts";
import type { TargetNode } from "../loading/targets/target.ts";
import type { PackageLabel, TargetLabel } from "../project/labels.ts";
import { baseName } from "../project/paths.ts";
import { checkTargetName } from "../project/pattern-syntax.ts";
import { declarationOf } from "./definition.ts";
import { type ProjectFile, replaceAll, type Spot } from "./document.ts";
import type { PackageDraft, Problem } from "./drafts.ts";
import { changesByFile, describeSpot, type RenameEdit, refuse, toWorkspaceEdit } from "./renaming.ts";
import { contentsOf, findHeld, mayName, targetsByCall, writtenLabels } from "./target-references.ts";
import type { View } from "./view.ts";

/** Reads the project with more unsaved texts, by absolute path. */
export type ReadWithTexts = <R>(texts: ReadonlyMap<string, string>, body: (view: View) => R | Promise<R>) => Promise<R>;

type Renamed = ReadonlyMap<TargetLabel, TargetLabel>;
type PackageDrafts = ReadonlyMap<PackageLabel, PackageDraft>;

const AS_IT_IS: ReadonlyMap<string, string> = new Map();

/** The string that gives the target its name. */
export async function nameToChange(view: View, label: TargetLabel): Promise<Spot> {
  if (view.isExternal(label.pkg)) refuse(label, "it is in an external cell");
  const draft = await view.draft(label.pkg);
  if (draft?.problems.length) refuse(label, `its package has an error: ${describeProblem(draft.problems[0])}`);
  const spot = await declarationOf(view, label);
  if (!spot) refuse(label, "it does not exist");
  if (spot.file !== draft?.file) refuse(label, `its name comes from a manifest, at ${describeSpot(spot)}`);
  if (spot.file.slice(spot) !== label.name)
    refuse(label, `its name is made by the call at ${describeSpot(spot)}; rename what that is given`);
  return spot;
}

export async function renameTarget(read: ReadWithTexts, label: TargetLabel, newName: string): Promise<WorkspaceEdit> {
  checkTargetName(newName);
  if (newName === label.name) return { changes: {} };
  const first = await read(AS_IT_IS, async (view) => {
    const declaration: RenameEdit = { ...(await nameToChange(view, label)), text: newName };
    return { declaration, texts: textsAfter(view, [declaration]), draft: await view.draft(label.pkg) };
  });
  const renamed = pairNames(label, newName, first.draft, await read(first.texts, (view) => view.draft(label.pkg)));

  const planned = await read(AS_IT_IS, async (view) => {
    const { packages, files } = view.survey();
    const drafts = await view.draftsOf(packages);
    if (drafts.get(label.pkg)?.file?.text !== first.declaration.file.text)
      refuse(label, "its build file has just changed");
    refuseUnverifiable(view, label, renamed, files, drafts);
    const changes = writtenLabels(view, files, drafts, new Set(renamed.keys())).map(
      ({ file, name, label }): RenameEdit => {
        const colon = name.start === name.end ? ":" : "";
        return { file, start: name.start, end: name.end, text: colon + renamed.get(label)?.name };
      },
    );
    changes.push({ ...first.declaration, file: drafts.get(label.pkg)?.file as ProjectFile });
    return { drafts, texts: textsAfter(view, changes), edit: toWorkspaceEdit(view, changes) };
  });
  await read(planned.texts, async (view) => {
    const after = await view.draftsOf([...planned.drafts.keys()]);
    for (const [pkg, before] of planned.drafts) await comparePackage(view, label, renamed, before, after.get(pkg));
  });
  return planned.edit;
}

function textsAfter(view: View, changes: readonly RenameEdit[]): Map<string, string> {
  return new Map(
    Array.from(changesByFile(view, changes), ([file, own]) => [
      view.absolutePath(file.path),
      replaceAll(file.text, own),
    ]),
  );
}

/** A macro's other targets are often named after the first, and then are renamed with it. */
function pairNames(label: TargetLabel, newName: string, before?: PackageDraft, after?: PackageDraft): Renamed {
  if (after?.problems.length) refuse(label, `it would cause an error: ${describeProblem(after.problems[0])}`);
  const [old, now] = [before, after].map((draft) => targetsOf(draft).map((target) => target.label));
  const renamed = new Map(
    old.flatMap((each, at): [TargetLabel, TargetLabel][] => (each === now[at] ? [] : [[each, now[at]]])),
  );
  if (old.length !== now.length || renamed.get(label)?.name !== newName)
    refuse(label, "with the new name, its macro declares other targets");
  return renamed;
}

function refuseUnverifiable(
  view: View,
  label: TargetLabel,
  renamed: Renamed,
  files: readonly ProjectFile[],
  drafts: PackageDrafts,
): void {
  const labels = [...renamed.keys()];
  for (const file of files) {
    if (!labels.some((each) => mayName(file, each))) continue;
    const problem =
      file.kind === "build"
        ? drafts.get(file.directory)?.problems[0]
        : file.broken.map(({ error }) => ({ diagnostic: error }))[0];
    if (problem) refuse(label, `${file.name} may refer to it, but has an error: ${describeProblem(problem)}`);
  }
  const endings = labels.flatMap(({ pkg: { path }, name }) => [
    `//${path}:${name}`,
    ...(name === baseName(path) ? [`//${path}`] : []),
  ]);
  const { project, ctx } = view;
  for (const cell of project.cells(ctx).all.filter(({ external }) => !external)) {
    const entries = [...project.config(ctx, cell.name).sections.values()].flatMap((section) => [...section.values()]);
    for (const { value, place } of entries) {
      const words = value.split(/[\s,;?"'()[]+|->/);
      if (endings.some((ending) => words.some((word) => word.endsWith(ending))))
        refuse(label, `the config names it${place ? `, at ${describePlace(place)}` : ""}`);
    }
  }
}

async function comparePackage(
  view: View,
  label: TargetLabel,
  renamed: Renamed,
  before: PackageDraft,
  after: PackageDraft | undefined,
): Promise<void> {
  stopIfCancelled(view.ctx);
  if (after && after.problems.length > before.problems.length)
    refuse(label, `it would cause an error: ${describeProblem(after.problems[0])}`);
  const [old, now] = [targetsOf(before), targetsOf(after)];
  if (old.length !== now.length) refuse(label, `${before.file?.name} would declare other targets`);
  const gone = new Set([...renamed.keys()].filter((each) => ![...renamed.values()].includes(each)));
  const calls = before.result?.loaded.label === label.pkg ? [...targetsByCall(before).values()] : [];
  const siblings = new Set(calls.find((targets) => targets.some((each) => each.label === label)));
  for (const [at, target] of now.entries()) {
    const held = findHeld(view, target, gone);
    const changed =
      held || old[at] === target ? undefined : changedAttribute(view, renamed, old[at], target, siblings.has(old[at]));
    const hidden = held || changed ? undefined : await hiddenDependency(view, renamed, old[at], target);
    if (!held && !changed && !hidden) continue;
    const spot = await declarationOf(view, target.label);
    const subject = `${old[at].label}${spot ? ` (${describeSpot(spot)})` : ""}`;
    if (held)
      refuse(
        label,
        `the \`${target.rule.attributes[held.index].name}\` of ${subject} gets ${held.label} from code, where bk cannot change it`,
      );
    refuse(
      label,
      hidden
        ? `${hidden} would no longer be visible to ${subject}`
        : `it would also change the \`${changed}\` of ${subject}`,
    );
  }
}

/** The texts of the targets that the renamed call declares may follow the name, as that of an output does. */
function changedAttribute(
  view: View,
  renamed: Renamed,
  old: TargetNode,
  now: TargetNode,
  isOfRenamedCall: boolean,
): string | undefined {
  if (now.label !== (renamed.get(old.label) ?? old.label) || now.rule.type !== old.rule.type) return "name";
  return old.rule.attributes.find(({ index }) => {
    const [was, is] = [old, now].map((target) => contentsOf(view, target, index));
    const expected = was.labels.map((each) => String(renamed.get(each) ?? each)).sort();
    const isSame = isDeepStrictEqual([expected, was.sources], [is.labels.map(String).sort(), is.sources]);
    return !isSame || (!isOfRenamedCall && !isDeepStrictEqual(was.texts, is.texts));
  })?.name;
}

/** A `target_name_glob` may admit only the old name. */
async function hiddenDependency(
  view: View,
  renamed: Renamed,
  old: TargetNode,
  now: TargetNode,
): Promise<TargetLabel | undefined> {
  for (const dep of renamed.has(old.label) ? now.deps() : []) {
    const target = (await view.draft(dep.pkg))?.result?.loaded.targets.get(dep.name);
    if (target?.isVisibleTo(old.label) && !target.isVisibleTo(now.label)) return dep;
  }
  return undefined;
}

function targetsOf(draft: PackageDraft | undefined): TargetNode[] {
  return [...(draft?.result?.loaded.targets.values() ?? [])];
}

function describeProblem({ diagnostic: { message, place } }: Pick<Problem, "diagnostic">): string {
  return place ? `${describePlace(place)}: ${message}` : message;
}
