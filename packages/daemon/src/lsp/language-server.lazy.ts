// `bk lsp`: keeps the protocol's lifecycle, and passes messages between the editor and the thread that answers them.
//
// Starlark runs synchronously there. This thread stays free to read, so that a long evaluation can learn of a new message,
// and so that none can keep the server from ending.

import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { distPath } from "@bk/protocol/installation.ts";
import {
  ErrorCodes,
  LSPErrorCodes,
  Message,
  type NotificationMessage,
  type RequestMessage,
  type ResponseMessage,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-languageserver/node";

/** The reader hands over what it still holds within a few turns of the event loop. */
const LAST_MESSAGES_MS = 100;
/** Requests that take longer than this after `shutdown` are cancelled. */
const LAST_ANSWERS_MS = 3000;

type Id = RequestMessage["id"];

/** Returns the exit code. */
export function serve(editorPid: number | undefined): Promise<number> {
  return new Relay(editorPid).run();
}

class Relay {
  /** The number of requests and notifications that the worker has been sent. */
  private readonly sent = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly worker: Worker;
  private readonly writer = new StreamMessageWriter(process.stdout);
  private readonly unanswered = new Set<Id>();
  private isInitialized = false;
  /** Settles when `shutdown` has been answered. */
  private shutdown: Promise<void> | undefined;
  private isSilent = false;
  private written: Promise<unknown> = Promise.resolve();
  private onAllAnswered: (() => void) | undefined;

  constructor(editorPid: number | undefined) {
    // The library ends the worker when this process has gone, or else the one that `initialize` names.
    const argv = editorPid === undefined ? [] : [`--clientProcessId=${editorPid}`];
    this.worker = new Worker(distPath("lsp.worker.cjs"), { argv, workerData: this.sent, stdout: true });
  }

  async run(): Promise<number> {
    this.worker.stdout.pipe(process.stderr);
    this.worker.on("message", (message: Message) => this.fromWorker(message));
    const reader = new StreamMessageReader(process.stdin);
    reader.onError(({ message }) => process.stderr.write(`bk lsp: cannot read a message: ${message}\n`));
    const exit = new Promise<void>((resolve) =>
      reader.listen((message) => {
        if (Message.isRequest(message)) this.request(message);
        else if (!Message.isNotification(message)) this.worker.postMessage(message);
        else if (message.method === "exit") resolve();
        else if (this.wants(message)) this.forward(message);
      }),
    );
    const endOfInput = once(process.stdin, "end").then(() => setTimeout(LAST_MESSAGES_MS));
    const lastAnswers = Promise.race([exit, endOfInput]).then(() => this.shutdown ?? this.answerAll());
    await Promise.race([lastAnswers, once(this.worker, "exit")]);
    await this.written;
    return this.shutdown ? 0 : 1;
  }

  private request(message: RequestMessage): void {
    const { id, method } = message;
    if (this.shutdown) this.refuse(id, ErrorCodes.InvalidRequest, "the server has been shut down");
    else if (this.unanswered.has(id)) this.refuse(id, ErrorCodes.InvalidRequest, "another request has this id");
    else if (method !== "initialize" && !this.isInitialized)
      this.refuse(id, ErrorCodes.ServerNotInitialized, "`initialize` must come first");
    else if (method === "shutdown") this.shutdown = this.answerAll().then(() => this.respond({ id, result: null }));
    else {
      this.isInitialized = true;
      this.unanswered.add(id);
      this.forward(message);
    }
  }

  private wants({ method, params }: NotificationMessage): boolean {
    if (method === "$/cancelRequest") return this.unanswered.has((params as { id?: Id } | undefined)?.id ?? null);
    return this.isInitialized && !this.shutdown;
  }

  private forward(message: Message): void {
    Atomics.add(this.sent, 0, 1);
    this.worker.postMessage(message);
  }

  private fromWorker(message: Message): void {
    if (this.isSilent) return;
    this.write(message);
    if (Message.isResponse(message)) this.unanswered.delete(message.id);
    if (this.unanswered.size === 0) this.onAllAnswered?.();
  }

  /** Afterwards nothing of the worker's reaches the editor. */
  private async answerAll(): Promise<void> {
    const allAnswered = new Promise<void>((resolve) => {
      this.onAllAnswered = resolve;
    });
    if (this.unanswered.size > 0) await Promise.race([allAnswered, setTimeout(LAST_ANSWERS_MS)]);
    this.isSilent = true;
    for (const id of this.unanswered) this.refuse(id, LSPErrorCodes.RequestCancelled, "the server is shutting down");
    this.unanswered.clear();
  }

  private refuse(id: Id, code: number, message: string): void {
    this.respond({ id, error: { code, message } });
  }

  private respond(response: Omit<ResponseMessage, "jsonrpc">): void {
    this.write({ jsonrpc: "2.0", ...response });
  }

  private write(message: Message): void {
    // A failure means that the editor has gone, which also ends the input.
    this.written = this.writer.write(message).catch(() => undefined);
  }
}
