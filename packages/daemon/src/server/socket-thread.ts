// The graph thread's handle on the socket thread.

import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { ToGraph, ToSocket } from "./thread-messages.ts";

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
