// The store's SQLite file: shared by threads and daemons, written in batches, and replaced when it is found corrupt.

import { mkdirSync, renameSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { EnvironmentError } from "@bk/diagnostics";
import Sqlite from "better-sqlite3";
import { errorCode, explainFailure, removePath, statIfPresent, unlessAbsent } from "../files/disk.ts";

const BUSY_TIMEOUT_MS = 30_000;
const BUSY_PAUSE_MS = 5;
const KEPT_LOG_BYTES = 8 * 1024 * 1024;
/**
 * The statements never vary, so a plain `SQLITE_ERROR` means a header or a schema that is not what was written. A short
 * read means that the log was cut off while another daemon had it open.
 */
const CORRUPTION = /^SQLITE_(CORRUPT|NOTADB|IOERR_SHORT_READ|ERROR$)/;

// Times are in seconds since 1970. A blob whose `data` is null is a file.
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS blobs (digest TEXT PRIMARY KEY, size INTEGER NOT NULL, used INTEGER NOT NULL, data BLOB);
  CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, used INTEGER NOT NULL, value TEXT NOT NULL);
  CREATE TABLE IF NOT EXISTS leases (owner TEXT PRIMARY KEY, since REAL NOT NULL, expires REAL NOT NULL) WITHOUT ROWID;
  CREATE INDEX IF NOT EXISTS file_sizes ON blobs (size) WHERE data IS NULL;
`;

export type SqlParameter = string | number | Uint8Array | null;
export type Write = readonly [sql: string, ...parameters: SqlParameter[]];

interface Connection {
  readonly sqlite: Sqlite.Database;
  readonly inode: number | undefined;
  readonly statements: Map<string, Sqlite.Statement>;
}

/** It opens on first use. */
export class Database {
  /** Called once, before the next read or write. */
  beforeNextUse: (() => void) | undefined;
  private connection: Connection | undefined;

  constructor(private readonly path: string) {}

  get corruptPath(): string {
    return `${this.path}.corrupt`;
  }

  get isOpenAndInPlace(): boolean {
    return this.connection !== undefined && this.connection.inode === statIfPresent(this.path)?.ino;
  }

  row<Row>(sql: string, key: string): Row | undefined {
    return this.use((connection) => prepare(connection, sql).get(key) as Row | undefined);
  }

  rows<Row>(sql: string, ...parameters: SqlParameter[]): Row[] {
    return this.use((connection) => prepare(connection, sql).all(parameters) as Row[]);
  }

  /** All or nothing. Says of each write whether it changed a row. */
  write(writes: readonly Write[]): boolean[] {
    this.followReplacement();
    return this.use((connection) => {
      prepare(connection, "BEGIN IMMEDIATE").run();
      try {
        const changed = writes.map(([sql, ...parameters]) => prepare(connection, sql).run(parameters).changes > 0);
        prepare(connection, "COMMIT").run();
        return changed;
      } finally {
        if (connection.sqlite.inTransaction) connection.sqlite.exec("ROLLBACK");
      }
    });
  }

  /** For a use that does not pass through this connection, such as another thread's. */
  announceUse(): void {
    const { beforeNextUse } = this;
    this.beforeNextUse = undefined;
    beforeNextUse?.();
  }

  /** Gives free pages back to the file system. */
  shrink(): void {
    this.use(({ sqlite }) => sqlite.exec("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)"));
  }

  /** Unlike deleting rows, it needs no free space. Other connections follow to the next file. */
  remove(): void {
    this.close();
    for (const suffix of ["-wal", "-shm", ""]) removePath(this.path + suffix);
  }

  /** Lets go of a file that was deleted or set aside since it was opened. Returns whether it was. */
  followReplacement(): boolean {
    if (!this.connection || this.connection.inode === statIfPresent(this.path)?.ino) return false;
    this.close();
    return true;
  }

  close(): void {
    this.connection?.sqlite.close();
    this.connection = undefined;
  }

  private use<T>(operation: (connection: Connection) => T): T {
    this.announceUse();
    try {
      try {
        return operation(this.connection ?? this.open());
      } catch (error) {
        if (!CORRUPTION.test(errorCode(error) ?? "")) throw error;
        if (!this.followReplacement()) this.setAside();
        return operation(this.open());
      }
    } catch (error) {
      if (!(error instanceof Sqlite.SqliteError)) throw explainFailure(error, `use the cache at ${this.path}`);
      const cause = hasNoSpace(dirname(this.path)) ? "no space left on device" : error.message;
      throw new EnvironmentError(`cannot use the cache at ${this.path}: ${cause}`);
    }
  }

  private open(): Connection {
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const sqlite = new Sqlite(this.path, { timeout: BUSY_TIMEOUT_MS });
    this.connection = { sqlite, inode: statIfPresent(this.path)?.ino, statements: new Map() };
    try {
      enterWalMode(sqlite);
      sqlite.exec(`PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = ${KEPT_LOG_BYTES}; ${SCHEMA}`);
    } catch (error) {
      this.close();
      throw error;
    }
    return this.connection;
  }

  private setAside(): void {
    this.close();
    for (const suffix of ["-wal", "-shm"]) removePath(this.path + suffix);
    unlessAbsent(() => renameSync(this.path, this.corruptPath));
  }
}

/** When two connections make a new file at once, SQLite fails one of them without waiting. */
function enterWalMode(sqlite: Sqlite.Database): void {
  for (let waited = 0; ; waited += BUSY_PAUSE_MS) {
    try {
      // Only a new file takes this setting.
      if (sqlite.pragma("page_count", { simple: true }) === 0) sqlite.pragma("auto_vacuum = INCREMENTAL");
      sqlite.pragma("journal_mode = WAL");
      return;
    } catch (error) {
      if (!errorCode(error)?.startsWith("SQLITE_BUSY") || waited >= BUSY_TIMEOUT_MS) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BUSY_PAUSE_MS);
    }
  }
}

/** SQLite calls some writes to a full disk only an I/O error. */
function hasNoSpace(directory: string): boolean {
  return unlessAbsent(() => statfsSync(directory).bavail) === 0;
}

function prepare({ sqlite, statements }: Connection, sql: string): Sqlite.Statement {
  let statement = statements.get(sql);
  if (!statement) {
    statement = sqlite.prepare(sql);
    statements.set(sql, statement);
  }
  return statement;
}
