// Keeps the facts of recorded runs, and says whether they hold.
//
// A compile has a thousand facts, nearly all the same as its neighbours'. So a run's facts are sorted and cut into sets
// at places that depend on the names alone, and equal sets are one blob in the store and one node in the graph.

import { crc32 } from "node:zlib";
import { TransientUserError } from "@bk/diagnostics";
import { runtimeDirectory } from "@bk/protocol/locations.ts";
import type { BuildGraph, Ctx } from "../../../events/invocation.ts";
import type { Digest } from "../../../files/digest.ts";
import { ABSENT, type ObservedFiles } from "../../../files/observed.ts";
import type { Family, Node } from "../../../graph/index.ts";
import { Ignores } from "../../../project/ignores.ts";
import { compareText, parentPath } from "../../../project/paths.ts";
import type { Store } from "../../../store/store.ts";
import { realDirectory } from "../../disk/real-paths.ts";
import { searchedDirectories } from "../../places/host/find-program.ts";
import type { Host } from "../../places/host/host.ts";
import type { Access } from "./accesses.ts";
import { type Disturbance, FactFinder } from "./fact-finder.ts";
import { entriesOf, type Fact, isAboutCopy, PathNames, variableState } from "./facts.ts";
import { IgnoredPaths } from "./ignored-paths.ts";
import { RunningCode } from "./running-code.ts";

const MEAN_SET_SIZE = 48;
/** Commands with at most this many accesses often have exactly the same ones, and then share one recording. */
const FEW_ACCESSES = 200;
const MAX_RECENT = 1000;
const MAX_LOADED_SETS = 2000;

/** The facts of one run, as the digests of their sets. */
export type Reads = readonly Digest[];

export interface Recording {
  readonly reads: Reads;
  readonly disturbance?: Disturbance;
}

export interface ReadSetsSetup {
  readonly graph: BuildGraph;
  readonly root: string;
  readonly files: ObservedFiles;
  readonly store: Store;
  readonly host: Host;
  /** The value of `[bk] observe_ignore`. */
  ignoreSetting(ctx: Ctx): string | undefined;
  /** Patterns for what the tools of imported workspaces write. */
  madeByTools(ctx: Ctx): readonly string[];
}

export interface CopyChecker {
  hold(facts: readonly Fact[]): Promise<boolean>;
}

interface Vocabulary {
  readonly names: PathNames;
  readonly ignored: IgnoredPaths;
}

/** A fact's state now, from the values of the nodes that it needs. */
type Question = readonly [nodes: readonly Node<unknown>[], holds: (values: readonly never[]) => boolean];

export interface FinishedCommand {
  /** From `Date.now()`. */
  readonly startedAt: number;
  readonly inheritsPath: boolean;
  /** As in `argv[0]`. */
  readonly program: string;
}

export class ReadSets {
  readonly runningCode: RunningCode;
  private readonly sets: Family<Digest, boolean>;
  private readonly vocabulary: Node<Vocabulary>;
  private readonly finder: FactFinder;
  /** `recent` and `stored` are cleared whenever the files may have changed. */
  private readonly recent = new Map<string, Promise<Recording>>();
  private readonly stored = new Set<Digest>();
  private readonly aboutCopies = new Map<Digest, Fact[] | undefined>();

  constructor(private readonly setup: ReadSetsSetup) {
    const { graph, root, host, store, files, ignoreSetting } = setup;
    this.finder = new FactFinder(files);
    this.runningCode = new RunningCode(root, files);
    this.sets = graph.family({
      name: "read set",
      pure: false,
      fingerprint: undefined,
      compute: (digest, ctx) => this.check(ctx, digest),
    });
    this.vocabulary = graph
      .family<undefined, Vocabulary>({
        name: "names of reads",
        pure: false,
        fingerprint: undefined,
        compute: (_, ctx) => {
          const home = ctx.getSync(host.variables.node("HOME"));
          const names = new PathNames(root, home?.startsWith("/") ? realDirectory(home) : undefined);
          const own = [store.directory, runtimeDirectory()];
          const unlisted = new Ignores("", setup.madeByTools(ctx));
          return { names, ignored: new IgnoredPaths(ignoreSetting(ctx) ?? "", names, own, unlisted) };
        },
      })
      .node(undefined);
  }

  /** Call it while the graph is idle. */
  begin(): void {
    this.recent.clear();
    this.stored.clear();
  }

  record(ctx: Ctx, undeclared: readonly Access[], command: FinishedCommand): Promise<Recording> {
    if (undeclared.length > FEW_ACCESSES) return this.recordAnew(ctx, undeclared, command);
    let key = `${command.inheritsPath} ${command.program}`;
    for (const { kind, flags, path, detail } of undeclared) {
      if (flags.includes("w")) return this.recordAnew(ctx, undeclared, command);
      key += `\0${kind}${flags}${path}\0${detail}`;
    }
    const recording = this.recent.get(key) ?? this.recordAnew(ctx, undeclared, command);
    if (this.recent.size < MAX_RECENT) this.recent.set(key, recording);
    return recording;
  }

  recordVariables(names: readonly string[], env: Readonly<Record<string, string | undefined>>): Reads {
    return this.recordFacts(names.map((name): Fact => ["variable", name, variableState(env[name])]));
  }

  /** Facts that hold while the sources which a command wrote stay as it left them. */
  async recordWritten(ctx: Ctx, accesses: readonly Access[]): Promise<Reads> {
    const { names, ignored } = ctx.getSync(this.vocabulary);
    const paths = accesses.flatMap(({ kind, path }) => (kind === "W" && path.startsWith(`${names.root}/`) ? path : []));
    return this.recordFacts(await this.finder.findWritten(paths, names, ignored));
  }

  recordFacts(facts: Fact[]): Reads {
    return cutIntoSets(facts).map((set) => this.setup.store.putBytes(JSON.stringify(set)));
  }

  /** The caller comes to depend on all that the facts are about. */
  async hold(ctx: Ctx, reads: Reads, copy?: CopyChecker): Promise<boolean> {
    if (this.missing(reads).length > 0) return false;
    // Each command has a copy of its own, so these cannot be nodes that commands share.
    const others: Digest[] = [];
    for (const digest of reads) {
      const facts = copy && this.loadIfAboutCopy(digest);
      if (!facts) others.push(digest);
      else if (!(await copy.hold(facts))) return false;
    }
    const outcomes = await ctx.settleAll(others.map((digest) => this.sets.node(digest)));
    return outcomes.every((outcome) => outcome.ok && outcome.value);
  }

  /** The sets that the store lacks. */
  missing(reads: Reads): Digest[] {
    return reads.filter(
      (digest) => !this.stored.has(digest) && !(this.setup.store.has(digest) && this.stored.add(digest)),
    );
  }

  /** As far as the store still has them. */
  factsOf(reads: Reads): Fact[] {
    return reads.flatMap((digest) => this.load(digest) ?? []);
  }

  private loadIfAboutCopy(digest: Digest): Fact[] | undefined {
    if (!this.aboutCopies.has(digest)) {
      if (this.aboutCopies.size >= MAX_LOADED_SETS) this.aboutCopies.clear();
      const facts = this.load(digest);
      this.aboutCopies.set(digest, facts?.every(isAboutCopy) ? facts : undefined);
    }
    return this.aboutCopies.get(digest);
  }

  private load(digest: Digest): Fact[] | undefined {
    const bytes = this.setup.store.getBytes(digest);
    return bytes && JSON.parse(bytes.toString());
  }

  private async recordAnew(ctx: Ctx, undeclared: readonly Access[], command: FinishedCommand): Promise<Recording> {
    const { host, root, store } = this.setup;
    const { startedAt, inheritsPath, program } = command;
    const { facts, disturbance } = await this.finder.find(undeclared, {
      ...ctx.getSync(this.vocabulary),
      startedAt,
      searched: inheritsPath ? searchedDirectories(host.path, root) : [],
      program: inheritsPath && !program.includes("/") ? program : undefined,
      locate: (name) => host.locateNow(name),
    });
    return { reads: cutIntoSets(facts).map((set) => store.putBytes(JSON.stringify(set))), disturbance };
  }

  private async check(ctx: Ctx, digest: Digest): Promise<boolean> {
    const facts = this.load(digest);
    // Not an answer to remember: the next run may store the set again.
    if (!facts) throw new TransientUserError("the cache has lost what a command read");
    const vocabulary = ctx.getSync(this.vocabulary);
    const questions = facts.map((fact) => this.ask(ctx, fact, vocabulary));
    const values = await ctx.getAll(questions.flatMap(([nodes]) => nodes));
    return questions.every(([nodes, holds]) => holds(values.splice(0, nodes.length) as never[]));
  }

  private ask(ctx: Ctx, [kind, subject, state, afterwards]: Fact, { names, ignored }: Vocabulary): Question {
    const { files, host } = this.setup;
    const is = (now: string): boolean => now === state || now === afterwards;
    const entry = (path: string): Node<string> => files.entries.node(names.keyOf(path));
    switch (kind) {
      case "entry":
      case "listing": {
        const path = names.pathOf(subject);
        if (ignored.hides(path)) return [[], () => true];
        if (kind === "entry") return [[entry(path)], ([now]) => is(names.portable(now))];
        const hides = (each: string): boolean => ignored.hidesInListing(each);
        return [
          [files.listings.node(names.keyOf(path))],
          ([now]) => is(names.listingState(path, entriesOf(now), hides)),
        ];
      }
      case "above":
        return [
          names.ancestors.map((above) => entry(`${above}/${subject}`)),
          (now) => is(names.stateAbove(subject, now)),
        ];
      case "location":
      case "program": {
        const located = ctx.getSync(host.located(subject));
        const path = located && realDirectory(parentPath(located)) + located.slice(located.lastIndexOf("/"));
        if (kind === "location") return [[], () => is(path ? names.nameOf(path) : ABSENT)];
        return path ? [[entry(path)], ([now]) => is(now)] : [[], () => false];
      }
      case "variable":
        return [[host.variables.node(subject)], ([now]) => is(variableState(now))];
      case "ignored":
        return [[], () => ignored.patterns.includes(subject)];
      default:
        return [[], () => false];
    }
  }
}

function cutIntoSets(facts: Fact[]): Fact[][] {
  facts.sort((a, b) => compareText(a[1], b[1]) || compareText(a[0], b[0]));
  const sets: Fact[][] = [];
  let previous: string | undefined;
  for (const fact of facts) {
    const [, subject] = fact;
    // The project's facts are kept apart from the machine's, which more runs share.
    const isCut =
      previous === undefined ||
      crc32(previous) % MEAN_SET_SIZE === 0 ||
      previous.startsWith(".") !== subject.startsWith(".");
    if (isCut) sets.push([]);
    sets[sets.length - 1].push(fact);
    previous = subject;
  }
  return sets;
}
