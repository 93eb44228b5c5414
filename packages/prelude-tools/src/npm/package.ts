// Puts one package into its place as npm would: its files, and the links to its programs.

import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { readArchive } from "../archives/read-archive.ts";
import { readJson } from "../tool.ts";
import { link } from "../typescript/tree.ts";

export const MODULES = "node_modules/";

export type Programs = string | Readonly<Record<string, string>>;
export type NpmPlatform = Readonly<Partial<Record<"os" | "cpu" | "libc", string>>>;

interface Manifest extends Partial<Record<keyof NpmPlatform, string | readonly string[]>> {
  readonly bin?: Programs;
  readonly directories?: { readonly bin?: string };
}

/** Each entry loses the first part of its name, whatever that is. Links are left out, so nothing can lead out of `folder`. */
export async function unpackPackage(archive: string, folder: string): Promise<void> {
  fs.mkdirSync(folder, { recursive: true });
  for await (const { name, kind, isExecutable, content } of readArchive(archive)) {
    const parts = name.split("/").slice(1);
    if (kind !== "file" || parts.length === 0 || parts.includes("..")) continue;
    const path = join(folder, ...parts);
    fs.mkdirSync(dirname(path), { recursive: true });
    await pipeline(content(), fs.createWriteStream(path, { mode: isExecutable ? 0o755 : 0o644 }));
  }
}

export function fitsPlatform(folder: string, platform: NpmPlatform): boolean {
  const manifest = readManifest(folder);
  return (["os", "cpu", "libc"] as const).every((key) => {
    const names = [manifest[key] ?? []].flat();
    const wanted = names.filter((name) => !name.startsWith("!") && name !== "any");
    const actual = platform[key];
    return actual === undefined || (!names.includes(`!${actual}`) && (wanted.length === 0 || wanted.includes(actual)));
  });
}

/** Without `bin`, the package's own manifest is asked. */
export function linkPrograms(out: string, path: string, bin: Programs | null): void {
  const folder = join(out, path);
  const links = join(out, path.slice(0, path.lastIndexOf(MODULES)), MODULES, ".bin");
  const programs = bin ?? programsOf(folder);
  for (const [name, file] of Object.entries(typeof programs === "string" ? { [path]: programs } : programs)) {
    // Joining to the root first drops any `..` that would leave the package.
    const program = join(folder, join("/", file.replaceAll("\\", "/")));
    if (!fs.statSync(program, { throwIfNoEntry: false })?.isFile()) continue;
    fs.chmodSync(program, 0o755);
    dropCarriageReturn(program);
    link(join(links, basename(name)), program);
  }
}

/** After `#!/usr/bin/env node`, it would be part of the interpreter's name. */
function dropCarriageReturn(program: string): void {
  const bytes = fs.readFileSync(program);
  const end = bytes.toString("latin1", 0, 2) === "#!" ? bytes.indexOf("\n") : 0;
  if (bytes[end - 1] === 0x0d)
    fs.writeFileSync(program, Buffer.concat([bytes.subarray(0, end - 1), bytes.subarray(end)]));
}

function programsOf(folder: string): Programs {
  const { bin, directories } = readManifest(folder);
  if (bin || !directories?.bin) return bin ?? {};
  const inside = join("/", directories.bin);
  const names = fs.existsSync(join(folder, inside)) ? fs.readdirSync(join(folder, inside)) : [];
  return Object.fromEntries(names.filter((name) => !name.startsWith(".")).map((name) => [name, join(inside, name)]));
}

function readManifest(folder: string): Manifest {
  const path = join(folder, "package.json");
  return fs.existsSync(path) ? readJson(path) : {};
}
