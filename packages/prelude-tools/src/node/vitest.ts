// Vitest, from version 1 on: the flags that bk adds, and the reporter.

import { type Case, inProject, isPartial, namePattern, request, tell, without } from "./cases.ts";

interface Failure {
  readonly name?: string;
  readonly message?: string;
  readonly diff?: string;
  readonly stack?: string;
  readonly stacks?: readonly { readonly file: string; readonly line: number; readonly column: number }[];
}

/** A case, a suite or a file, as Vitest 1 and 2 report it. */
interface Task {
  readonly id: string;
  readonly name: string;
  readonly location?: { readonly line: number };
  readonly result?: { readonly state?: string; readonly duration?: number; readonly errors?: readonly Failure[] };
  /** Of a suite or a file. */
  readonly tasks?: readonly Task[];
}

interface File extends Task {
  readonly filepath: string;
}

/** From version 3 on, Vitest reports these instead. */
interface ReportedCase extends Pick<Task, "id" | "name" | "location"> {
  readonly type: "test";
  result(): { readonly state: string; readonly errors?: readonly Failure[] };
  diagnostic(): { readonly duration: number } | undefined;
}

interface ReportedSuite extends Pick<Task, "id" | "name" | "location"> {
  readonly type: "suite" | "module";
  readonly children: Iterable<ReportedCase | ReportedSuite>;
  errors(): readonly Failure[];
}

type ReportedFile = ReportedSuite & { readonly moduleId: string };

const STATES: Record<string, string> = { passed: "pass", failed: "fail" };
const COVERAGE_SWITCHES = /^--(no-)?coverage(\.(enabled|reportOnFailure))?$/;
const COVERAGE_SETTINGS = /^--coverage\.reportsDirectory$/;

/** The script's arguments, with bk's. `coverage` is a directory. */
export function vitestFlags(given: readonly string[], version: string, reporter: string, coverage: string): string[] {
  const [major, minor] = version.split(".").map(Number);
  const has = (...flags: string[]): boolean => given.some((word) => flags.includes(word.split("=")[0]));
  const pattern = has("-t", "--testNamePattern") && !request.onlyLists ? undefined : namePattern();
  const { shard } = request;
  const measuring = ["reporter=lcovonly", `reportsDirectory=${coverage}`, "reportOnFailure"];
  const setsCoverage = request.coverage || isPartial;
  return [
    ...(setsCoverage ? without(given, COVERAGE_SWITCHES, COVERAGE_SETTINGS) : given),
    ...(setsCoverage ? [`--coverage.enabled=${Boolean(request.coverage)}`] : []),
    ...(has("run", "--run") ? [] : ["--run"]),
    ...(has("--reporter") ? [] : ["--reporter=default"]),
    `--reporter=${reporter}`,
    ...((major > 2 || (major === 2 && minor >= 1)) && !has("--includeTaskLocation") ? ["--includeTaskLocation"] : []),
    ...(pattern ? [`--testNamePattern=${pattern}`] : []),
    ...(shard
      ? [`--shard=${shard[0] + 1}/${shard[1]}`, ...(has("--passWithNoTests") ? [] : ["--passWithNoTests"])]
      : []),
    ...(request.coverage ? measuring.map((flag) => `--coverage.${flag}`) : []),
  ];
}

export class VitestReporter {
  /** Where the paths in its coverage start. */
  static root: string | undefined;
  private readonly told = new Set<string>();
  private readonly outputs = new Map<string | undefined, string>();

  onInit({ config }: { config: { root: string } }): void {
    VitestReporter.root = config.root;
  }

  onUserConsoleLog({ taskId, content }: { taskId?: string; content: string }): void {
    this.outputs.set(taskId, (this.outputs.get(taskId) ?? "") + content);
  }

  /** From version 3 on. */
  onTestModuleEnd(file: ReportedFile): void {
    this.onTestRunEnd([file]);
  }

  onTestRunEnd(files: readonly ReportedFile[]): void {
    this.onFinished(files.map((file) => ({ ...taskOf(file), filepath: file.moduleId })));
  }

  onFinished(files: readonly File[] = []): void {
    for (const file of files.filter(({ id }) => !this.told.has(id))) {
      this.told.add(file.id);
      tell(this.casesOf(file, [], file.filepath));
    }
  }

  private casesOf({ id, tasks, result, location }: Task, path: readonly string[], file: string): Case[] {
    const message = result?.errors?.map(describe).join("\n");
    const own = { path, file, line: location?.line, ms: result?.duration, output: this.outputs.get(id) };
    if (!tasks) {
      const outcome = result?.state === "pass" || result?.state === "fail" ? result.state : "skip";
      return [{ ...own, outcome, message: outcome === "fail" ? message : undefined }];
    }
    const cases = tasks.flatMap((task) => this.casesOf(task, [...path, task.name], file));
    if (!message) return cases;
    return [
      ...cases,
      { ...own, path: path.length > 0 ? path : [inProject(file)], outcome: "fail", message, isSetUp: true },
    ];
  }
}

function taskOf(reported: ReportedCase | ReportedSuite): Task {
  const { id, name, location } = reported;
  if (reported.type !== "test") {
    return { id, name, location, result: { errors: reported.errors() }, tasks: Array.from(reported.children, taskOf) };
  }
  const { state, errors } = reported.result();
  return { id, name, location, result: { state: STATES[state], errors, duration: reported.diagnostic()?.duration } };
}

function describe({ name, message, diff, stack = "", stacks }: Failure): string {
  const frames =
    stacks?.map(({ file, line, column }) => `    at ${file}:${line}:${column}`) ?? stack.match(/^\s+at .*/gm);
  const own = frames?.filter((frame) => !/\/node_modules\/|\bnode:/.test(frame)) ?? [];
  return [`${name ?? "Error"}: ${message}`, ...(diff ? [diff] : []), ...own].join("\n");
}
