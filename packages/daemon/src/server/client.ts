// The socket thread's view of one client: its websocket, and the command for whose result it waits.

import { Channel, type Reply, type RunRequest } from "@bk/protocol";
import type { WebSocket } from "ws";
import { verbosityOf } from "../events/narrator.ts";
import type { Contender, Stop } from "./precedence.ts";
import type { Arrival, ToGraph } from "./thread-messages.ts";

/** The graph thread hears how much output a client has taken in steps of this size, so most commands never wake it. */
const TAKEN_STEP_BYTES = 1024 * 1024;

export class Client {
  command: PendingCommand | undefined;
  /** It has had its result from this thread, so what the command still says comes too late. */
  private isAnsweredEarly = false;
  private takenBytes = 0;

  constructor(
    readonly id: number,
    private readonly webSocket: WebSocket,
    readonly tellGraph: (message: ToGraph) => void,
  ) {}

  begin(arrival: Arrival, stop: Stop | undefined): void {
    this.command = new PendingCommand(this, arrival, stop);
  }

  write(bytes: Uint8Array): void {
    if (this.isAnsweredEarly) return;
    const { length } = bytes;
    this.webSocket.send(bytes, () => {
      this.takenBytes += length;
      if (this.takenBytes < TAKEN_STEP_BYTES) return;
      this.tellGraph({ type: "taken", id: this.id, bytes: this.takenBytes });
      this.takenBytes = 0;
    });
  }

  reply(reply: Reply): void {
    if (this.isAnsweredEarly && reply.type !== "changed") return;
    // The next one will be more recent by the time that this client reads it.
    if (reply.type === "progress" && this.webSocket.bufferedAmount > 0) return;
    if (reply.type === "result" || reply.type === "outdated") this.command = undefined;
    this.webSocket.send(JSON.stringify(reply));
  }

  /** Gives a stopped command the result that the graph thread would. */
  answerEarly(): void {
    if (!this.command?.stop || this.command.isEnding) return;
    const { request, stop } = this.command;
    if (verbosityOf({ ...request, verbose: request.options.verbose }) > 0) {
      this.write(Buffer.concat([Uint8Array.of(Channel.stderr), Buffer.from(`${stop.message}\n`)]));
    }
    this.reply({ type: "result", exitCode: stop.exitCode });
    this.isAnsweredEarly = true;
  }

  drop(): void {
    this.webSocket.terminate();
  }
}

export class PendingCommand implements Contender {
  readonly request: RunRequest;
  readonly traceId: string;
  readonly isNested: boolean;
  readonly since = performance.now();
  /** It no longer waits for other commands. */
  hasStarted: boolean;
  isEnding = false;
  stoppedAt = this.since;
  /** Whether what it sees has been compared with what earlier commands see. */
  isCompared = false;

  constructor(
    readonly client: Client,
    { request, traceId, nesting, hasCompany }: Arrival,
    public stop: Stop | undefined,
  ) {
    this.request = request;
    this.traceId = traceId;
    this.hasStarted = !hasCompany;
    this.isNested = nesting !== undefined;
  }

  cancel(stop: Stop): void {
    this.noteStop(stop);
    this.client.tellGraph({ type: "cancel", id: this.client.id, stop });
  }

  noteStop(stop: Stop): void {
    if (this.stop) return;
    this.stop = stop;
    this.stoppedAt = performance.now();
  }
}
