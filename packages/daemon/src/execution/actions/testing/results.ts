// The files that a test may write for bk. They are the outputs of its action, and each may be missing.

import { closeSync, openSync, readSync } from "node:fs";
import { secrets } from "../../../events/secrets.ts";
import { type Content, fileContent } from "../../../files/content.ts";
import { statIfPresent } from "../../../files/disk.ts";
import type { Store } from "../../../store/store.ts";

/** In the order of the action's outputs. */
export const RESULT_FILES = ["report", "test.xml", "coverage.lcov"] as const;
/** What follows is left out. */
const MAX_BYTES = 256 * 1024 * 1024;
const HIDDEN = "(hidden)";
/** These differ between checkouts and users. What a test finds through them is observed instead. */
const NAMES_A_PLACE = /^(HOME|PATH|(OLD)?PWD|TMPDIR|XDG_\w+|BK_\w+|BUCK_\w+|_)$/;

export type ResultFile = (typeof RESULT_FILES)[number];
/** A missing file is empty. */
export type Results = Readonly<Record<ResultFile, string>>;

/** Keys and remote workers have this directory. On this machine each run gets a numbered one, so that runs can overlap. */
export function resultDirectory(outDir: string, run: number | "" = ""): string {
  return `${outDir}/tmp/test${run}`;
}

export function resultPaths(directory: string): string[] {
  return RESULT_FILES.map((name) => `${directory}/${name}`);
}

export function readResults(directory: string): Results {
  return resultsOf(resultPaths(directory).map(readStart));
}

/** Only a run on this machine has it, and it is not kept. */
export function variablesPath(directory: string): string {
  return `${directory}/variables`;
}

/** The names of the environment variables that the test says it has read. */
export function readVariables(directory: string): string[] {
  const names = readStart(variablesPath(directory)).split("\n");
  return names.filter((name) => !NAMES_A_PLACE.test(name));
}

export function storeResults(store: Store, results: Results): Content[] {
  // Coverage has only the names of files and functions, which must stay as they are if a password is `postgres`.
  const stored = (name: ResultFile): string =>
    name === "coverage.lcov" ? results[name] : withoutSecrets(results[name]);
  return RESULT_FILES.map((name) => fileContent(store.putBytes(stored(name)), false));
}

/** Whether they would come back from the store with a part hidden. */
export function haveSecrets(results: Results): boolean {
  return RESULT_FILES.some((name) => withoutSecrets(results[name]) !== results[name]);
}

/** Nothing if the store lacks one of them. */
export function loadResults(store: Store, contents: readonly (Content | undefined)[]): Results | undefined {
  const texts = contents.map((content) => (content?.kind === "file" ? store.getBytes(content.digest)?.toString() : ""));
  return texts.includes(undefined) ? undefined : resultsOf(texts);
}

/** XML and JSON stay well-formed: what looks like a secret ends at their punctuation, and its stand-in has no `<`. */
function withoutSecrets(text: string): string {
  const hide = (piece: string): string =>
    /[:=]/.test(piece) ? secrets.hide(piece).replaceAll("<hidden>", HIDDEN) : piece;
  return secrets.replaceKnown(text, () => HIDDEN).replace(/[^\\<>"\]\n]{8,}/g, hide);
}

function resultsOf(texts: readonly (string | undefined)[]): Results {
  return Object.fromEntries(RESULT_FILES.map((name, index) => [name, texts[index] ?? ""])) as Results;
}

function readStart(path: string): string {
  const stats = statIfPresent(path);
  if (!stats?.isFile()) return "";
  const bytes = Buffer.allocUnsafe(Math.min(stats.size, MAX_BYTES));
  const descriptor = openSync(path, "r");
  try {
    return bytes.toString("utf8", 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}
