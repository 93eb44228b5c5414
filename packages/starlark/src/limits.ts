// The sizes past which a program is refused. docs/starlark.md lists them.

import { fail } from "./errors.ts";

export const MAX_SYNTAX_NESTING = 200;
/** How many levels of nesting a function takes: its generated code is several deep. */
export const FUNCTION_NESTING = 4;
export const MAX_SYNTAX_DEPTH = 1000;
const MAX_VALUE_NESTING = 1000;
export const DEFAULT_CALL_DEPTH = 500;
export const MAX_CALL_DEPTH = 2000;
export const MAX_ARGUMENTS = 4096;
export const MAX_COLLECTION_LENGTH = 2 ** 24;
export const MAX_WALKED_PARTS = 2 ** 26;
export const MAX_TYPE_LENGTH = 2 ** 16;
const MAX_STRING_LENGTH = 2 ** 28;
const MAX_MESSAGE_LENGTH = 2 ** 24;
export const MAX_INT_BITS = 2 ** 20;

/** From this size on, making a string or a collection counts as more than one step. */
export const LARGE_SIZE = 4096;
export const STEPS_BETWEEN_POLLS = 20_000;

/** Each loop iteration and call uses one step of `fuel`. When it runs out, the host is polled for cancellation. */
export const meter = {
  /** The thread that is running. */
  thread: undefined as { poll(): void } | undefined,
  /** Low, so that the first poll happens before V8 optimizes `step`, which it would otherwise deoptimize. */
  fuel: 500,
  /** The steps until suspendable code offers other work a turn. */
  turn: STEPS_BETWEEN_POLLS,
};

/** Charges extra fuel for making or reading a large value, since a few such steps take much memory and time. */
export function spend(size: number): void {
  if (size >= LARGE_SIZE) meter.fuel = Math.max(-1, meter.fuel - (size >> 6));
}

export function checkCollectionLength(length: number): void {
  if (length > MAX_COLLECTION_LENGTH) failTooLong();
}

/** A separate function, so that V8 can inline the check. */
function failTooLong(): never {
  return fail(`a collection may hold at most ${MAX_COLLECTION_LENGTH} elements`);
}

export function checkStringLength(length: number): void {
  spend(length);
  checkTextLength(length);
}

/** For a string that is still growing, whose pieces have already been charged to the meter. */
export function checkTextLength(length: number): void {
  if (length > MAX_STRING_LENGTH) fail(`a string may hold at most ${MAX_STRING_LENGTH} characters`);
}

/** A message passes through logs and the console, where nothing can interrupt it. */
export function cutMessage(text: string): string {
  const excess = text.length - MAX_MESSAGE_LENGTH;
  return excess > 0 ? `${text.slice(0, MAX_MESSAGE_LENGTH)}… and ${excess} more characters` : text;
}

export function checkValueNesting(depth: number): void {
  if (depth > MAX_VALUE_NESTING) fail(`this value contains itself, or is nested more than ${MAX_VALUE_NESTING} deep`);
}

/** Counts as `steps` steps, and may poll. It is for work that can go on for long within one operation. */
export function work(steps: number): void {
  meter.fuel -= steps;
  if (meter.fuel >= 0) return;
  meter.fuel = STEPS_BETWEEN_POLLS;
  meter.thread?.poll();
}

/** As `work`, for reading or writing all of a string. */
export function workOnText(text: string): string {
  if (text.length >= LARGE_SIZE) work(text.length >> 6);
  return text;
}
