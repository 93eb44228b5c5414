// Answers for the graph thread while that is held up, as it is for the whole of a Starlark evaluation.
//
// Starlark polls for messages every few milliseconds, so a cancelled evaluation usually ends at once and its command
// answers for itself. That fails in two cases: one call of a builtin does not poll, and a command cannot end, or even
// start, while the evaluation of another goes on.

import { rmSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { RunRequest } from "@bk/protocol";
import { loadingOptions } from "../loading/options.ts";
import { configSourcesOf } from "../project/config/sources.ts";
import type { PendingCommand } from "./client.ts";
import { isContested, isPreemptible, onBlocked, PREEMPTED } from "./precedence.ts";
import type { SocketSetup, ToGraph } from "./thread-messages.ts";

const CHECK_MS = 10;
/** The graph thread is held up when its event loop has not turned for this long. */
const HELD_UP_MS = 50;
/** After this long a preemptible command gives way even to one that could have shared its work. */
const PATIENCE_MS = 500;

export class StandIn {
  private timer: NodeJS.Timeout | undefined;
  /** When the ping that is still unanswered was sent. */
  private pingedAt: number | undefined;
  private killedAt = Infinity;

  constructor(
    private readonly setup: SocketSetup,
    private readonly commands: () => readonly PendingCommand[],
    private readonly send: (message: ToGraph) => void,
  ) {}

  /** Call it when a command has come or has been stopped. It costs nothing unless someone may need an answer. */
  watch(): void {
    if (this.timer || !this.isNeeded()) return;
    this.timer = setInterval(() => this.check(), CHECK_MS);
    this.check();
  }

  notePong(): void {
    this.pingedAt = undefined;
  }

  noteKill(): void {
    this.killedAt = Math.min(this.killedAt, performance.now());
  }

  private isNeeded(): boolean {
    if (this.killedAt < Infinity) return true;
    const commands = this.commands();
    return commands.some((each) => each.stop || isContested(each, rivalsOf(each, commands)));
  }

  private check(): void {
    const now = performance.now();
    if (!this.isNeeded()) {
      clearInterval(this.timer);
      this.timer = undefined;
    } else if (this.pingedAt === undefined) {
      this.pingedAt = now;
      this.send({ type: "ping" });
    } else if (now - this.pingedAt >= HELD_UP_MS) this.answer(now, this.pingedAt);
  }

  private answer(now: number, heldUpSince: number): void {
    const commands = this.commands();
    for (const command of commands) {
      const rivals = rivalsOf(command, commands);
      if (!isContested(command, rivals)) continue;
      if (!command.isCompared) this.compare(command, rivals);
      else if (now - Math.max(heldUpSince, command.since) >= PATIENCE_MS) {
        for (const rival of rivals.filter(isPreemptible)) rival.cancel(PREEMPTED);
      }
    }
    // An evaluation gets its chance to notice, since a command that ends by itself has a complete log.
    for (const { client, hasStarted, stoppedAt } of commands) {
      if (!hasStarted || now - stoppedAt >= HELD_UP_MS) client.answerEarly();
    }
    // Anything else that holds the thread up, such as writing the store, is worth the wait.
    if (now - this.killedAt >= HELD_UP_MS && Atomics.load(this.setup.runningEvaluations, 0) > 0) this.killProcess();
  }

  /** The flags can be compared here. Only the graph thread knows the files, and it looks when Starlark next polls. */
  private compare(command: PendingCommand, rivals: readonly PendingCommand[]): void {
    command.isCompared = true;
    const blockers = rivals.filter(({ request }) => haveOtherSettings(request, command.request));
    onBlocked(command, blockers);
    this.send({ type: "compare", id: command.client.id });
  }

  /** Only the main thread can exit. The store survives this as it does a crash, and the launchers end the actions. */
  private killProcess(): void {
    const { files } = this.setup;
    for (const path of [files.socket, files.info]) rmSync(path, { force: true });
    process.kill(process.pid, "SIGKILL");
  }
}

/** The commands that `command` may have to wait for. */
function rivalsOf(command: PendingCommand, all: readonly PendingCommand[]): PendingCommand[] {
  if (command.stop || command.isNested || command.hasStarted) return [];
  return all.slice(0, all.indexOf(command)).filter(({ stop }) => !stop);
}

function haveOtherSettings(a: RunRequest, b: RunRequest): boolean {
  if (a.options.reuseCurrentConfig || b.options.reuseCurrentConfig) return false;
  try {
    return !isDeepStrictEqual(settingsOf(a), settingsOf(b));
  } catch {
    // The graph thread reports a malformed flag.
    return false;
  }
}

function settingsOf({ options, env, cwd, pipedText }: RunRequest): unknown {
  const sources = configSourcesOf({ env, absoluteCwd: cwd, pipedText: new Map(pipedText) }, options);
  return [sources, loadingOptions(options, env)];
}
