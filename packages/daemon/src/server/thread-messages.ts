// What the daemon's two threads say to each other. The socket thread holds the websockets, and the graph thread, which
// is the main one, runs the commands. `id` names a client's connection.

import { statSync } from "node:fs";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { DaemonFiles, DaemonScope, Reply, RunRequest } from "@bk/protocol";
import type { Nesting } from "../events/invocation.ts";
import type { GraphFigures } from "../events/snapshot.ts";
import type { Stop } from "./precedence.ts";

export interface SocketSetup {
  readonly scope: DaemonScope;
  readonly files: DaemonFiles;
  readonly build: string;
  readonly rootIdentity: FileIdentity;
  /** Shared memory: see `runningEvaluations`. */
  readonly runningEvaluations: Int32Array;
}

/** The part of `bk status` that only the graph thread knows. */
export interface Vitals extends GraphFigures {
  readonly observeReads: string;
}

export interface Arrival {
  readonly request: RunRequest;
  readonly traceId: string;
  readonly nesting: Nesting | undefined;
  /** Other commands were there, so the socket thread wants to hear when this one has `started`. */
  readonly hasCompany: boolean;
}

export type ToSocket =
  | { readonly type: "listen"; readonly setup: SocketSetup; readonly vitals: Vitals }
  | { readonly type: "vitals"; readonly vitals: Vitals }
  /** A byte for the channel, then the data. */
  | { readonly type: "output"; readonly id: number; readonly bytes: Uint8Array }
  | { readonly type: "reply"; readonly id: number; readonly reply: Reply }
  | { readonly type: "stopping"; readonly id: number; readonly stop: Stop }
  /** The stopped command is about to say why, and to give its result. */
  | { readonly type: "ending"; readonly id: number }
  | { readonly type: "started" | "drop"; readonly id: number }
  /** Answers `ping`, once the event loop has turned. */
  | { readonly type: "pong" }
  /** Asks for `flushed`, before the process exits. */
  | { readonly type: "flush" };

export type ToGraph =
  | { readonly type: "listening" | "flushed" | "ping" | "kill" }
  | { readonly type: "run"; readonly id: number; readonly arrival: Arrival; readonly stop: Stop | undefined }
  | { readonly type: "cancel"; readonly id: number; readonly stop: Stop }
  /** The command waits behind an evaluation: does it see other files or settings? */
  | { readonly type: "compare"; readonly id: number }
  | { readonly type: "save"; readonly id: number }
  | { readonly type: "follow"; readonly id: number; readonly traceId: string | undefined }
  | { readonly type: "received"; readonly id: number; readonly takenAt: number; readonly receivedAt: number }
  /** The client has taken this much more output. */
  | { readonly type: "taken"; readonly id: number; readonly bytes: number }
  | { readonly type: "closed"; readonly id: number };

// The graph thread's handle on the socket thread.

export class SocketThread {
  constructor(
    private readonly port: MessagePort,
    private readonly receive: (message: ToGraph) => void,
  ) {
    port.on("message", receive);
  }

  send(message: ToSocket): void {
    this.port.postMessage(message);
  }

  /** Takes the messages that have come, without a turn of the event loop. Says whether there were any. */
  receiveNow(): boolean {
    for (let count = 0; ; count++) {
      const next = receiveMessageOnPort(this.port);
      if (!next) return count > 0;
      this.receive(next.message);
    }
  }
}

// Whether a path still leads to the file that it once did.

export interface FileIdentity {
  readonly dev: number;
  readonly ino: number;
}

export function isSameFile(path: string, identity: FileIdentity | undefined): boolean {
  try {
    const { dev, ino } = statSync(path);
    return dev === identity?.dev && ino === identity.ino;
  } catch {
    return false;
  }
}
