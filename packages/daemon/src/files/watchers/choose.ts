// Which watcher `[buck2] file_watcher` means.

import { didYouMean, UserError } from "@bk/diagnostics";
import { ChokidarWatcher } from "./chokidar.ts";
import { NotifyWatcher } from "./notify.ts";
import { crawler, type Watcher } from "./watcher.ts";

const NAMES = ["notify", "chokidar", "fs_hash_crawler"] as const;
const NAMES_FOR_THE_DEFAULT = ["watchman", "edenfs"];

export type WatcherName = (typeof NAMES)[number];

/**
 * Only Linux loses events in a way that bk can notice. FSEvents on macOS may drop some under load, and says so in a
 * flag that Node does not pass on.
 */
export function watcherName(setting: string | undefined, platform = process.platform): WatcherName {
  if (!setting || NAMES_FOR_THE_DEFAULT.includes(setting)) return platform === "linux" ? "notify" : "fs_hash_crawler";
  const name = NAMES.find((known) => known === setting);
  if (name) return name;
  throw new UserError(`\`[buck2] file_watcher\` is \`${setting}\`, which is not a file watcher`, {
    remedy: didYouMean(setting, [...NAMES, ...NAMES_FOR_THE_DEFAULT]) ?? `choose one of ${NAMES.join(", ")}`,
  });
}

export function createWatcher(
  name: WatcherName,
  root: string,
  cookieDirectory: string,
  skips: (path: string) => boolean,
): Watcher {
  if (name === "notify") return new NotifyWatcher(cookieDirectory);
  return name === "chokidar" ? new ChokidarWatcher(root, cookieDirectory, skips) : crawler;
}
