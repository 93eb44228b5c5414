// The latest record under each name, in a file that grows at its end and is rewritten once it is mostly waste.
// A line is `EPOCH \t KEY \t NAME \t VARIANT \t BODY`. An empty body repeats the one before, at a later epoch.

import {
  closeSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { statIfPresent } from "../../../files/disk.ts";

const [NEWLINE, TAB] = [0x0a, 0x09];
const BATCH_CHARACTERS = 1024 * 1024;
const TOLERATED_WASTE_BYTES = 4 * 1024 * 1024;

export class Row {
  /** When the record was last found to be right. 0 if there is none. */
  epoch = 0;
  key = "";
  bodyOffset = 0;
  bodyLength = 0;

  constructor(
    readonly name: string,
    readonly variant: string,
    /** A row of the same name in another variant. */
    public other: Row | undefined,
  ) {}

  /** Roughly that of its line. */
  get size(): number {
    return this.key.length + this.name.length + this.variant.length + this.bodyLength;
  }
}

/** No field may hold a tab or a newline. If the disk fails, records are lost and nothing else. */
export class Journal {
  private rows: Map<string, Row> | undefined;
  private descriptor: number | undefined;
  private pending = "";
  /** With what is pending. */
  private size = 0;
  private liveBytes = 0;
  /** The file still has rows that are gone from `rows`. */
  private hasForgotten = false;

  constructor(private readonly path: string) {}

  row(name: string, variant: string): Row {
    const rows = this.rows ?? this.load();
    const latest = rows.get(name);
    for (let row = latest; row; row = row.other) if (row.variant === variant) return row;
    const row = new Row(name, variant, latest);
    rows.set(name, row);
    return row;
  }

  /** Without a body, the row keeps the one that it has. */
  write(row: Row, epoch: number, key: string, body = ""): void {
    const line = `${epoch}\t${key}\t${row.name}\t${row.variant}\t${body}\n`;
    const length = Buffer.byteLength(line);
    // Most lines are ASCII, which spares measuring the body too.
    const bodyLength = length === line.length ? body.length : Buffer.byteLength(body);
    this.pending += line;
    this.size += length;
    this.update(row, epoch, key, this.size - 1 - bodyLength, bodyLength, length);
    if (this.pending.length >= BATCH_CHARACTERS) this.append();
  }

  /** Empty if there is none. */
  body({ bodyOffset, bodyLength }: Row): string {
    // What is pending is at most three bytes for each character.
    if (bodyOffset >= this.size - 3 * this.pending.length) this.append();
    if (this.descriptor === undefined || bodyLength === 0) return "";
    const bytes = Buffer.allocUnsafe(bodyLength);
    try {
      return bytes.toString("utf8", 0, readSync(this.descriptor, bytes, 0, bodyLength, bodyOffset));
    } catch {
      return "";
    }
  }

  /** Drops the rows that were last written before `epoch` and are not in use, once they take up enough room. */
  forgetBefore(epoch: number, rowsInUse: () => ReadonlySet<Row | undefined>): void {
    const { rows } = this;
    const isWorthIt = (some: Row[]): boolean => some.reduce((sum, row) => sum + row.size, 0) > TOLERATED_WASTE_BYTES;
    const old = [...this.allRows()].filter((row) => row.epoch < epoch);
    if (!rows || !isWorthIt(old)) return;
    const inUse = rowsInUse();
    const unused = new Set(old.filter((row) => !inUse.has(row)));
    if (!isWorthIt([...unused])) return;
    const kept = [...this.allRows()].filter((row) => !unused.has(row));
    rows.clear();
    for (const row of kept.reverse()) {
      row.other = rows.get(row.name);
      rows.set(row.name, row);
    }
    this.hasForgotten = true;
  }

  flush(): void {
    this.append();
    if (this.descriptor === undefined) return;
    try {
      const wasDeleted = statIfPresent(this.path)?.ino !== fstatSync(this.descriptor).ino;
      if (wasDeleted || this.hasForgotten || this.size > 2 * this.liveBytes + TOLERATED_WASTE_BYTES) this.rewrite();
    } catch {
      this.close();
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private *allRows(): Generator<Row> {
    for (const latest of this.rows?.values() ?? []) {
      for (let row: Row | undefined = latest; row; row = row.other) yield row;
    }
  }

  private update(row: Row, epoch: number, key: string, bodyOffset: number, bodyLength: number, length: number): void {
    if (bodyLength > 0) {
      this.liveBytes += row.bodyLength === 0 ? length : bodyLength - row.bodyLength;
      row.bodyOffset = bodyOffset;
      row.bodyLength = bodyLength;
    }
    row.epoch = epoch;
    row.key = key;
  }

  private append(): void {
    const { pending, descriptor } = this;
    this.pending = "";
    try {
      if (descriptor !== undefined && pending !== "") writeFileSync(descriptor, pending);
    } catch {
      this.close();
    }
  }

  private load(): Map<string, Row> {
    const rows = new Map<string, Row>();
    this.rows = rows;
    try {
      this.descriptor = open(this.path);
      const bytes = readFileSync(this.descriptor);
      for (let end = bytes.indexOf(NEWLINE); end >= 0; end = bytes.indexOf(NEWLINE, this.size)) {
        const bodyOffset = Math.max(this.size, bytes.lastIndexOf(TAB, end) + 1);
        const [epoch, key, name, variant, rest] = bytes.toString("utf8", this.size, bodyOffset).split("\t");
        if (rest === "" && Number(epoch) > 0) {
          this.update(this.row(name, variant), Number(epoch), key, bodyOffset, end - bodyOffset, end + 1 - this.size);
        }
        this.size = end + 1;
      }
      // A daemon that was killed may have left half a line.
      if (this.size < bytes.length) ftruncateSync(this.descriptor, this.size);
    } catch {
      this.close();
    }
    return rows;
  }

  private rewrite(): void {
    const temporary = `${this.path}.new`;
    rmSync(temporary, { force: true });
    const copy = new Journal(temporary);
    copy.descriptor = open(temporary);
    for (const row of this.allRows()) if (row.epoch > 0) copy.write(row, row.epoch, row.key, this.body(row));
    copy.append();
    this.close();
    this.descriptor = copy.descriptor;
    this.size = copy.size;
    this.liveBytes = copy.size;
    this.hasForgotten = false;
    renameSync(temporary, this.path);
  }
}

function open(path: string): number {
  mkdirSync(dirname(path), { recursive: true });
  // It holds commands as they ran, with any secret that bk did not recognise.
  return openSync(path, "a+", 0o600);
}
