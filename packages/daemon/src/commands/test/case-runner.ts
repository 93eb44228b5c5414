// Starts one test through its framework: to list its cases, or to run some or all of them.

import { UserError } from "@bk/diagnostics";
import type { Command } from "../../analysis/action.ts";
import { hasPassed, type TestExit } from "../../execution/actions/testing/passes.ts";
import type { Surroundings, Variant } from "../../execution/actions/testing/variants.ts";
import { exactly, isChosen, type ListedCase, type Shard, type TestCase } from "./cases.ts";
import type { Addition, Choice, Framework, Report, TestStart } from "./frameworks/framework.ts";
import { junitXml } from "./frameworks/junit-xml.ts";

/** Linux takes 128 KiB in one argument or variable, and quoting may double a name. */
const MAX_CHOICE_BYTES = 60_000;

/** One start of the test's command. */
export interface CaseRun extends Report {
  readonly exit: TestExit;
}

export interface CaseServices {
  start(variant: Variant): Promise<TestExit>;
  warn?(message: string): void;
  /** The path from the project's root of a file as the test names it. */
  locate?(file: string): string;
  readonly measuresCoverage?: boolean;
  readonly ignoresCache?: boolean;
}

export class CaseRunner {
  private listed: Promise<{ exit: TestExit; cases: ListedCase[] } | undefined> | undefined;

  constructor(
    private readonly framework: Framework,
    private readonly services: CaseServices,
  ) {}

  /** Whether running some of the cases is any less than running all. */
  get canChoose(): boolean {
    return this.framework !== junitXml;
  }

  get choosesItself(): boolean {
    return this.framework.choosesItself ?? false;
  }

  /** Nothing if the framework cannot list. */
  list(): NonNullable<CaseRunner["listed"]> {
    this.listed ??= this.makeList();
    return this.listed;
  }

  /** Sorted, and each once. None if they cannot be listed. */
  async listedNames(): Promise<string[]> {
    return [...new Set((await this.list())?.cases.map(({ name }) => name))].sort();
  }

  /** The runs that cover the cases that match, or the run of the listing if that failed. */
  async chooseMatching(filters: readonly string[]): Promise<Choice[] | CaseRun> {
    if (this.framework.choosesItself) return batches(filters).map((some) => ({ filters: some }));
    const list = await this.list();
    if (list && !hasPassed(list.exit)) return this.failedListing(list.exit);
    return this.chooseNamed((await this.listedNames()).filter((name) => isChosen(name, filters)));
  }

  chooseNamed(names: readonly string[]): Choice[] {
    return batches(names).map((some) =>
      this.framework.choosesItself ? { filters: some.map(exactly) } : { names: some },
    );
  }

  async chooseShards(count: number): Promise<Choice[]> {
    if (count === 1) return [{}];
    const shards = Array.from({ length: count }, (_, index): Shard => ({ index, count }));
    if (this.framework.choosesItself) return shards.map((shard) => ({ shard }));
    const names = await this.listedNames();
    // The whole run shows what is wrong.
    if (names.length === 0) return [{}];
    return shards.flatMap(({ index }) => this.chooseNamed(names.filter((_, at) => at % count === index)));
  }

  async run(choice: Choice, options: Pick<Variant, "caching" | "isPartial">): Promise<CaseRun> {
    const { framework, services } = this;
    let latest: { results: TestExit["results"]; report: Report } | undefined;
    const read = (exit: TestExit): Report => {
      if (latest?.results !== exit.results) latest = { results: exit.results, report: this.read(exit) };
      return latest.report;
    };
    const others = new Set(framework.choosesLoosely && choice.names ? await this.listedNames() : []);
    for (const name of choice.names ?? []) others.delete(name);
    const exit = await services.start({
      ...options,
      category: "test.run",
      adapt: (command, around) =>
        adapt(
          command,
          around,
          (start) => framework.run(start, { ...choice, others: [...others] }),
          services.measuresCoverage,
        ),
      hidesFailure: (ended) =>
        read(ended).cases.some(
          ({ status, isUnfinished }) => isUnfinished || (framework.alwaysExitsWithZero && status === "fail"),
        ),
    });
    const report = read(exit);
    // A crash may have taken the places with it.
    const needsList = report.cases.some(
      ({ isUnfinished, file }) => !file && (isUnfinished || framework.listing?.hasPlaces),
    );
    const list = needsList ? await this.list() : undefined;
    const places = new Map(list?.cases.map((each) => [each.name, each]));
    const complete = (each: TestCase): TestCase => {
      const { file, line } = each.file ? each : (places.get(each.name) ?? each);
      const detail = each.isUnfinished ? [each.detail, describeEnd(exit)].filter(Boolean).join("\n") : each.detail;
      return { ...each, file: file && (services.locate?.(file) ?? file), line, detail };
    };
    // A framework may run more than it was asked to. A failure is never hidden.
    const filters = choice.filters ?? [];
    const cases = report.cases.filter(
      ({ name, status }) => status === "fail" || (this.canChoose ? !others.has(name) : isChosen(name, filters)),
    );
    return { ...report, exit, cases: cases.map(complete) };
  }

  failedListing(exit: TestExit): CaseRun {
    const isText = !this.framework.choosesItself;
    return { exit, cases: [], stdout: exit.stdout + (isText ? exit.results.report : "") };
  }

  private async makeList(): NonNullable<CaseRunner["listed"]> {
    const { listing } = this.framework;
    if (!listing) return undefined;
    const exit = await this.services.start({
      category: "test.list",
      caching: this.services.ignoresCache ? "refresh" : "on",
      adapt: (command, around) => adapt(command, around, listing.start),
    });
    return { exit, cases: hasPassed(exit) ? listing.read(exit) : [] };
  }

  private read(exit: TestExit): Report {
    try {
      return this.framework.read(exit);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.services.warn?.(error.message);
      return { cases: [] };
    }
  }
}

function adapt(
  command: Command,
  around: Surroundings,
  add: (start: TestStart) => Addition,
  hasCoverage = false,
): Command {
  const { args = [], env = {}, script } = add({ ...around, argv: command.argv });
  const coverage = { COVERAGE_OUTPUT_FILE: around.file("coverage.lcov"), BK_PROJECT_ROOT: around.root };
  const offered = { XML_OUTPUT_FILE: around.file("test.xml"), ...(hasCoverage && coverage), ...env };
  const starter = script === undefined ? [] : ["/bin/sh", "-c", script, around.file("report")];
  return { argv: [...starter, ...command.argv, ...args], env: new Map([...Object.entries(offered), ...command.env]) };
}

function batches(texts: readonly string[]): string[][] {
  const all: string[][] = [];
  let room = 0;
  for (const text of texts) {
    const bytes = Buffer.byteLength(text) + 3;
    if (bytes > room) {
      all.push([]);
      room = MAX_CHOICE_BYTES;
    }
    all[all.length - 1].push(text);
    room -= bytes;
  }
  return all;
}

function describeEnd({ timedOut, status }: TestExit): string {
  return `${timedOut ? "The time ran out" : `The program ended with exit code ${status}`} during this case.`;
}
