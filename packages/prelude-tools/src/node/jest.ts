// Jest: the flags that bk adds, and the reporter.

import { type Case, inProject, isPartial, namePattern, request, tell, without } from "./cases.ts";

interface FileResult {
  readonly testFilePath: string;
  readonly failureMessage?: string | null;
  readonly testExecError?: unknown;
  readonly testResults: readonly {
    readonly ancestorTitles: readonly string[];
    readonly title: string;
    readonly status: string;
    readonly duration?: number | null;
    readonly failureMessages: readonly string[];
    readonly location?: { readonly line: number } | null;
  }[];
}

const FOREIGN_FRAME = /^\s+at .*(\/node_modules\/|\bnode:|<anonymous>\)$).*\n?/gm;

const COVERAGE_SWITCHES = /^--(no-)?(coverage|collectCoverage|collect-coverage)$/;
const COVERAGE_SETTINGS = /^--(coverageDirectory|coverage-directory)$/;

/** The script's arguments, with bk's. `coverage` is a directory. */
export function jestFlags(given: readonly string[], reporter: string, coverage: string): string[] {
  const has = (...flags: string[]): boolean => given.some((word) => flags.includes(word.split("=")[0]));
  const pattern = has("-t", "--testNamePattern") ? undefined : namePattern();
  const { shard } = request;
  const setsCoverage = request.coverage || isPartial;
  return [
    ...(setsCoverage ? without(given, COVERAGE_SWITCHES, COVERAGE_SETTINGS) : given),
    ...(setsCoverage ? [`--coverage=${Boolean(request.coverage)}`] : []),
    // Watchman is a server, whose reads bk cannot see.
    "--watchman=false",
    ...(has("--watchAll") ? [] : ["--watchAll=false"]),
    "--testLocationInResults",
    ...(has("--reporters") ? [] : ["--reporters=default"]),
    `--reporters=${reporter}`,
    ...(pattern ? [`--testNamePattern=${pattern}`] : []),
    ...(shard ? [`--shard=${shard[0] + 1}/${shard[1]}`, "--passWithNoTests"] : []),
    ...(request.coverage ? ["--coverageReporters=lcovonly", `--coverageDirectory=${coverage}`] : []),
  ];
}

export class JestReporter {
  onTestResult(_: unknown, { testFilePath: file, testResults, testExecError, failureMessage }: FileResult): void {
    const cases = testResults.map(
      ({ ancestorTitles, title, status, duration, failureMessages, location }): Case => ({
        path: [...ancestorTitles, title],
        outcome: status === "passed" ? "pass" : status === "failed" ? "fail" : "skip",
        file,
        line: location?.line,
        ms: duration ?? undefined,
        message: failureMessages.join("\n").replace(FOREIGN_FRAME, ""),
      }),
    );
    if (testExecError)
      cases.push({ path: [inProject(file)], outcome: "fail", file, message: failureMessage ?? "", isSetUp: true });
    tell(cases);
  }
}
