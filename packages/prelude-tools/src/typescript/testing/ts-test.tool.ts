// The helper of `ts_test`: starts `node --test` so that it runs each file, and the cases that `bk test` has chosen.
// The arguments are the hooks, the reporter, the tree, the origins, Node's flags, `--test`, and the files.
// The origins are `-` for the script of a package.json: nothing was compiled, and Node finds the files as usual.

import { type StdioOptions, spawn } from "node:child_process";
import { appendFileSync, existsSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { RETURNED, SEPARATOR, SESSION_VARIABLE, type Session } from "./session.ts";

interface Listed {
  readonly event: string;
  readonly name: string;
  /** The names of its suites, and its own. None for a plain script. */
  readonly path: readonly string[];
}

const VERSION = Number.parseInt(process.versions.node, 10);
/** From this version on, a pattern can name a test together with its suites. */
const FIRST_WITH_FULL_NAMES = 22;
/** From this version on, `node --test` takes globs, and passes over one that matches nothing. */
const FIRST_WITH_GLOBS = 21;
const SPECIAL = /[*?[\]{}\\]|(?<=[+@!*?])\(/g;
/** Node's globs have no escapes, and these three are special even in brackets, so each is a negated class. */
const BY_EXCLUSION: Readonly<Record<string, string>> = {
  "{": "[^\x01-z|-\uffff]",
  "}": "[^\x01-|~-\uffff]",
  "\\": "[^]-\uffff\x01-[]",
};

/** A glob lists each directory that has a special character, so it starts as near to the file as it can. */
function globOf(file: string): string {
  if (file.search(SPECIAL) < 0) return file;
  return `./${relative(".", file)}`.replace(SPECIAL, (character) => BY_EXCLUSION[character] ?? `[${character}]`);
}

function stop(message: string): never {
  console.error(message);
  process.exit(1);
}

const [hooks, reporter, tree, origins, ...flags] = process.argv.slice(2);
const files = flags.splice(flags.lastIndexOf("--test") + 1);
const isCompiled = origins !== "-";
// With NODE_TEST_CONTEXT, Node would take this for a call from within a test, run nothing, and succeed.
const { NODE_TEST_CONTEXT: _, BK_TEST_REPORT, BK_TEST_LIST, BK_TEST_FILTERS, BK_TEST_SHARD, ...env } = process.env;

function runNode(
  args: readonly string[],
  scripts: readonly string[],
  more = {},
  stdio: StdioOptions = "inherit",
): Promise<number> {
  const named = VERSION < FIRST_WITH_GLOBS || !isCompiled ? scripts : scripts.map(globOf);
  const runner = spawn(process.execPath, [...args, ...named], { env: { ...env, ...more }, stdio });
  for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) process.on(signal, () => runner.kill(signal));
  runner.on("error", (error) => stop(`cannot start ${process.execPath}: ${error.message}`));
  return new Promise((done) =>
    runner.on("exit", (status, signal) => done(signal ? 128 + constants.signals[signal] : (status ?? 1))),
  );
}

async function runReporting(
  settings: Omit<Session, "tree" | "origins">,
  scripts: readonly string[],
  patterns: readonly string[] = [],
): Promise<number> {
  const file = join(mkdtempSync(join(tmpdir(), "ts-test-")), "session.json");
  writeFileSync(
    file,
    JSON.stringify({
      ...settings,
      tree: realpathSync(tree),
      origins: isCompiled ? resolve(origins) : undefined,
    } satisfies Session),
  );
  // Node wants a default export, which a CommonJS bundle cannot have.
  const source = `import all from ${JSON.stringify(pathToFileURL(reporter))}; export default all.report;`;
  const count = (name: string): number => flags.filter((flag) => flag.split("=", 1)[0] === name).length;
  const args = [
    `--require=${resolve(hooks)}`,
    ...flags,
    ...(count("--test-reporter") === 0 ? ["--test-reporter=spec"] : []),
    ...(count("--test-reporter-destination") === 0 ? ["--test-reporter-destination=stdout"] : []),
    `--test-reporter=data:text/javascript,${encodeURIComponent(source)}`,
    "--test-reporter-destination=stdout",
    ...patterns.map((pattern) => `--test-name-pattern=${pattern}`),
  ];
  const code = await runNode(args, scripts, { [SESSION_VARIABLE]: file }, settings.onlyLists ? "ignore" : "inherit");
  if (code === 0) addLostPasses(settings.report);
  return code;
}

/** `after(() => process.exit(0))` ends a script before the results of its last cases have left it. */
function addLostPasses(report: string): void {
  const lost = new Set<string>();
  for (const { event, name } of eventsIn(report)) {
    if (event === RETURNED) lost.add(name);
    else if (event !== "output") lost.delete(name);
  }
  appendFileSync(report, Array.from(lost, (name) => `${JSON.stringify({ event: "pass", name })}\n`).join(""));
}

function eventsIn(report: string): Listed[] {
  const lines = existsSync(report) ? readFileSync(report, "utf8").split("\n") : [];
  return lines.flatMap((line) => (line ? JSON.parse(line) : []));
}

/** Its `event` is `fail` for a file that cannot be loaded. */
async function list(): Promise<Listed[]> {
  const report = join(mkdtempSync(join(tmpdir(), "ts-test-")), "list");
  await runReporting({ report, onlyLists: true }, files);
  return eventsIn(report);
}

function choose(listed: readonly Listed[]): Listed[] {
  const [index, count] = (BK_TEST_SHARD ?? "0/1").split("/").map(Number);
  const names = [...new Set(listed.map(({ name }) => name))].sort();
  const inShard = new Set(names.filter((_, position) => position % count === index));
  // A subtest is known only once its parent runs.
  const matches = (name: string, filter: string): boolean =>
    `^${name}$`.includes(filter) || `^${filter}`.includes(`^${name}${SEPARATOR}`);
  return listed.filter(
    ({ name }) => inShard.has(name) && (BK_TEST_FILTERS?.split("\n").some((each) => matches(name, each)) ?? true),
  );
}

function patternOf({ path }: Listed): string {
  const name = (VERSION < FIRST_WITH_FULL_NAMES ? path.slice(-1) : path).join(" ").trim();
  return `^\\s*${name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}\\s*$`;
}

async function main(): Promise<number> {
  const missing = files.find((file) => isCompiled && !existsSync(file));
  if (missing) stop(`the test ${missing} does not exist`);
  if (!BK_TEST_REPORT) return runNode(flags, files);
  const settings = { report: BK_TEST_REPORT, onlyLists: false };
  if (!BK_TEST_LIST && !BK_TEST_FILTERS && !BK_TEST_SHARD) return runReporting(settings, files);
  const listed = await list();
  // If listing failed, run the tests to show why.
  if (listed.length === 0 || listed.some(({ event }) => event !== "list")) {
    return BK_TEST_LIST
      ? stop("the cases cannot be listed, since a file or a suite fails to start")
      : runReporting(settings, files);
  }
  if (BK_TEST_LIST) appendFileSync(BK_TEST_REPORT, listed.map((each) => `${JSON.stringify(each)}\n`).join(""));
  const chosen = BK_TEST_LIST ? [] : choose(listed);
  if (chosen.length === 0) return 0;
  // Every file runs: a case's place may be in another file than the one that declares it.
  const named = { ...settings, chosen: chosen.map(({ name }) => name) };
  return runReporting(named, files, [...new Set(chosen.map(patternOf))]);
}

void main().then((code) => process.exit(code));
