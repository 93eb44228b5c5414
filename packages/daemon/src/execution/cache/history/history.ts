// Keeps the description of each action's last key, and explains a new key by comparing the two.

import type { Cause, Difference, Why } from "@bk/protocol";
import type { Action } from "../../../analysis/action.ts";
import { type ActionInput, type Artifact, wholeArtifact } from "../../../analysis/artifact.ts";
import type { ActionKey, ProjectionKey } from "../../../analysis/owner.ts";
import { contentKey } from "../../../files/content.ts";
import { type Digest, digestOf, digestSize } from "../../../files/digest.ts";
import type { Family } from "../../../graph/index.ts";
import type { Plans } from "../../../plans/plans.ts";
import { baseName } from "../../../project/paths.ts";
import { SMALL_BLOB_SIZE, type Store } from "../../../store/store.ts";
import { describeAction } from "../../actions/failure.ts";
import type { Built, BuiltInput, InputSet } from "../../disk/built.ts";
import type { Keyed } from "../key.ts";
import type { Fact } from "../reads/facts.ts";
import type { ReadSets, Reads } from "../reads/read-sets.ts";
import {
  type Change,
  compareAllButInputs,
  compareFacts,
  compareSequences,
  type Description,
  describe,
  Findings,
  withoutSecrets,
} from "./compare.ts";
import { DefinitionHistory, type DefinitionSources, mergeCauses } from "./definitions.ts";
import { compareInputs, type GivenInputs } from "./inputs.ts";
import { Journal, type Row } from "./journal.ts";

/** A new format gets a new name. */
const FILE_NAME = "history-1.tsv";
const DAY_MS = 24 * 60 * 60 * 1000;
/** How long a row is sure to outlast its action, which may have been renamed or removed. */
const KEPT_MS = 30 * DAY_MS;
const FAILED = "!";
const NEW: Why = { reason: "new" };
const OTHER_READS: Difference = { part: "observed", change: "changed", name: "reads" };
const NO_PARTS = { argv: [], env: new Map<string, string>(), inherited: [], tools: [] };

export interface HistorySetup extends Omit<DefinitionSources, "artifactCauses"> {
  /** Absolute. */
  readonly directory: string;
  readonly store: Store;
  readonly plans: Plans;
  readonly readSets: ReadSets;
  readonly artifacts: Family<Artifact, Built>;
  /** The nodes of actions and of sets. */
  recorded(): readonly Family<ActionKey | ProjectionKey, unknown>[];
}

export type RunOutcome = "ran" | "reused" | "failed";

export interface Performance extends GivenInputs {
  readonly action: Action;
  readonly ignoresCache: boolean;
  /** Absent for an action that bk performs itself. */
  readonly keyed: Keyed | undefined;
}

/** A row's body. */
type Past = Description & { change?: Change };

export class History {
  private readonly journal: Journal;
  private readonly definitions: DefinitionHistory;
  private readonly rows = new WeakMap<ActionKey | ProjectionKey, Row>();
  private readonly reads = new WeakMap<ActionKey, Reads | undefined>();
  /** Spares reading a row again for each of its users. */
  private readonly changes = new Map<Row, Change | undefined>();
  /** One for each version of the files and the config: the time at which it became live. */
  private epoch = 0;
  private hasNews = false;
  private lastPrunedAt = 0;
  /** The graph's at the last `finish`. Absent until something is recorded, so that queries never open the journal. */
  private activity: number | undefined;

  constructor(private readonly setup: HistorySetup) {
    this.journal = new Journal(`${setup.directory}/${FILE_NAME}`);
    this.definitions = new DefinitionHistory(this.journal, {
      ...setup,
      artifactCauses: (node, since) => {
        const artifact = setup.artifacts.keyOf(node);
        const whole = artifact && wholeArtifact(artifact);
        const change = whole?.kind === "build" ? this.lastChange(whole.action) : undefined;
        return whole && (change && change.epoch > since ? change.causes : []);
      },
    });
  }

  /** Call it while the graph is idle. */
  begin(): void {
    this.epoch = Math.max(Date.now(), this.epoch + 1);
  }

  finish(): void {
    const { activity } = this.setup.graph;
    if (!this.hasNews && (this.activity ?? activity) === activity) return;
    this.activity = activity;
    this.changes.clear();
    this.definitions.recordAll(this.epoch);
    this.confirmUnaffected();
    this.pruneDaily();
    this.journal.flush();
    this.hasNews = false;
  }

  close(): void {
    this.finish();
    this.journal.close();
  }

  /** Nothing if the action is as it was, and so was its result. */
  recordAction(performance: Performance, outcome: RunOutcome, outputs: readonly Built[]): Why | undefined {
    const { action, inputs, ignoresCache } = performance;
    if (!performance.keyed && outcome === "failed") return undefined;
    const keyed = performance.keyed ?? keyByResult(inputs, outputs);
    const { key } = keyed;
    if (action.kind === "run") this.reads.set(action.key, keyed.reads);
    const row = this.rowOf(action.key, `${action.category} ${action.identifier ?? ""}`);
    const stamp = outcome === "failed" ? FAILED + key : key;
    if (row.epoch === 0) {
      this.write(row, stamp, describe(keyed));
      return row.other ? { reason: "new", other_configuration: row.other.variant } : NEW;
    }
    if (row.key !== key && row.key !== FAILED + key) {
      const description = describe(keyed);
      const change = this.compare(row, description, performance, action.key, action.kind);
      this.write(row, stamp, { ...description, change });
      if (!change) return NEW;
      const { differences, omitted, causes } = change;
      return { reason: "changed", differences, omitted: omitted || undefined, causes };
    }
    const reason = row.key !== key ? "failed" : ignoresCache ? "uncached" : "evicted";
    const ranAgain = outcome !== "reused" && (action.kind === "run" || action.kind === "download");
    if (!ranAgain || reason === "failed") this.write(row, stamp);
    else {
      const causes: Cause[] = [{ kind: "rerun", name: describeAction(action) }];
      this.write(row, stamp, {
        ...describe(keyed),
        change: { epoch: this.epoch, differences: [], omitted: 0, causes },
      });
    }
    return ranAgain ? { reason } : undefined;
  }

  isCommand(key: ActionKey): boolean {
    return this.reads.has(key);
  }

  /** What the action was observed to read, in the run that gave its present result. */
  readsOf(key: ActionKey): Reads | undefined {
    return this.reads.get(key);
  }

  /** A set is recorded like an action, so that no explanation has to flatten it. */
  recordSet(key: ProjectionKey, declared: readonly ActionInput[], { fingerprint, members }: InputSet): void {
    const row = this.rowOf(key, `set ${key.set}.${key.projection}`);
    if (row.key === fingerprint) {
      this.write(row, fingerprint);
      return;
    }
    const description = { input: members.map((member) => member.fingerprint) };
    const change = row.epoch > 0 ? this.compare(row, description, { declared, inputs: members }, key) : undefined;
    this.write(row, fingerprint, { ...description, change });
  }

  /** A change that the graph stopped before it reached an action must not be blamed for the action's next one. */
  private confirmUnaffected(): void {
    const { lastChange } = this.definitions;
    if (!lastChange) return;
    for (const family of this.setup.recorded()) {
      for (const [key, node] of family.entries()) {
        const row = this.setup.graph.wasVerifiedSince(node, lastChange.revision) ? this.rows.get(key) : undefined;
        if (row && row.epoch < lastChange.epoch && this.setup.graph.peek(node)?.ok) this.write(row, row.key);
      }
    }
  }

  private pruneDaily(): void {
    if (this.epoch - this.lastPrunedAt < DAY_MS) return;
    this.lastPrunedAt = this.epoch;
    this.journal.forgetBefore(this.epoch - KEPT_MS, () => {
      const ofActions = this.setup.recorded().flatMap((family) => family.entries().map(([key]) => this.rows.get(key)));
      return new Set(ofActions.concat(this.definitions.rowsInUse()));
    });
  }

  private rowOf(key: ActionKey | ProjectionKey, name: string): Row {
    const { label, anonHash = "", dynamicPath } = key.owner;
    const row = this.journal.row(
      JSON.stringify(`${label.target} ${anonHash}${dynamicPath} ${name}`),
      label.configuration.text + (label.execConfiguration ? ` for ${label.execConfiguration.text}` : ""),
    );
    this.rows.set(key, row);
    return row;
  }

  private write(row: Row, key: string, past?: Past): void {
    this.hasNews = true;
    this.definitions.noteEpoch(this.epoch);
    if (past?.change) this.changes.set(row, past.change);
    this.journal.write(row, this.epoch, key, past && JSON.stringify(past));
  }

  private read(row: Row): Past | undefined {
    try {
      return JSON.parse(this.journal.body(row));
    } catch {
      return undefined;
    }
  }

  private lastChange(key: ActionKey | ProjectionKey): Change | undefined {
    const row = this.rows.get(key);
    if (row && !this.changes.has(row)) this.changes.set(row, this.read(row)?.change);
    return row && this.changes.get(row);
  }

  private compare(
    row: Row,
    now: Description,
    given: GivenInputs,
    key: ActionKey | ProjectionKey,
    kind?: Action["kind"],
  ): Change | undefined {
    const past = this.read(row);
    if (!past) return undefined;
    const findings = new Findings();
    const others = compareAllButInputs(past, now);
    for (const difference of kind === "run" ? others : []) findings.add([difference], causesOf(difference));
    if (kind === "write") findings.add(this.compareTexts(past.options?.[0], now.options?.[0]), undefined);
    const trail = { since: row.epoch, lastChange: this.lastChange.bind(this) };
    compareInputs(past.input ?? [], now.input ?? [], given, trail, findings);
    const [before, after] = [past.observed ?? [], now.observed ?? []];
    const factsOnlyIn = (some: Reads, rest: Reads): Fact[] =>
      this.setup.readSets.factsOf(some.filter((set) => !rest.includes(set)));
    for (const [difference, cause] of compareFacts(factsOnlyIn(before, after), factsOnlyIn(after, before))) {
      // The key has the command's own program, and its change has been named.
      const isNamed = others.some(({ part, name = "" }) => part === "tool" && baseName(name) === baseName(cause.name));
      if (!isNamed) findings.add([difference], [cause]);
    }
    if (findings.differences.length === 0) {
      const other: Difference = `${before}` === `${after}` ? { part: "input", change: "reordered" } : OTHER_READS;
      findings.add(others.length > 0 ? others : [other], undefined);
    }
    const { differences, omitted, causes, globbed, isRedefined } = findings;
    const origin = this.setup.plans.originOf(key);
    const blamed = isRedefined && origin ? this.definitions.blame(origin, row.epoch, this.epoch) : [];
    const all = causes.concat(blamed.length > 0 ? [blamed] : globbed);
    const shown = differences.map((difference) => withoutSecrets(difference, blamed));
    return { epoch: this.epoch, differences: shown, omitted, causes: mergeCauses(all) };
  }

  /** Flags often reach a compiler in a file that a `write` action made. */
  private compareTexts(...contents: (string | undefined)[]): Difference[] {
    const [before, after] = contents.map((keys = "") => {
      const digest = keys.split(" ")[0].slice(1) as Digest;
      return digestSize(digest) <= SMALL_BLOB_SIZE ? this.setup.store.getBytes(digest)?.toString() : undefined;
    });
    if (before === undefined || after === undefined) return [{ part: "output", change: "changed" }];
    return compareSequences("line", before.split("\n"), after.split("\n"));
  }
}

/** An action that runs no command has no key, so its result stands in for one. */
function keyByResult(inputs: readonly BuiltInput[], outputs: readonly Built[]): Keyed {
  const options = outputs.map(({ content }) => contentKey(content)).join(" ");
  const key = digestOf(outputs.map(({ fingerprint }) => fingerprint).join());
  return { key, parts: { ...NO_PARTS, outputs: outputs.map(({ path }) => path), options, inputs } };
}

/** Nothing for what the action's rule decides. */
function causesOf({ part, change, name = "" }: Difference): Cause[] | undefined {
  if (part === "inherited") return [{ kind: "variable", name }];
  return part === "tool" && change === "changed" ? [{ kind: "tool", name }] : undefined;
}
