// The helper of `zip_file`. The same names and contents always give the same bytes.

import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { listContents } from "../ship/contents.ts";
import { runTool } from "../tool.ts";
import { partsOf, readArchive } from "./read-archive.ts";
import { type NewZipMember, writeZip } from "./write-zip.ts";

interface ZipRequest {
  readonly out: string;
  readonly archives: readonly string[];
  readonly files: readonly (readonly [name: string, path: string])[];
  /** Regular expressions for whole names. */
  readonly excludes: readonly string[];
  readonly onDuplicate: "overwrite" | "append" | "fail";
}

const MODES = { file: 0o100644, executable: 0o100755, directory: 0o040755, symlink: 0o120777 };

async function* membersOfArchive(path: string): AsyncIterable<NewZipMember> {
  for await (const { name, kind, isExecutable, isGarbled, target, content } of readArchive(path)) {
    if (kind === "hard link" || kind === "device") throw new Error(`\`${name}\` in ${path} is a ${kind}`);
    if (isGarbled) throw new Error(`\`${name}\` in ${path} has a name or a target that is not UTF-8`);
    const bytes = kind === "symlink" ? Buffer.from(target) : await buffer(content());
    const mode = MODES[kind === "file" && isExecutable ? "executable" : kind];
    yield { name: partsOf(name).join("/") + (kind === "directory" ? "/" : ""), mode, read: () => bytes };
  }
}

/** Follows symlinks, since what they lead to in buck-out would not be in the zip. */
function* membersOfPath(name: string, path: string): Iterable<NewZipMember> {
  const stat = statSync(path);
  if (!stat.isDirectory()) {
    yield { name, mode: stat.mode & 0o100 ? MODES.executable : MODES.file, read: () => readFileSync(path) };
    return;
  }
  yield { name: `${name}/`, mode: MODES.directory, read: () => new Uint8Array() };
  for (const child of readdirSync(path).sort()) yield* membersOfPath(`${name}/${child}`, join(path, child));
}

/** A program's standalone form, whose symlinks lead to its own files. A folder's entries go to the top. */
function* membersOfProgram(path: string): Iterable<NewZipMember> {
  const top = statSync(path).isDirectory() ? "" : basename(path);
  for (const member of listContents([{ files: [[top, path]], thirdParty: [], links: [], named: null }])) {
    const { path: name, source } = member;
    if (member.kind === "symlink") yield { name, mode: MODES.symlink, read: () => Buffer.from(member.target) };
    else if (member.kind === "file") yield* membersOfPath(name, source);
    else yield { name: `${name}/`, mode: MODES.directory, read: () => new Uint8Array() };
  }
}

async function collect({ archives, files, excludes, onDuplicate }: ZipRequest): Promise<NewZipMember[]> {
  const patterns = excludes.map((pattern) => new RegExp(`^(?:${pattern})$`));
  const members: NewZipMember[] = [];
  const positions = new Map<string, number>();
  const add = (member: NewZipMember): void => {
    if (patterns.some((pattern) => pattern.test(member.name))) return;
    const earlier = positions.get(member.name);
    if (earlier !== undefined && member.mode === MODES.directory) return;
    if (earlier === undefined || onDuplicate === "append") positions.set(member.name, members.push(member) - 1);
    else if (onDuplicate === "overwrite") members[earlier] = member;
    else throw new Error(`two entries are named \`${member.name}\`, and on_duplicate_entry is "fail"`);
  };
  for (const path of archives) for await (const member of membersOfArchive(path)) add(member);
  for (const [name, path] of files)
    for (const member of name === "" ? membersOfProgram(path) : membersOfPath(name, path)) add(member);
  return members;
}

runTool<ZipRequest>(async (request) => writeZip(request.out, await collect(request)));
