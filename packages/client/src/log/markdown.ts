// A command's summary in GitHub's Markdown. Names and output are users' text, so each goes into code.

import { stripVTControlCharacters } from "node:util";
import { formatDuration, type TestCaseData } from "@bk/protocol";
import { type CommandSummary, describeCounts, hasFailed, type TestSummary } from "./summary.ts";

/** Together they keep it under the 1 MiB that GitHub takes for a step. */
const MAX_ITEMS = 20;
const MAX_CASES = 5;
const MAX_BLOCK_LENGTH = 1000;
const MAX_ERROR_LENGTH = 3000;
const MAX_NAME_LENGTH = 200;

export function markdownOf(summary: CommandSummary): string {
  const { errors, tests } = summary;
  const blocks = [
    headlineOf(summary),
    countsTable(summary),
    ...section("Errors", errors, ({ text }) => [fenced(text, MAX_ERROR_LENGTH)]),
    ...section("Failed tests", tests.filter(hasFailed), describeTest),
    ...section(
      "Flaky tests",
      tests.filter(({ status }) => status === "flaky"),
      describeTest,
    ),
    ...criticalPath(summary),
  ];
  return `${blocks.join("\n\n")}\n`;
}

export function headlineOf({ command, exit_code: exitCode, duration_us }: CommandSummary): string {
  const verdict =
    exitCode === 0 ? "succeeded" : exitCode === null ? "has not ended" : `failed with exit code ${exitCode}`;
  return `### ${code(command)} ${verdict} after ${duration(duration_us)}`;
}

function countsTable({ actions, cache, tests, test_counts, case_counts }: CommandSummary): string {
  const rate = cache.hit_rate === null ? "" : ` (${Math.floor(cache.hit_rate * 100)}%)`;
  const remote = cache.remote_hits > 0 ? `, ${cache.remote_hits} of them remote` : "";
  const rows = [
    ...(tests.length > 0 ? [["Tests", describeCounts(test_counts)]] : []),
    ...(tests.some(({ cases }) => cases?.length) ? [["Cases", describeCounts(case_counts)]] : []),
    ["Actions", describeCounts(actions)],
    ["Cache hits", `${cache.hits} of ${cache.hits + cache.misses}${rate}${remote}`],
  ];
  return table(["What", "Count"], rows);
}

function section<Item>(title: string, items: readonly Item[], describe: (item: Item) => string[]): string[] {
  return items.length === 0 ? [] : [`#### ${title}`, ...abridged(items, MAX_ITEMS, describe)];
}

function abridged<Item>(items: readonly Item[], limit: number, describe: (item: Item) => string[]): string[] {
  const more = items.length > limit ? [`… and ${items.length - limit} more.`] : [];
  return [...items.slice(0, limit).flatMap(describe), ...more];
}

function describeTest({ name, reason, output, repeat, cases = [] }: TestSummary): string[] {
  const notable = cases.filter(({ status }) => status === "fail" || status === "flaky");
  const title = `##### ${code(name)}${reason ? `: ${code(reason)}` : ""}`;
  if (notable.length > 0) return [title, ...abridged(notable, MAX_CASES, describeCase)];
  return [title, ...details(output, repeat)];
}

function describeCase({ name, file, line, message, output, repeat }: TestCaseData): string[] {
  const place = file ? ` at ${code(line ? `${file}:${line}` : file)}` : "";
  return [`${code(name)}${place}`, ...details(message || output, repeat)];
}

function details(text: string | undefined, repeat: string | undefined): string[] {
  const command = repeat && repeat.length <= MAX_BLOCK_LENGTH ? [`To repeat it: ${code(repeat, Infinity)}`] : [];
  return [...(text?.trim() ? [fenced(text, MAX_BLOCK_LENGTH)] : []), ...command];
}

function criticalPath({ critical_path: path }: CommandSummary): string[] {
  if (!path.some(({ kind }) => kind === "action")) return [];
  const longest = new Set(path.toSorted((a, b) => b.duration_us - a.duration_us).slice(0, MAX_ITEMS));
  const rows = path
    .filter((step) => longest.has(step))
    .map(({ kind, name, category, identifier, duration_us }) => {
      const what = [name, category, identifier].filter(Boolean).join(" ");
      return [duration(duration_us), kind, what && code(what)];
    });
  const title =
    path.length > MAX_ITEMS ? `Critical path: the longest ${MAX_ITEMS} of ${path.length} steps` : "Critical path";
  return [`#### ${title}`, table(["Time", "Step", "Of"], rows)];
}

function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [heads, heads.map(() => "---"), ...rows].map(line).join("\n");
}

function duration(microseconds: number): string {
  return formatDuration(microseconds / 1000);
}

function code(text: string, limit = MAX_NAME_LENGTH): string {
  const line = shorten(text, limit, "…").replace(/\s*[\r\n]\s*/g, " ");
  const ticks = longerTicks(line, 1);
  return ticks.length > 1 ? `${ticks} ${line} ${ticks}` : `${ticks}${line || " "}${ticks}`;
}

function fenced(text: string, limit: number): string {
  const shown = shorten(text.trimEnd(), limit, "\n…\n");
  const ticks = longerTicks(shown, 3);
  return `${ticks}text\n${shown}\n${ticks}`;
}

/** Code ends only at as many backticks as began it. */
function longerTicks(text: string, least: number): string {
  return "`".repeat(Math.max(least, ...Array.from(text.matchAll(/`+/g), ([run]) => run.length + 1)));
}

/** Without colours, and with a gap in the middle if it is too long. */
export function shorten(text: string, limit: number, gap: string): string {
  const plain = stripVTControlCharacters(text);
  if (plain.length <= limit) return plain;
  const withoutHalves = (part: string): string => part.replace(/\p{Surrogate}/gu, "");
  return withoutHalves(plain.slice(0, limit / 2)) + gap + withoutHalves(plain.slice(-limit / 2));
}
