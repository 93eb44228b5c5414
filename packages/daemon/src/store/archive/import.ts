// Adds an archive of `bk cache export` to the cache. Each blob and entry is checked by itself, and any may be missing
// from a cache, so what came before a damaged place does no harm. Git cells have no checksum, and wait for gzip's.

import { createReadStream, createWriteStream, mkdirSync, mkdtempSync, renameSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { DiagnosticError, UserError } from "@bk/diagnostics";
import type { CacheTransfer } from "@bk/protocol/offline.ts";
import { extract, type Header } from "tar-stream";
import { type Digest, digestOf, digestOfFile } from "../../files/digest.ts";
import { errorCode, explainFailure, lstatIfPresent, removePath } from "../../files/disk.ts";
import type { Write } from "../database.ts";
import { checkedValue, now } from "../index-rows.ts";
import { gitCellDirectory, markFetched } from "../loose-files.ts";
import { FORMAT_FOLDER, isAboutMachine, SMALL_BLOB_SIZE, type Store } from "../store.ts";
import { ARCHIVE_VERSION, type ArchiveManifest, END_NAME, type EntryRow, MANIFEST_NAME } from "./format.ts";

const MAX_JSON_BYTES = 256 * 1024 * 1024;
const BLOB_NAME = /^blobs\/([0-9a-f]{64})$/;
const ENTRIES_NAME = /^entries\/\d+\.json$/;
const GIT_NAME = /^git\/([0-9a-f]{40}|[0-9a-f]{64})((?:\/(?!\.\.?(?:\/|$))[^/\0]+)*)\/?$/;
/** Of two versions of an entry, the one that was used last stays. */
const ADD_ENTRY = `INSERT INTO entries VALUES (?, ?, ?)
  ON CONFLICT (key) DO UPDATE SET used = excluded.used, value = excluded.value WHERE excluded.used > used`;

type Body = AsyncIterable<Buffer>;

export async function importCache(store: Store, path: string): Promise<CacheTransfer> {
  const importer = new Importer(store, path);
  const file = createReadStream(path);
  const archive = extract();
  const reading = pipeline(file, createGunzip(), archive as never);
  reading.catch(() => {});
  try {
    for await (const member of archive) await importer.add(member.header, member as Body);
    await reading;
    return importer.finish();
  } catch (error) {
    throw importer.explain(error);
  } finally {
    file.destroy();
    importer.cleanUp();
  }
}

class Importer {
  private readonly counts = { entries: 0, blobs: 0, gitCells: 0 };
  private hasManifest = false;
  private hasEnd = false;
  /** By commit, where its files are put first. */
  private readonly cells = new Map<string, string>();
  /** They are made last, so that nothing is written through one. */
  private readonly links: [target: string, path: string][] = [];

  constructor(
    private readonly store: Store,
    private readonly path: string,
  ) {}

  async add(header: Header, body: Body): Promise<void> {
    const { name, size } = header;
    const [blob, cell] = [BLOB_NAME.exec(name), GIT_NAME.exec(name)];
    if (!this.hasManifest) {
      if (name !== MANIFEST_NAME) throw this.notAnArchive();
      this.checkManifest((await this.json(header, body)) as ArchiveManifest | null);
    } else if (blob) await this.addBlob(`${blob[1]}:${size}`, size, body);
    else if (ENTRIES_NAME.test(name)) this.addEntries(name, await this.json(header, body));
    else if (cell) await this.addToCell(join(this.stagingOf(cell[1]), cell[2]), header, body);
    else if (name === END_NAME && size === 0) {
      await buffer(body);
      this.hasEnd = true;
    } else throw this.damaged(`it has the unknown member \`${name}\``);
  }

  finish(): CacheTransfer {
    if (!this.hasManifest) throw this.notAnArchive();
    if (!this.hasEnd) throw this.damaged("it is cut short");
    for (const [target, path] of this.links) symlinkSync(target, path);
    for (const [commit, staging] of this.cells) {
      const directory = gitCellDirectory(this.store.directory, commit);
      this.counts.gitCells++;
      if (lstatIfPresent(directory)) continue;
      renameSync(staging, directory);
      markFetched(directory);
    }
    this.store.flush();
    return this.counts;
  }

  cleanUp(): void {
    for (const staging of this.cells.values()) removePath(staging);
  }

  explain(error: unknown): unknown {
    if (error instanceof DiagnosticError || !(error instanceof Error)) return error;
    if ("syscall" in error) {
      const isAboutFile = errorCode(error) === "EISDIR" || ("path" in error && error.path === this.path);
      const explained = explainFailure(error, `${isAboutFile ? "read" : "import"} ${this.path}`);
      return isAboutFile ? new UserError((explained as Error).message) : explained;
    }
    if (errorCode(error) === "Z_BUF_ERROR") return this.damaged("it is cut short");
    return this.hasManifest || /data check/.test(error.message) ? this.damaged(error.message) : this.notAnArchive();
  }

  private checkManifest(manifest: ArchiveManifest | null): void {
    if (typeof manifest?.version !== "number") throw this.damaged(`${MANIFEST_NAME} has no version`);
    if (manifest.version > ARCHIVE_VERSION || manifest.store !== FORMAT_FOLDER) {
      const format = ({ version, store }: ArchiveManifest): string => `format ${version} with ${store}`;
      const own = format({ version: ARCHIVE_VERSION, store: FORMAT_FOLDER });
      throw new UserError(`\`${this.path}\` has ${format(manifest)}, and this bk reads ${own}`, {
        remedy: "import it with the bk that exported it, or build without it",
      });
    }
    this.hasManifest = true;
  }

  private async addBlob(digest: Digest, size: number, body: Body): Promise<void> {
    const check = (found: Digest): void => {
      if (found !== digest) throw this.damaged(`the blob ${digest} has other bytes`);
    };
    if (size <= SMALL_BLOB_SIZE) {
      const bytes = await buffer(body);
      check(digestOf(bytes));
      this.store.putBytes(bytes);
    } else {
      await this.store.receive(digest, async (copy) => {
        // zlib's errors have numbers, which would be taken for those of the cache's disk.
        await pipeline(body, createWriteStream(copy)).catch((error: unknown) => Promise.reject(this.explain(error)));
        check(await digestOfFile(copy));
      });
    }
    this.counts.blobs++;
  }

  private addEntries(name: string, rows: unknown): void {
    const isSound = (row: Partial<EntryRow> | null): boolean =>
      typeof row?.[0] === "string" && typeof row[1] === "number" && checkedValue(row[0], row[2]) !== undefined;
    if (!Array.isArray(rows) || !rows.every(isSound)) throw this.damaged(`an entry in ${name} fails its checksum`);
    const portable = (rows as EntryRow[]).filter(([key]) => !isAboutMachine(key));
    this.store.flush();
    this.store.database.write(
      portable.map(([key, used, value]): Write => [ADD_ENTRY, key, Math.min(used, now()), value]),
    );
    this.counts.entries += portable.length;
  }

  private stagingOf(commit: string): string {
    const directory = gitCellDirectory(this.store.directory, commit);
    mkdirSync(dirname(directory), { recursive: true, mode: 0o700 });
    const staging = this.cells.get(commit) ?? mkdtempSync(`${directory}.partial-`);
    this.cells.set(commit, staging);
    return staging;
  }

  private async addToCell(path: string, { type, mode, linkname }: Header, body: Body): Promise<void> {
    mkdirSync(type === "directory" ? path : dirname(path), { recursive: true });
    if (type === "file")
      return pipeline(body, createWriteStream(path, { flags: "wx", mode: mode & 0o100 ? 0o755 : 0o644 }));
    if (type === "symlink" && linkname) this.links.push([linkname, path]);
    for await (const _ of body) throw this.damaged(`a ${type} of a git cell has content`);
  }

  private async json({ name, size }: Header, body: Body): Promise<unknown> {
    if (size > MAX_JSON_BYTES) throw this.damaged(`${name} is too large`);
    return JSON.parse((await buffer(body)).toString());
  }

  private damaged(cause: string): UserError {
    return new UserError(`\`${this.path}\` is damaged: ${cause}`, {
      remedy: "the cache took nothing that is damaged, so build without the rest, or export it again",
    });
  }

  private notAnArchive(): UserError {
    return new UserError(`\`${this.path}\` was not written by \`bk cache export\``, {
      remedy: "if it is a copy of a cache's directory, unpack it and name that in BK_CACHE_DIR",
    });
  }
}
