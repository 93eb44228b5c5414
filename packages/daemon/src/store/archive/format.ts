// The file of `bk cache export`: a gzipped tar archive with these members, in this order.
//
//   bk-cache.json      a `ArchiveManifest`
//   blobs/HASH         the bytes
//   entries/N.json     an array of `EntryRow`
//   git/COMMIT/PATH    the files of git cells
//   end                empty

/** Raise it when an older bk could not read what is written. */
export const ARCHIVE_VERSION = 1;
export const MANIFEST_NAME = "bk-cache.json";
export const END_NAME = "end";

export interface ArchiveManifest {
  readonly version: number;
  /** The layout of the store, whose folder has this name. */
  readonly store: string;
}

/** As in the database: the value starts with its checksum. */
export type EntryRow = readonly [key: string, used: number, value: string];
