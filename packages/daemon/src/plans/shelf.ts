// Where stored plans lie. The plans that one command made are one blob of the store, a bundle. Each package has a row
// that lists its latest bundles, so branches, configurations and checkouts do not displace each other's.

import type { Ctx } from "../events/invocation.ts";
import { secrets } from "../events/secrets.ts";
import type { Digest } from "../files/digest.ts";
import type { Store, Table } from "../store/store.ts";
import { Decoder, type Encoded, type EncodedTable, Encoder } from "./codec.ts";
import type { NameTables } from "./names.ts";
import type { PlanReads } from "./reads.ts";

const BUNDLES_IN_A_ROW = 8;
const ENTRIES_IN_A_LINE = 1000;
const DIGEST = /^[0-9a-f]{64}:\d{1,10}$/;

export interface PlanRecord {
  readonly row: string;
  /** The family of its node. */
  readonly kind: string;
  readonly key: unknown;
  readonly reads: PlanReads;
  readonly value: unknown;
}

/** The rows and bundles of a remote cache. A call that fails gives nothing. */
export interface SharedShelf {
  /** Undefined if this command reads from no server. */
  list(ctx: Ctx, row: string): Promise<string> | undefined;
  /** Brings the bundle into the store. */
  fetch(ctx: Ctx, bundle: Digest): Promise<void>;
}

type EncodedRecord = readonly [kind: string, key: Encoded, reads: Encoded, value: Encoded];

interface EncodedBundle extends EncodedTable {
  readonly rows: Readonly<Record<string, readonly EncodedRecord[]>>;
}

/** Its methods give nothing for what cannot be read, which then is a miss. */
export class Bundle {
  private readonly decoder: Decoder;
  private readonly records = new Map<string, Map<unknown, EncodedRecord[]>>();

  constructor(
    readonly digest: Digest,
    private readonly encoded: EncodedBundle,
    names: NameTables,
  ) {
    this.decoder = new Decoder(encoded, names);
  }

  /** The value is decoded apart, once the reads are known to hold. */
  find(row: string, kind: string, key: unknown): { reads: PlanReads; value: Encoded } | undefined {
    try {
      const record = this.recordsOf(row)
        .get(key)
        ?.find(([each]) => each === kind);
      return record && { reads: this.decoder.decode(record[2]) as PlanReads, value: record[3] };
    } catch {
      return undefined;
    }
  }

  decode(value: Encoded): unknown {
    try {
      return this.decoder.decode(value);
    } catch {
      return undefined;
    }
  }

  private recordsOf(row: string): Map<unknown, EncodedRecord[]> {
    let byKey = this.records.get(row);
    if (byKey) return byKey;
    byKey = new Map();
    this.records.set(row, byKey);
    for (const record of this.encoded.rows[row] ?? []) {
      const key = this.decode(record[1]);
      if (!byKey.get(key)?.push(record)) byKey.set(key, [record]);
    }
    return byKey;
  }
}

export class Shelf {
  private readonly table: Table;
  private readonly lists = new Map<string, readonly Digest[]>();
  private readonly opened = new Map<Digest, Bundle | undefined>();
  private openedFor: NameTables["cells"] | undefined;

  constructor(private readonly store: Store) {
    this.table = store.table("plans-1");
  }

  /** The latest first. */
  list(row: string): readonly Digest[] {
    const list = this.lists.get(row) ?? parseRow(this.table.get(row) ?? "");
    this.lists.set(row, list);
    return list;
  }

  /** Nothing if it is missing or damaged. */
  open(digest: Digest, names: NameTables): Bundle | undefined {
    if (this.openedFor !== names.cells) this.opened.clear();
    this.openedFor = names.cells;
    if (!this.opened.has(digest)) this.opened.set(digest, this.read(digest, names));
    return this.opened.get(digest);
  }

  /** Nothing if they are too many for one text. */
  put(records: readonly PlanRecord[]): Digest | undefined {
    try {
      let lines = encodeBundle(records, new Encoder());
      if (lines.some((line) => secrets.isIn(line))) lines = encodeBundle(records, new Encoder(isSecret));
      const digest = this.store.putBytes(lines.join("\n"));
      for (const row of new Set(records.map((record) => record.row))) this.promote(row, digest);
      return digest;
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  promote(row: string, digest: Digest): void {
    this.table.set(row, withBundle(this.table.get(row) ?? "", digest));
    this.lists.delete(row);
  }

  /** After each command, since other daemons add to the rows, and a bundle that was missing may have arrived. */
  forgetRows(): void {
    this.lists.clear();
    for (const [digest, bundle] of this.opened) if (!bundle) this.opened.delete(digest);
  }

  forgetMissing(digest: Digest): void {
    if (!this.opened.get(digest)) this.opened.delete(digest);
  }

  closeBundles(): void {
    this.opened.clear();
  }

  private read(digest: Digest, names: NameTables): Bundle | undefined {
    try {
      const bytes = this.store.getBytes(digest);
      return bytes && new Bundle(digest, decodeBundle(bytes.toString()), names);
    } catch {
      return undefined;
    }
  }
}

export function parseRow(text: string): Digest[] {
  return text.split(" ", BUNDLES_IN_A_ROW).filter((word): word is Digest => DIGEST.test(word));
}

export function withBundle(row: string, digest: Digest): string {
  return [...new Set([digest, ...parseRow(row)])].slice(0, BUNDLES_IN_A_ROW).join(" ");
}

function isSecret(text: string): boolean {
  return secrets.hide(text) !== text;
}

/**
 * Lines of JSON: the entries in batches, and then the rest of the bundle. Each batch is garbage while it is still young,
 * which V8 frees far more cheaply than a whole table.
 */
function encodeBundle(records: readonly PlanRecord[], encoder: Encoder): string[] {
  const rows: Record<string, EncodedRecord[]> = {};
  for (const { row, kind, key, reads, value } of records) {
    rows[row] ??= [];
    rows[row].push([kind, encoder.encode(key), encoder.encode(reads), encoder.encode(value)]);
  }
  const lines: string[] = [];
  const batch: EncodedTable["entries"] = [];
  for (const entry of encoder.entries()) {
    if (batch.push(entry) === ENTRIES_IN_A_LINE) lines.push(JSON.stringify(batch.splice(0)));
  }
  return [...lines, JSON.stringify(batch), JSON.stringify({ rows, shapes: encoder.shapes })];
}

function decodeBundle(text: string): EncodedBundle {
  const lines = text.split("\n").map((line) => JSON.parse(line));
  return { ...lines.pop(), entries: lines.flat() };
}
