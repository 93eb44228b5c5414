// The results of commands, by key. A result is kept only once its inputs are known to have stayed as they were.

import { wholeArtifact } from "../../analysis/artifact.ts";
import { secrets } from "../../events/secrets.ts";
import { type Content, walkContent } from "../../files/content.ts";
import type { Files } from "../../files/files.ts";
import { isWithin } from "../../project/paths.ts";
import type { Store, Table } from "../../store/store.ts";
import { type Built, type BuiltInput, flatten, isSource } from "../disk/built.ts";

/** Checking inputs takes at most this share of the time, however many there are. */
const CHECK_SHARE = 1 / 50;
const MIN_CHECK_DELAY_MS = 500;

export interface CachedResult {
  readonly outputs: readonly Content[];
  readonly stderr?: string;
  /** Its files were on a remote server, and may never have been downloaded. */
  readonly isRemote?: true;
  /** The inputs that its symlinks lead to by their real paths. It is no good once they lead elsewhere. */
  readonly linkedByRealPath?: readonly string[];
}

interface StoredResult extends CachedResult {
  /** Set if a symlink names this checkout by its absolute path: the result is then no good to another. */
  readonly root?: string;
}

export interface FinishedRun {
  readonly inputs: readonly BuiltInput[];
  /** Its generated inputs are known to have been intact. */
  readonly isChecked: boolean;
  /** The keys of the nodes for its program, and for the undeclared files that a dep file named. */
  readonly otherFiles: readonly string[];
  /** From `Date.now()`. */
  readonly startedAt: number;
  keep(): void;
  /** The run may have read something other than what its key says. */
  distrust(editedPath: string): void;
}

export class ActionCache {
  private readonly results: Table;
  private unchecked: FinishedRun[] = [];
  private checking: Promise<void> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private delay = MIN_CHECK_DELAY_MS;

  constructor(
    store: Store,
    private readonly files: Files,
    private readonly integrityCheck: (since: number) => (output: Built) => Promise<boolean>,
  ) {
    this.results = store.table("actions-1");
  }

  get(key: string): CachedResult | undefined {
    const json = this.results.get(key);
    const result: StoredResult | undefined = json === undefined ? undefined : JSON.parse(json);
    return result?.root === undefined || result.root === this.files.root ? result : undefined;
  }

  set(key: string, { outputs, stderr, isRemote, linkedByRealPath }: CachedResult): void {
    const root = outputs.some((output) => linksInto(output, this.files.root)) ? this.files.root : undefined;
    this.results.set(
      key,
      JSON.stringify({
        outputs,
        stderr: stderr ? secrets.hide(stderr) : undefined,
        isRemote,
        linkedByRealPath: linkedByRealPath?.length ? linkedByRealPath : undefined,
        root,
      } satisfies StoredResult),
    );
  }

  forget(key: string): void {
    this.results.delete(key);
  }

  /** Runs are checked in batches: actions share most of their inputs, and a batch looks at each once. */
  admit(run: FinishedRun): void {
    this.unchecked.push(run);
    this.timer ??= setTimeout(() => this.settle(), this.delay).unref();
  }

  /** Keeps or distrusts every run that has been admitted. */
  settle(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    const runs = this.unchecked.splice(0);
    if (runs.length > 0) this.checking = this.checking.then(() => this.check(runs));
    return this.checking;
  }

  private async check(runs: readonly FinishedRun[]): Promise<void> {
    const began = performance.now();
    const edited = await this.findEdited(runs);
    this.delay = Math.max(MIN_CHECK_DELAY_MS, (performance.now() - began) / CHECK_SHARE);
    for (const run of runs) {
      const unchecked =
        edited.size === 0 ? [] : flatten(run.inputs).filter((built) => !run.isChecked || isSource(built));
      const path = [...unchecked.map(watchedPath), ...run.otherFiles].find((each) => edited.has(each));
      if (path !== undefined) run.distrust(path);
      else keepIfPossible(run);
    }
  }

  private async findEdited(runs: readonly FinishedRun[]): Promise<Set<string>> {
    const since = runs.reduce((time, { startedAt }) => Math.min(time, startedAt), Infinity);
    const sources = new Set(runs.flatMap(({ otherFiles }) => otherFiles));
    const edited = new Set<string>();
    for (const built of flatten(runs.flatMap(({ inputs }) => inputs)))
      if (isSource(built)) sources.add(watchedPath(built));
    const isIntact = this.integrityCheck(since);
    for (const built of flatten(runs.flatMap(({ inputs, isChecked }) => (isChecked ? [] : inputs)))) {
      if (!isSource(built) && !(await isIntact(built).catch(() => false))) edited.add(built.path);
    }
    for (const path of sources) {
      if (!(await this.files.isUntouchedSince(path, since).catch(() => false))) edited.add(path);
    }
    return edited;
  }
}

function keepIfPossible(run: FinishedRun): void {
  try {
    run.keep();
  } catch {
    // The result is right, only not cached. A lasting cause, such as a full disk, fails the command's last flush.
  }
}

function watchedPath({ artifact, path }: Built): string {
  const whole = wholeArtifact(artifact);
  return whole.kind === "source" ? whole.origin : path;
}

function linksInto(content: Content, root: string): boolean {
  if (content.kind === "file") return false;
  return [...walkContent(content, "")].some(([, part]) => part.kind === "symlink" && isWithin(part.target, root));
}
