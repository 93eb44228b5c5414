// The names of log files.

const LOG_SUFFIX = "_events.jsonl.zst";
/** A copy that the user has saved there under another name is not one of bk's. */
const LOG_NAME = /^\d{8}T[\d.]+Z_[\w-]+_[0-9a-f-]{36}_events\.jsonl\.zst$/;

/** Names sort by the time at which the command started. */
export function logFileName(startedAt: Date, command: string, traceId: string): string {
  const time = startedAt.toISOString().replace(/[-:]/g, "");
  return `${time}_${command.replaceAll(" ", "-")}_${traceId}${LOG_SUFFIX}`;
}

/** The logs among the entries of a log directory, newest first. */
export function logsNewestFirst(names: readonly string[]): string[] {
  return names
    .filter((name) => LOG_NAME.test(name))
    .sort()
    .reverse();
}

export function isLogOfTrace(name: string, traceId: string): boolean {
  return name.endsWith(`_${traceId.toLowerCase()}${LOG_SUFFIX}`);
}
