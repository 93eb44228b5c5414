// How a test is to run: by its labels, and by the words after `--`, which are those of Buck2's open-source test runner.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { test } from "@bk/protocol/commands/test.ts";
import type { Test } from "../../analysis/tests.ts";
import type { Shard } from "./cases.ts";

const DEFAULT_TIMEOUT_SECONDS = 600;
const FLAKY_RETRIES = 2;
const MAX_SHARDS = 1000;
const TIMEOUT_LABEL = /^timeout_ms=(\d+)$/;
const NAMES = ["--env", "--timeout", "--test-arg", "--print-passing-details", "--run-disabled"];

export type TestOptions = OptionsOf<typeof test>;

export interface RunnerSettings {
  args: string[];
  readonly env: Map<string, string>;
  timeoutSeconds: number | undefined;
  printsPasses: boolean;
}

export function parseSettings(words: readonly string[]): RunnerSettings {
  const settings: RunnerSettings = { args: [], env: new Map(), timeoutSeconds: undefined, printsPasses: false };
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [name, attached] = splitAtEquals(word);
    /** The attached value, or else the words before the first that `ends` accepts. */
    const values = (ends: (word: string, index: number) => boolean): string[] => {
      const end = rest.findIndex(ends);
      const taken = attached === undefined ? rest.splice(0, end < 0 ? rest.length : end) : [attached];
      if (taken.length === 0) throw new UserError(`\`${name}\` needs a value`);
      return taken;
    };
    if (name === "--test-arg") settings.args = settings.args.concat(values((next) => next === name));
    else if (name === "--timeout") settings.timeoutSeconds = parseSeconds(values((_, index) => index > 0)[0]);
    else if (name === "--env") for (const text of values((next) => next[0] === "-")) addVariable(settings.env, text);
    else if (word === "--print-passing-details") settings.printsPasses = true;
    // bk itself disables no test, so every test runs already.
    else if (word !== "--run-disabled") throw unknownSetting(word, name);
  }
  return settings;
}

/** `--timeout` wins over the test's own limit. */
export function timeoutOf({ labels }: Test, { timeoutSeconds }: RunnerSettings): number {
  const own = labels.map((label) => TIMEOUT_LABEL.exec(label)?.[1]).findLast((digits) => digits !== undefined);
  return timeoutSeconds ?? (own === undefined ? DEFAULT_TIMEOUT_SECONDS : Number(own) / 1000);
}

/** `--retries` wins over the label `flaky`, whose retries would hide what `--runs-per-test` hunts. */
export function retriesOf({ labels }: Test, { retries, runsPerTest = 1 }: TestOptions): number {
  return retries ?? (labels.includes("flaky") && runsPerTest === 1 ? FLAKY_RETRIES : 0);
}

export function shardCountOf(test: Test): number {
  const text = valueOfLabel(test, "shard_count") ?? "1";
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_SHARDS) return Number(text);
  throw new UserError(
    `the \`shard_count\` of ${test.label.unconfigured} must be from 1 to ${MAX_SHARDS}, not \`${text}\``,
  );
}

/** Of its last label `NAME=VALUE`. */
export function valueOfLabel({ labels }: Test, name: string): string | undefined {
  return labels.findLast((label) => label.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** `--shard I/N` counts from 1. */
export function parseShard(text: string): Shard {
  const [, number, count] = (/^(\d{1,9})\/(\d{1,9})$/.exec(text) ?? []).map(Number);
  if (number >= 1 && number <= count) return { index: number - 1, count };
  throw new UserError(`\`--shard\` needs I/N with I from 1 to N, such as \`1/4\`, not \`${text}\``);
}

function splitAtEquals(word: string): [string, string?] {
  const equals = word.indexOf("=");
  return equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)];
}

function parseSeconds(text: string): number {
  if (/^\d{1,15}(\.\d+)?$/.test(text)) return Number(text);
  throw new UserError(`\`--timeout\` needs a number of seconds, not \`${text}\``);
}

function addVariable(env: Map<string, string>, text: string): void {
  const [name, value] = splitAtEquals(text);
  if (name === "" || value === undefined) throw new UserError(`\`--env\` needs NAME=VALUE, not \`${text}\``);
  env.set(name, value);
}

function unknownSetting(word: string, name: string): UserError {
  return new UserError(`unknown option \`${word}\` after \`--\``, {
    remedy: didYouMean(name, NAMES) ?? `to pass it to the tests, write \`-- --test-arg ${word}\``,
  });
}
