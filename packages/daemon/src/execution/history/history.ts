// Keeps the description of each action's last key, and explains a new key by comparing the two.

import type { Cause, Difference, Why } from "@bk/protocol";
import type { Action } from "../../analysis/action.ts";
import type { Analyzer } from "../../analysis/analyzer.ts";
import { type ActionInput, type Artifact, wholeArtifact } from "../../analysis/artifact.ts";
import type { ActionKey, Owner, ProjectionKey } from "../../analysis/owner.ts";
import { contentKey } from "../../files/content.ts";
import { type Digest, digestOf, digestSize } from "../../files/digest.ts";
import type { Family } from "../../graph/index.ts";
import { SMALL_BLOB_SIZE, type Store } from "../../store/store.ts";
import { Built, type Input, type InputSet } from "../built.ts";
import { describeAction } from "../failure.ts";
import type { KeyParts } from "../key.ts";
import {
  compareAllButInputs,
  compareSequences,
  type Description,
  describe,
  withoutHashes,
  withoutSecrets,
} from "./compare.ts";
import { type DefinitionSources, Definitions, mergeCauses } from "./definitions.ts";
import { Findings } from "./findings.ts";
import { Journal, type Row } from "./journal.ts";

/** A new format gets a new name. */
const FILE_NAME = "history-1.tsv";
const FAILED = "!";
const NEW: Why = { reason: "new" };
const NO_PARTS = { argv: [], env: new Map<string, string>(), inherited: [], tools: [] };
/** Stands for the inputs of a transitive set that was added or removed, which are not listed. */
const SET_NAME = "set from a dependency";

export interface HistorySetup extends Omit<DefinitionSources, "artifactCauses"> {
  /** Absolute. */
  readonly directory: string;
  readonly store: Store;
  readonly analyzer: Analyzer;
  readonly artifacts: Family<Artifact, Built>;
  /** The nodes of actions and of sets. */
  recorded(): readonly Family<ActionKey | ProjectionKey, unknown>[];
}

export type Outcome = "ran" | "reused" | "failed";

export interface Keyed {
  readonly key: string;
  readonly parts: KeyParts;
}

export interface Performance {
  readonly action: Action;
  readonly declared: readonly ActionInput[];
  readonly inputs: readonly Input[];
  readonly ignoresCache: boolean;
  /** Absent for an action that bk performs itself. */
  readonly keyed: Keyed | undefined;
}

/** The last change of an action or a transitive set, which those that use it are traced through. */
interface Change {
  readonly epoch: number;
  readonly differences: readonly Difference[];
  readonly omitted: number;
  readonly causes: readonly Cause[];
}

/** A row's body. */
type Past = Description & { change?: Change };

export class History {
  private readonly journal: Journal;
  private readonly definitions: Definitions;
  private readonly rows = new WeakMap<ActionKey | ProjectionKey, Row>();
  /** Spares reading a row again for each of its users. */
  private readonly changes = new Map<Row, Change | undefined>();
  /** One for each version of the files and the config. */
  private epoch = 0;
  private hasNews = false;
  /** The graph's at the last `finish`. Absent until something is recorded, so that queries never open the journal. */
  private activity: number | undefined;

  constructor(private readonly setup: HistorySetup) {
    this.journal = new Journal(`${setup.directory}/${FILE_NAME}`);
    this.definitions = new Definitions(this.journal, {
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
    this.journal.flush();
    this.hasNews = false;
  }

  close(): void {
    this.finish();
    this.journal.close();
  }

  /** Nothing if the action is as it was, and so was its result. */
  recordAction(performance: Performance, outcome: Outcome, outputs: readonly Built[]): Why | undefined {
    const { action, inputs, ignoresCache } = performance;
    if (!performance.keyed && outcome === "failed") return undefined;
    const { key, parts } = performance.keyed ?? keyByResult(inputs, outputs);
    const row = this.rowOf(action.key, `${action.category} ${action.identifier ?? ""}`);
    const stamp = outcome === "failed" ? FAILED + key : key;
    if (row.epoch === 0) {
      this.write(row, stamp, describe(parts));
      return row.other ? { reason: "new", other_configuration: row.other.variant } : NEW;
    }
    if (row.key !== key && row.key !== FAILED + key) {
      const description = describe(parts);
      const change = this.compare(row, description, performance, action.key.owner, action.kind);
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
        ...describe(parts),
        change: { epoch: this.epoch, differences: [], omitted: 0, causes },
      });
    }
    return ranAgain ? { reason } : undefined;
  }

  /** A set is recorded like an action, so that no explanation has to flatten it. */
  recordSet(key: ProjectionKey, declared: readonly ActionInput[], { fingerprint, members }: InputSet): void {
    const row = this.rowOf(key, `set ${key.set}.${key.projection}`);
    if (row.key === fingerprint) {
      this.write(row, fingerprint);
      return;
    }
    const description = { input: members.map((member) => member.fingerprint) };
    const change = row.epoch > 0 ? this.compare(row, description, { declared, inputs: members }, key.owner) : undefined;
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
    given: Pick<Performance, "declared" | "inputs">,
    owner: Owner,
    kind?: Action["kind"],
  ): Change | undefined {
    const past = this.read(row);
    if (!past) return undefined;
    const findings = new Findings();
    const others = compareAllButInputs(past, now);
    for (const difference of kind === "run" ? others : []) findings.add([difference], causesOf(difference));
    if (kind === "write") findings.add(this.compareTexts(past.options?.[0], now.options?.[0]), undefined);
    this.compareInputs(past.input ?? [], now.input ?? [], given, row.epoch, findings);
    if (findings.differences.length === 0) {
      findings.add(others.length > 0 ? others : [{ part: "input", change: "reordered" }], undefined);
    }
    const { differences, omitted, causes, globbed, isRedefined } = findings;
    const analysis = this.setup.analyzer.resultOf(owner);
    const blamed = isRedefined ? this.definitions.blame(analysis, row.epoch, this.epoch) : [];
    const all = causes.concat(blamed.length > 0 ? [blamed] : globbed);
    const shown = differences.map((difference) => withoutSecrets(difference, blamed));
    return { epoch: this.epoch, differences: shown, omitted, causes: mergeCauses(all) };
  }

  private compareInputs(
    before: readonly string[],
    after: readonly string[],
    { declared, inputs }: Pick<Performance, "declared" | "inputs">,
    since: number,
    findings: Findings,
  ): void {
    const [old, now] = [new Set(before), new Set(after)];
    const gone = before.filter((fingerprint) => !now.has(fingerprint));
    const gonePaths = new Set(gone.filter(namesPath).map((fingerprint) => withoutHashes(pathIn(fingerprint))));
    let goneSets = gone.filter((fingerprint) => !namesPath(fingerprint)).length;
    const note = (change: Difference["change"], name: string, causes?: readonly Cause[]): void => {
      findings.add([{ part: "input", change, name }], causes);
      const isSource = name !== SET_NAME && !name.startsWith("buck-out/");
      if (!causes && isSource) findings.globbed.push([{ kind: "source", name }]);
    };
    for (const [index, fingerprint] of after.entries()) {
      if (old.has(fingerprint)) continue;
      // Past the declared inputs come the files that only a dep file named.
      const [input, key] = [inputs.at(index), declared.at(index)];
      if (key?.kind === "projection") {
        const change = this.lastChange(key);
        if (change && change.epoch > since && goneSets-- > 0) {
          findings.add(change.differences, change.causes);
          findings.omitted += change.omitted;
        } else note("added", SET_NAME);
        continue;
      }
      const name = pathIn(fingerprint);
      const whole = input instanceof Built ? wholeArtifact(input.artifact) : undefined;
      if (!gonePaths.delete(withoutHashes(name))) note("added", name);
      else if (whole?.kind === "build") note("changed", name, this.lastChange(whole.action)?.causes ?? []);
      else note("changed", name, [{ kind: "source", name }]);
    }
    for (const path of gonePaths) note("removed", path);
    if (goneSets > 0) note("removed", SET_NAME);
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
function keyByResult(inputs: readonly Input[], outputs: readonly Built[]): Keyed {
  const options = outputs.map(({ content }) => contentKey(content)).join(" ");
  const key = digestOf(outputs.map(({ fingerprint }) => fingerprint).join());
  return { key, parts: { ...NO_PARTS, outputs: outputs.map(({ path }) => path), options, inputs } };
}

/** Nothing for what the action's rule decides. */
function causesOf({ part, change, name = "" }: Difference): Cause[] | undefined {
  if (part === "inherited") return [{ kind: "variable", name }];
  return part === "tool" && change === "changed" ? [{ kind: "tool", name }] : undefined;
}

function namesPath(fingerprint: string): boolean {
  return fingerprint.includes("\0");
}

function pathIn(fingerprint: string): string {
  return fingerprint.slice(0, fingerprint.indexOf("\0"));
}
