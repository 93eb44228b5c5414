// The one place that names the ecosystems: the client and the daemon import nothing from their folders.
// Each hook is an export of its own, so that a bundle holds only the code of those that it uses.

import { cargo } from "./cargo/ecosystem.ts";
import { go } from "./go/ecosystem.ts";
import type {
  CommandHost,
  ConfigKeys,
  DefineCommand,
  FindInternalLibraries,
  LocateDownload,
  LocatePackage,
} from "./hooks.ts";
import type { Ecosystem } from "./importing.ts";
import { mavenCommands } from "./maven/commands.ts";
import { locateInMaven, MAVEN_CONFIG_KEYS } from "./maven/downloads/repositories.ts";
import { MAVEN_CACHE_FOLDERS } from "./maven/local-files.ts";
import { internalLibrariesInLock } from "./maven/lock-file.ts";
import { node } from "./node/ecosystem.ts";
import { uv } from "./uv/ecosystem.ts";

/** Those whose manifests `bk import` finds. */
export const ecosystems: readonly Ecosystem[] = [cargo, go, node, uv];

export function ecosystemCommands<Command>(define: DefineCommand<Command>, client: CommandHost): Command[] {
  return mavenCommands(define, client);
}

export function ecosystemConfigKeys(): ConfigKeys[] {
  const bySection = Object.fromEntries(ecosystems.map(({ name, settings }) => [name, settings]));
  return [
    MAVEN_CONFIG_KEYS,
    { wholeSections: [], bySection: { ...bySection, npm: ["registry"], import: Object.keys(bySection) } },
  ];
}

/**
 * Folders of the cache directory, whose items bk removes when it empties the cache. An item's name is 16 hex digits,
 * followed by a dot and six characters while it is written.
 */
export const ecosystemCacheFolders: readonly string[] = MAVEN_CACHE_FOLDERS;

/** By the NAME in `download_file`'s parameter `NAME_repositories`. */
export const downloadLocators = { maven: locateInMaven } satisfies Record<string, LocateDownload>;

/** By the NAME in `download_file`'s parameter `NAME_package`. */
export const packageLocators = {
  npm: async (...args) => (await import("./node/downloads.ts")).npmSources(...args),
} satisfies Record<string, LocatePackage>;

export const findInternalLibraries: FindInternalLibraries = internalLibrariesInLock;
