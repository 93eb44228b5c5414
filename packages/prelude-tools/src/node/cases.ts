// What `bk test` asks of a script's test runner, and the events that it gets back. Their form is in docs/testing.md.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { SEPARATOR } from "../typescript/testing/session.ts";

const { env } = process;

/** Read on load, since the hook then removes these variables from the environment. */
export const request = {
  report: env.BK_TEST_REPORT,
  onlyLists: Boolean(env.BK_TEST_LIST),
  filters: env.BK_TEST_FILTERS?.split("\n"),
  shard: env.BK_TEST_SHARD?.split("/").map(Number),
  coverage: env.COVERAGE_OUTPUT_FILE,
  root: env.BK_WORKING_COPY ?? process.cwd(),
};

/** A script's own thresholds of coverage would fail a run of some cases. */
export const isPartial = request.onlyLists || request.filters !== undefined || request.shard !== undefined;

/** Takes away the `switches`, and the `settings` with their values. The runners refuse a flag that is given twice. */
export function without(given: readonly string[], switches: RegExp, settings: RegExp): string[] {
  return given.filter((word, index) => {
    const [name, previous] = [word.split("=")[0], given[index - 1] ?? ""];
    const isValue = settings.test(previous) || (switches.test(previous) && /^(true|false)$/.test(word));
    return !isValue && !switches.test(name) && !settings.test(name);
  });
}

export interface Case {
  /** The names of its suites, and its own. */
  readonly path: readonly string[];
  readonly outcome: "pass" | "fail" | "skip";
  /** Absolute. */
  readonly file: string;
  readonly line?: number;
  readonly ms?: number;
  readonly message?: string;
  readonly output?: string;
  /** A failure outside any case, as in a hook or while loading the file. */
  readonly isSetUp?: boolean;
}

export function inProject(path: string): string {
  return relative(request.root, path);
}

export function tell(cases: readonly Case[]): void {
  const lines = cases.flatMap(({ path, outcome, file, line, ms, message = "", output, isSetUp }) => {
    const name = path.join(SEPARATOR).replaceAll("\n", " ");
    const isChosen = request.filters?.some((filter) => `^${name}$`.includes(filter)) ?? true;
    if (!isChosen && outcome !== "fail") return [];
    const text = stripVTControlCharacters(message)
      .replaceAll(`file://${request.root}/`, "")
      .replaceAll(`${request.root}/`, "");
    const failedAt = Number(text.split(`${inProject(file)}:`)[1]?.match(/^\d+/));
    const event = request.onlyLists && !isSetUp ? "list" : outcome;
    const place = { file: inProject(file), line: failedAt || line };
    const fields = { class: path.slice(0, -1).join(SEPARATOR), ms, message: text, output, setup: isSetUp };
    return `${JSON.stringify({ event, name, ...place, ...fields })}\n`;
  });
  if (request.report) appendFileSync(request.report, lines.join(""));
}

/**
 * For `--testNamePattern`, which sees a case's names with spaces or `>` between them. It may choose a few more cases than
 * the filters do, which `tell` leaves out.
 */
export function namePattern(): string | undefined {
  if (request.onlyLists) return "(?!)";
  const patterns = request.filters?.map((filter) => {
    const [, start, text, end] = /^(\^?)(.*?)(\$?)$/s.exec(filter) ?? [];
    const pieces = text.split(/[\s>]+/).map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    return `${start && "^[\\s>]*"}${pieces.join("[\\s>]*")}${end && "[\\s>]*$"}`;
  });
  return patterns && `(?:${patterns.join("|")})`;
}

/** Adds a runner's LCOV file to the test's, with paths from the project's root. */
export function keepCoverage(file: string, base: string): void {
  if (!request.coverage || !existsSync(file)) return;
  const records = readFileSync(file, "utf8").split(/(?<=end_of_record\n)/);
  const moved = records.map((record) =>
    record.replace(/^SF:(.*)/m, (_, path) => `SF:${inProject(resolve(base, path))}`),
  );
  appendFileSync(
    request.coverage,
    `\n${moved.filter((record) => !/^SF:(\.\.\/|.*node_modules\/)/m.test(record)).join("")}`,
  );
}
