// The working copies on disk: one for each command that runs at a time, brought up to date by comparing two contents.
//
// They lie outside the project, or a tool that searches upwards would find the checkout's settings and packages, and the
// user's own tools would find the copies. They last as long as the daemon, which alone knows what they hold.

import { spawn } from "node:child_process";
import * as fs from "node:fs";
import { basename } from "node:path";
import { setImmediate } from "node:timers/promises";
import { TransientUserError } from "@bk/diagnostics";
import {
  type Content,
  childPath,
  contentAt,
  contentKey,
  directoryContent,
  type FileContent,
  findEntry,
  sameContent,
} from "../../../files/content.ts";
import { digestHash, digestOf, digestOfFile } from "../../../files/digest.ts";
import {
  explainFailure,
  isExecutable,
  isWritable,
  lstatIfPossible,
  removePath,
  unlessAbsent,
} from "../../../files/disk.ts";

/** Unlike /tmp, it is rarely in memory. */
const ROOMY_DIRECTORY = "/var/tmp";
const PREFIX = "bk-copies-";
const MAX_BUSY_MS = 20;
/** Of every shared file. Whoever writes to one changes it. */
const SHARED_TIME = new Date("2020-01-01T00:00:00Z");
const EMPTY = directoryContent([]);

/** Where a file of a copy comes from. */
export interface FileOrigin {
  /** Absolute. */
  readonly path: string;
  /** An artifact is guarded, but the user may have changed a source since it was hashed. */
  readonly kind: "source" | "artifact" | "shared";
}

export class Copy {
  readonly tree: string;
  /** For `TMPDIR`. */
  readonly scratch: string;
  /** Undefined if that is unknown. */
  content: Content | undefined = undefined;
  /** The generation of the shared files that this copy has links to. */
  generation = 0;

  constructor(directory: string, name: string) {
    this.tree = `${directory}/${name}`;
    this.scratch = `${directory}/.tmp`;
  }

  /** Removes what a command has written, so that the next update restores it. */
  drop(path: string): void {
    removePath(`${this.tree}/${path}`);
    if (this.content && contentAt(this.content, path)) this.content = without(this.content, path.split("/"));
  }
}

export class Copies {
  /** All that is in it belongs to the copies. */
  readonly home: string;
  /** For what tools may keep between commands. */
  readonly cache: string;
  private readonly idle: Copy[] = [];
  private readonly waiting: (() => void)[] = [];
  private readonly sharedFiles = new Set<string>();
  private made = 0;
  private generation = 0;
  private busySince = 0;

  /** `note` is the file by which a later daemon finds the copies of one that was killed. */
  constructor(
    private readonly root: string,
    note: string,
    usersTemporary: string | undefined,
  ) {
    const parent = usersTemporary || (isWritable(ROOMY_DIRECTORY) ? ROOMY_DIRECTORY : "/tmp");
    try {
      const left = unlessAbsent(() => fs.readFileSync(note, "utf8").split("\0"));
      // A checkout that was copied with its buck-out has the note of another.
      if (left?.[0] === root && basename(left[1]).startsWith(PREFIX)) removeLater(left[1]);
      this.home = fs.realpathSync(fs.mkdtempSync(`${parent}/${PREFIX}`));
      this.cache = `${this.home}/cache`;
      for (const directory of [this.cache, `${this.home}/shared`]) fs.mkdirSync(directory);
      fs.writeFileSync(note, `${root}\0${this.home}`);
    } catch (error) {
      throw explainFailure(error, `make a working copy in ${parent}`);
    }
  }

  /** At most `limit` are in use at a time. */
  async lend<Result>(limit: number, use: (copy: Copy) => Promise<Result>): Promise<Result> {
    while (this.made - this.idle.length >= limit) await new Promise<void>((resume) => this.waiting.push(resume));
    // Some tools name their results after the directory, which must therefore be the same for every checkout.
    const copy = this.idle.pop() ?? new Copy(`${this.home}/${++this.made}`, "project");
    try {
      return await use(copy);
    } finally {
      this.idle.push(copy);
      for (const resume of this.waiting.splice(0)) resume();
    }
  }

  async update(
    copy: Copy,
    wanted: Content,
    originalOf: (path: string) => FileOrigin | Promise<FileOrigin>,
  ): Promise<void> {
    const isKnown = copy.generation === this.generation && lstatIfPossible(copy.tree);
    const present = isKnown ? copy.content : undefined;
    copy.content = undefined;
    copy.generation = this.generation;
    const visit = async (path: string, before: Content | undefined, after: Content | undefined): Promise<void> => {
      const place = `${copy.tree}/${path}`;
      const old = before?.kind === "directory" && after?.kind === "directory" ? before : undefined;
      if (before && !old) removePath(place);
      if (after?.kind === "symlink") fs.symlinkSync(after.target, place);
      if (after?.kind === "file") await this.write(copy, path, after, await originalOf(path));
      if (after?.kind !== "directory") return;
      if (!old) fs.mkdirSync(place, { recursive: true });
      for (const { name } of old?.entries ?? []) if (!findEntry(after.entries, name)) removePath(`${place}/${name}`);
      for (const { name, content } of after.entries) {
        const previous = old && findEntry(old.entries, name)?.content;
        if (!sameContent(previous, content)) await visit(childPath(path, name), previous, content);
      }
    };
    try {
      removePath(copy.scratch);
      if (!present) removePath(copy.tree);
      fs.mkdirSync(copy.scratch, { recursive: true });
      await visit("", present, wanted);
      const git = `${copy.tree}/.git`;
      removePath(git);
      if (lstatIfPossible(`${this.root}/.git`)) fs.symlinkSync(`${this.root}/.git`, git);
    } catch (error) {
      throw explainFailure(error, `write the working copy ${copy.tree}`);
    }
    copy.content = wanted;
  }

  /** Whether no command has written to a shared file. If one has, every copy is made anew. */
  isIntact(copy: Copy, path: string, content: FileContent): boolean {
    const stats = lstatIfPossible(this.sharedFile(copy, path, content));
    if (!stats || (stats.mtimeMs === SHARED_TIME.getTime() && isExecutable(stats) === content.executable)) return true;
    if (copy.generation === this.generation) this.generation++;
    return false;
  }

  close(): void {
    removeLater(this.home);
  }

  private async write(copy: Copy, path: string, content: FileContent, original: FileOrigin): Promise<void> {
    const place = `${copy.tree}/${path}`;
    if (performance.now() - this.busySince > MAX_BUSY_MS) {
      await setImmediate();
      this.busySince = performance.now();
    }
    if (original.kind === "shared" && this.link(copy, path, content, original.path)) return;
    const isCopied = unlessAbsent(() => copyFile(original.path, place, content));
    if (isCopied && (original.kind !== "source" || (await digestOfFile(place)) === content.digest)) return;
    throw new TransientUserError(`\`${path}\` changed during the build`, { remedy: "build again" });
  }

  /** False if the file system has no hard links, or allows no more to this file. */
  private link(copy: Copy, path: string, content: FileContent, original: string): boolean {
    const shared = this.sharedFile(copy, path, content);
    if (!this.sharedFiles.has(shared)) {
      copyFile(original, shared, content);
      fs.utimesSync(shared, SHARED_TIME, SHARED_TIME);
      this.sharedFiles.add(shared);
    }
    try {
      fs.linkSync(shared, `${copy.tree}/${path}`);
      return true;
    } catch {
      return false;
    }
  }

  /** Equal files at two paths stay two, or a write to one would change the other. */
  private sharedFile({ generation }: Copy, path: string, content: FileContent): string {
    return `${this.home}/shared/${digestHash(digestOf(`${generation} ${contentKey(content)} ${path}`))}`;
  }
}

function copyFile(from: string, to: string, { executable }: FileContent): true {
  fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
  fs.chmodSync(to, executable ? 0o755 : 0o644);
  return true;
}

function without(content: Content, [name, ...below]: readonly string[]): Content {
  const { entries } = content.kind === "directory" ? content : EMPTY;
  return directoryContent(
    entries.flatMap((entry) => {
      if (entry.name !== name) return entry;
      return below.length === 0 ? [] : { name, content: without(entry.content, below) };
    }),
  );
}

/** Removing a whole copy takes seconds, so it happens in the background. */
function removeLater(directory: string): void {
  const remover = spawn("rm", ["-rf", "--", directory], { detached: true, stdio: "ignore", cwd: "/" });
  remover.on("error", () => removePath(directory)).unref();
}
