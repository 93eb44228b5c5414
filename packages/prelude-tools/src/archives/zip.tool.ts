// The helper of `zip_file`. The same names and contents always give the same bytes.

import { closeSync, openSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Zip, ZipDeflate } from "fflate";
import { listContents } from "../ship/contents.ts";
import { runTool } from "../tool.ts";
import { FIXED_DATE, MAX_BYTES, MAX_MEMBERS } from "./limits.ts";
import { partsOf, readArchive } from "./read.ts";

interface ZipRequest {
  readonly out: string;
  readonly archives: readonly string[];
  readonly files: readonly (readonly [name: string, path: string])[];
  /** Regular expressions for whole names. */
  readonly excludes: readonly string[];
  readonly onDuplicate: "overwrite" | "append" | "fail";
}

interface Member {
  readonly name: string;
  readonly mode: number;
  read(): Uint8Array;
}

const MODES = { file: 0o100644, executable: 0o100755, directory: 0o040755, symlink: 0o120777 };
const UNIX = 3;

async function* membersOfArchive(path: string): AsyncIterable<Member> {
  for await (const { name, kind, isExecutable, isGarbled, target, content } of readArchive(path)) {
    if (kind === "hard link" || kind === "device") throw new Error(`\`${name}\` in ${path} is a ${kind}`);
    if (isGarbled) throw new Error(`\`${name}\` in ${path} has a name or a target that is not UTF-8`);
    const bytes = kind === "symlink" ? Buffer.from(target) : await buffer(content());
    const mode = MODES[kind === "file" && isExecutable ? "executable" : kind];
    yield { name: partsOf(name).join("/") + (kind === "directory" ? "/" : ""), mode, read: () => bytes };
  }
}

/** Follows symlinks, since what they lead to in buck-out would not be in the zip. */
function* membersOfPath(name: string, path: string): Iterable<Member> {
  const stat = statSync(path);
  if (!stat.isDirectory()) {
    yield { name, mode: stat.mode & 0o100 ? MODES.executable : MODES.file, read: () => readFileSync(path) };
    return;
  }
  yield { name: `${name}/`, mode: MODES.directory, read: () => new Uint8Array() };
  for (const child of readdirSync(path).sort()) yield* membersOfPath(`${name}/${child}`, join(path, child));
}

/** A program's standalone form, whose symlinks lead to its own files. A folder's entries go to the top. */
function* membersOfProgram(path: string): Iterable<Member> {
  const top = statSync(path).isDirectory() ? "" : basename(path);
  for (const member of listContents([{ files: [[top, path]], thirdParty: [], links: [], named: null }])) {
    const { path: name, source } = member;
    if (member.kind === "symlink") yield { name, mode: MODES.symlink, read: () => Buffer.from(member.target) };
    else if (member.kind === "file") yield* membersOfPath(name, source);
    else yield { name: `${name}/`, mode: MODES.directory, read: () => new Uint8Array() };
  }
}

async function collect({ archives, files, excludes, onDuplicate }: ZipRequest): Promise<Member[]> {
  const patterns = excludes.map((pattern) => new RegExp(`^(?:${pattern})$`));
  const members: Member[] = [];
  const positions = new Map<string, number>();
  const add = (member: Member): void => {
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

function write(out: string, members: readonly Member[]): void {
  if (members.length > MAX_MEMBERS) throw new Error(`a zip holds at most ${MAX_MEMBERS} entries`);
  const descriptor = openSync(out, "w");
  let size = 0;
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error("a zip holds at most 4 GiB");
    writeFileSync(descriptor, chunk);
  });
  for (const { name, mode, read } of members) {
    const entry = Object.assign(new ZipDeflate(name), { mtime: FIXED_DATE, os: UNIX, attrs: mode << 16 });
    zip.add(entry);
    entry.push(read(), true);
  }
  zip.end();
  closeSync(descriptor);
}

runTool<ZipRequest>(async (request) => write(request.out, await collect(request)));
