// Reads package.json, turbo.json and pnpm's YAML files, with errors at their lines.

import { type Place, UserError } from "@bk/diagnostics";
import * as jsonc from "jsonc-parser";
import { parseDocument, visit } from "yaml";
import { joinPaths, placeOfLine } from "../manifests.ts";

export const MANIFEST = "package.json";
export const DEPENDENCY_FIELDS = [
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
  "devDependencies",
] as const;

type Strings = Readonly<Record<string, string>>;

export interface PackageJson extends Partial<Record<(typeof DEPENDENCY_FIELDS)[number], Strings>> {
  readonly name?: string;
  readonly version?: string;
  readonly private?: unknown;
  readonly scripts?: Readonly<Record<string, unknown>>;
  readonly gypfile?: unknown;
  readonly bin?: string | Strings;
  readonly config?: Readonly<Record<string, unknown>>;
  readonly workspaces?: readonly string[] | { readonly packages?: readonly string[] };
  readonly packageManager?: string;
  readonly devEngines?: { readonly packageManager?: { readonly name?: string } };
  readonly pnpm?: PnpmSettings;
}

export interface PnpmSettings {
  readonly packages?: readonly string[];
  readonly patchedDependencies?: Strings;
  readonly pnpmfile?: string | readonly string[];
  readonly onlyBuiltDependenciesFile?: string;
}

export interface TextFiles {
  text(path: string): string | undefined;
}

export function readManifest(files: TextFiles, directory: string): PackageJson | undefined {
  const file = joinPaths(directory, MANIFEST);
  const manifest = readJson<PackageJson>(files, file);
  for (const field of [...DEPENDENCY_FIELDS, "scripts"] as const) {
    if (!isRecord(manifest?.[field] ?? {})) throw invalid(files, file, [field], "an object");
  }
  return manifest;
}

export function readJson<Shape>(files: TextFiles, file: string, allowsComments = false): Shape | undefined {
  const text = files.text(file)?.replace(/^\ufeff/, "");
  if (text === undefined) return undefined;
  const value = parseJson(file, text, allowsComments);
  if (isRecord(value)) return value as Shape;
  throw new UserError(`${file} must hold an object`, { place: placeAt(file, text, 0) });
}

function parseJson(file: string, text: string, allowsComments: boolean): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // This parser is much slower, but knows comments and the place of a mistake.
    const errors: jsonc.ParseError[] = [];
    const value = jsonc.parse(text, errors, { disallowComments: !allowsComments, allowTrailingComma: allowsComments });
    if (errors.length === 0) return value;
    const problem = jsonc.printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, " $&");
    throw new UserError(`${file} is not valid JSON: ${problem.toLowerCase()}`, {
      place: placeAt(file, text, errors[0].offset),
    });
  }
}

/** `firstLine` is where `text` starts in the file. */
export function parseYaml<Shape>(file: string, written: string, firstLine = 1): Partial<Shape> {
  const text = withLineFeeds(written);
  const fail = (problem: string, offset = 0, remedy?: string): never => {
    const place = placeAt(file, "\n".repeat(firstLine - 1) + text, offset + firstLine - 1);
    throw new UserError(`${file} ${problem}`, { place, remedy });
  };
  const document = parseDocument(text, { prettyErrors: false, merge: true });
  const [error] = document.errors;
  if (error) fail(`is not valid YAML: ${error.message}`, error.pos[0]);
  visit(document, {
    Alias(_, alias) {
      if (alias.resolve(document)) return;
      fail(`is not valid YAML: \`*${alias.source}\` names no anchor`, alias.range?.[0], "put a pattern in quotes");
    },
  });
  let value: unknown;
  try {
    value = document.toJS() ?? {};
  } catch (error) {
    fail(`is not valid YAML: ${error instanceof Error ? error.message : error}`);
  }
  return isRecord(value) ? value : fail("must hold a mapping of keys to values");
}

/** In YAML, a carriage return alone ends a line too. */
export function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** The place of the value at `keys` in a JSON file, or else the file's start. */
export function placeOfKey(files: TextFiles, file: string, keys: readonly string[]): Place {
  const text = files.text(file)?.replace(/^\ufeff/, "") ?? "";
  const tree = jsonc.parseTree(text);
  const found = tree && jsonc.findNodeAtLocation(tree, [...keys]);
  return placeAt(file, text, found?.parent?.offset ?? 0);
}

export function invalid(files: TextFiles, file: string, keys: readonly string[], expected: string): UserError {
  return new UserError(`\`${keys.at(-1)}\` must be ${expected}`, { place: placeOfKey(files, file, keys) });
}

export function isRecord(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isStrings(value: unknown): value is readonly string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

function placeAt(file: string, text: string, offset: number): Place {
  const lines = text.slice(0, offset).split("\n");
  return { ...placeOfLine(file, text, lines.length), column: lines[lines.length - 1].length + 1 };
}
