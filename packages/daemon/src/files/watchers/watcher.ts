// What the three ways of seeing changes have in common.

/** Hears that an entry of a directory may have changed. Without a name, anything in or below it may have. */
export type EntryListener = (name: string | undefined) => void;

export interface Watch {
  /** The kernel itself has watched the directory since `Watcher.watch` returned. */
  readonly isNative?: boolean;
  close(): void;
}

export interface Watcher {
  /** It can watch directories outside the project too. */
  readonly reachesOutside?: boolean;

  /**
   * Reports every later change to the entries of an existing directory, given by its absolute path.
   * Returns undefined if it cannot: the caller must then look at the entries before every command.
   */
  watch(directory: string, listener: EntryListener): Watch | undefined;

  /** Waits until every write that has finished has been reported. False means that reports may have been lost. */
  sync(): Promise<boolean>;

  close(): void;
}

/** `fs_hash_crawler`: it watches nothing, so everything is looked at before every command. */
export const crawler: Watcher = {
  watch: () => undefined,
  sync: async () => true,
  close: () => undefined,
};
