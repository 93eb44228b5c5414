// The per-user store: blobs by digest, and small tables by key. Each thread opens its own `Store`.

import { randomUUID } from "node:crypto";
import { constants, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { chmod, copyFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { type Digest, digestHash, digestOf, digestOfFile, digestSize } from "../files/digest.ts";
import { explainFailure, isAbsence, removePath, statIfPresent, unlessAbsent } from "../files/disk.ts";
import { Database } from "./database.ts";
import { IndexRows } from "./index-rows.ts";
import { ecosystemItems, gitCells, removeLoose } from "./loose-files.ts";

/** A new format gets a new folder, so that daemons of different versions can run side by side. */
export const FORMAT_FOLDER = "store-v1";

/** The tables about this machine's files, or what it has sent to servers. Any other travels with `bk cache export`. */
const MACHINE_TABLES = /^(file-digests|outputs|housekeeping|uploaded|uses)-\d+\//;

/** Blobs up to this size live in the database, and are read and written without leaving the thread. */
export const SMALL_BLOB_SIZE = 64 * 1024;

type Environment = Readonly<Record<string, string | undefined>>;

/** Strings by key. Any row may vanish at any time. */
export interface Table {
  get(key: string): string | undefined;
  set(key: string, value: string): void;
  delete(key: string): void;
  /** Of the committed rows. The time is from `Date.now()`. */
  keysUsedSince(prefix: string, time: number): string[];
}

export function cacheDirectory(env: Environment): string {
  // The XDG specification says to ignore a relative path.
  const caches = env.XDG_CACHE_HOME?.startsWith("/") ? env.XDG_CACHE_HOME : join(env.HOME || homedir(), ".cache");
  return resolve(env.BK_CACHE_DIR || join(caches, "bk"));
}

/** Takes an entry's whole key. */
export function isAboutMachine(key: string): boolean {
  return MACHINE_TABLES.test(key);
}

/** Other threads and daemons see a write after `flush`, which also happens by itself within half a second. */
export class Store {
  readonly folder: string;
  readonly blobFolder: string;
  readonly database: Database;
  /** Hears the digest of each blob, and the whole key of each entry that could travel, when it is asked for or written. */
  onUse: ((key: string) => void) | undefined;
  private readonly rows: IndexRows;

  /** Touches no file until it is used. */
  constructor(readonly directory: string) {
    this.folder = join(directory, FORMAT_FOLDER);
    this.blobFolder = join(this.folder, "blobs");
    this.database = new Database(join(this.folder, "index.sqlite"));
    this.rows = new IndexRows(this.database, (digest) => this.onUse?.(digest));
  }

  /** The name ends in the version of the values' format, as in `actions-1`. */
  table(name: string): Table {
    const travels = !isAboutMachine(`${name}/`);
    const use = (key: string): string => {
      const whole = `${name}/${key}`;
      if (travels) this.onUse?.(whole);
      return whole;
    };
    return {
      get: (key) => this.rows.entry(use(key)),
      set: (key, value) => this.rows.setEntry(use(key), value),
      delete: (key) => this.rows.setEntry(`${name}/${key}`, undefined),
      keysUsedSince: (prefix, time) =>
        this.rows.keysUsedSince(`${name}/${prefix}`, time / 1000).map((key) => key.slice(name.length + 1)),
    };
  }

  /** Only reading the blob proves that it is sound. */
  has(digest: Digest): boolean {
    const row = this.rows.blob(digest);
    return row === "file" ? statIfPresent(this.blobPath(digest))?.size === digestSize(digest) : row !== undefined;
  }

  putBytes(data: string | Buffer): Digest {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    const digest = digestOf(bytes);
    if (bytes.length <= SMALL_BLOB_SIZE) {
      const row = this.rows.blob(digest);
      if (row === undefined || row === "file" || !row.equals(bytes)) this.rows.setBlob(digest, bytes);
      return digest;
    }
    const temporary = this.temporaryPath();
    try {
      writeFileSync(temporary, bytes);
      this.adopt(temporary, digest);
    } catch (error) {
      this.abandon(temporary, error);
    }
    return digest;
  }

  /** Stores a copy of a file, never a link to it. */
  async putFile(path: string, size: number): Promise<Digest> {
    if (size <= SMALL_BLOB_SIZE) return this.putBytes(readFileSync(path));
    const digest = await digestOfFile(path);
    if (!this.has(digest)) await this.receive(digest, (copy) => copyFile(path, copy, constants.COPYFILE_FICLONE));
    return digest;
  }

  /** Stores the file that `write` makes at the path that it is given. The caller vouches for the digest. */
  async receive(digest: Digest, write: (path: string) => Promise<void>): Promise<void> {
    const temporary = this.temporaryPath();
    try {
      await write(temporary);
      this.adopt(temporary, digest);
    } catch (error) {
      this.abandon(temporary, error);
    }
  }

  /** Undefined if the blob is missing or damaged. */
  getBytes(digest: Digest): Buffer | undefined {
    const row = this.rows.blob(digest);
    if (row === undefined) return undefined;
    const bytes = row === "file" ? unlessAbsent(() => readFileSync(this.blobPath(digest))) : row;
    if (bytes && digestOf(bytes) === digest) return bytes;
    this.discard(digest);
    return undefined;
  }

  /** Writes a new file in an existing directory. False, and no file, if the blob is missing or damaged. */
  async getFile(digest: Digest, path: string, executable: boolean): Promise<boolean> {
    const mode = executable ? 0o755 : 0o644;
    if (digestSize(digest) <= SMALL_BLOB_SIZE) {
      const bytes = this.getBytes(digest);
      if (bytes) writeFileSync(path, bytes, { mode, flag: "wx" });
      return bytes !== undefined;
    }
    if (!this.has(digest)) return false;
    try {
      await copyFile(this.blobPath(digest), path, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
    } catch (error) {
      if (isAbsence(error) && !this.has(digest)) return false;
      throw error;
    }
    await chmod(path, mode);
    if ((await digestOfFile(path)) === digest) return true;
    removePath(path);
    this.discard(digest);
    return false;
  }

  flush(): void {
    this.rows.flush();
  }

  /** Safe beside running daemons: they only meet misses. */
  empty(): void {
    // The files go first: on a full disk, deleting rows needs the room that they leave.
    const cells = gitCells(this.directory).map(({ path }) => path);
    const items = ecosystemItems(this.directory);
    for (const path of [this.blobFolder, this.database.corruptPath, ...items, ...cells]) removeLoose(path);
    this.rows.empty();
  }

  close(): void {
    this.rows.close();
  }

  blobPath(digest: Digest): string {
    const hash = digestHash(digest);
    return join(this.blobFolder, hash.slice(0, 2), hash);
  }

  private temporaryPath(): string {
    const folder = join(this.folder, "tmp");
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw explainFailure(error, `write to the cache in ${this.directory}`);
    }
    return join(folder, randomUUID());
  }

  private adopt(temporary: string, digest: Digest): void {
    const path = this.blobPath(digest);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    renameSync(temporary, path);
    this.rows.setBlob(digest, "file");
  }

  /** A folder that vanishes under a write means that the store is being emptied, which is no failure. */
  private abandon(temporary: string, error: unknown): void {
    removePath(temporary);
    if (!isAbsence(error)) throw explainFailure(error, `write to the cache in ${this.directory}`);
  }

  private discard(digest: Digest): void {
    this.rows.setBlob(digest, undefined);
    removePath(this.blobPath(digest));
  }
}

/** What `bk clean --cache` does. */
export function emptyStore(env: Environment): void {
  const store = new Store(cacheDirectory(env));
  try {
    store.empty();
  } finally {
    store.close();
  }
}
