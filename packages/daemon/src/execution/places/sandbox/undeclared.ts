// Finds the files that a sandboxed command may have failed on: those that it names, and that exist but are no inputs.

import { statSync } from "node:fs";
import { posix } from "node:path";
import type { RunAction } from "../../../analysis/action.ts";
import { isWithin } from "../../../project/paths.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import { flatten } from "../../disk/built.ts";
import { PathIndex } from "../../disk/symlinks.ts";
import type { Exit } from "../local/launcher.ts";

const MAX_NAMES = 100;
const MAX_PLACES = 50;
const MAX_EXTENSIONS = 3;
const MAX_SHOWN = 5;
const COMPLAINT =
  /no such|not found|not exist|ENOENT|no module|(can ?not|can't|could ?not|couldn't|unable to|failed to) /i;

/** Advice for the user, if there are such files. */
export function blameUndeclared(attempt: Attempt<RunAction>, plan: PreparedRun, exit: Exit): string | undefined {
  const found = findUndeclared(attempt, plan, exit).map((path) => `\`${path}\``);
  if (found.length === 0) return undefined;
  if (found.length === 1) return `${found[0]} exists, but the sandbox hides it: declare it as an input`;
  return `${found.slice(0, MAX_SHOWN).join(", ")} exist, but the sandbox hides them: declare them as inputs`;
}

function findUndeclared(
  { ctx, action, services, inputs }: Attempt<RunAction>,
  plan: PreparedRun,
  exit: Exit,
): string[] {
  const { root } = services;
  const { argv, cwd = "." } = plan.command;
  const artifacts = flatten(inputs);
  const index = new PathIndex(artifacts);
  const hiddenAt = (place: string, name: string): string[] => {
    const path = posix.relative(root, posix.resolve(root, place, name));
    if (path === "" || isWithin(path, "..") || index.covering(path).length > 0) return [];
    if (plan.parts.outputs.some((output) => isWithin(path, output) || isWithin(output, path))) return [];
    const kind = kindOf(`${root}/${path}`);
    // A plain word of a message is too often the name of some directory.
    return kind === "file" || (kind === "directory" && name.includes("/")) ? [path] : [];
  };

  // A header or a module is looked for beside the sources and along search paths, and may be named without its ending.
  const sources = artifacts.filter(({ artifact }) => artifact.kind === "source").map(({ path }) => path);
  const places = firstDistinct(
    MAX_PLACES,
    [
      cwd,
      services.paths(ctx).cells.sourcePath(action.key.owner.label.target.pkg),
      ...argv.map((word) => word.replace(/^-(I|L|isystem|iquote)/, "")).filter((word) => /^[\w.][^\s]*$/.test(word)),
      ...sources.map(posix.dirname),
    ].filter((place) => kindOf(posix.resolve(root, place)) === "directory"),
  );
  const endings = firstDistinct(1 + MAX_EXTENSIONS, ["", ...sources.map(posix.extname)]);
  const lines = `${exit.stderr}\n${exit.stdout}`.split("\n");
  const missed = namesIn(lines.filter((line) => COMPLAINT.test(line))).flatMap((name) => {
    const found = endings.flatMap((ending) => places.flatMap((place) => hiddenAt(place, name + ending)));
    return found.slice(0, 1);
  });
  if (missed.length > 0) return [...new Set(missed)];
  return [...new Set(namesIn([plan.program.path ?? "", ...argv]).flatMap((name) => hiddenAt(cwd, name)))];
}

/** Each word, and what stands between quotes or colons, which may hold spaces. */
function namesIn(texts: readonly string[]): string[] {
  const pieces = texts.flatMap((text) => [
    ...text.split(/['"`‘’“”<>]|: /).map((piece) => piece.trim()),
    ...text.split(/[\s'"`‘’“”<>()[\]:;,=|&]+/),
  ]);
  return firstDistinct(MAX_NAMES, pieces.filter(Boolean));
}

function firstDistinct(count: number, texts: readonly string[]): string[] {
  return [...new Set(texts)].slice(0, count);
}

function kindOf(path: string): "file" | "directory" | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && (stats.isDirectory() ? "directory" : "file");
  } catch {
    // Text that is too long for a path, or holds a NUL.
    return undefined;
  }
}
