// What `bk log view` puts into its page, for the page's script to read.

export const DATA_ELEMENT_ID = "data";

/** The rows of the timeline. Those of the workers follow. */
export const Track = { daemon: 0, cache: 1, firstWorker: 2 } as const;

export type ItemState = "ran" | "cached" | "failed" | "cancelled" | "unfinished";

/** Times are milliseconds after the start of the command. */
export interface Item {
  readonly id: number;
  readonly name: string;
  readonly kind: "action" | "load" | "analysis" | "files";
  readonly state: ItemState;
  readonly track: number;
  /** It ran on a remote worker. Those have rows of their own, numbered like the local ones and shown below them. */
  readonly remote?: true;
  readonly start: number;
  readonly end: number;
  readonly queuedMs?: number;
  readonly why?: readonly string[];
  readonly command?: string;
  readonly output?: string;
}

export interface PageData {
  readonly items: readonly Item[];
  readonly commandLine: string;
  /** Absent if the command had not ended. */
  readonly exitCode?: number;
  readonly durationMs: number;
  /** The ids of the items on the critical path, in order. */
  readonly criticalPath: readonly number[];
  /** The errors that are not those of an item. */
  readonly errors: readonly string[];
}
