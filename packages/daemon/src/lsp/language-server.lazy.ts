// `bk lsp`: passes messages between the editor and the thread that answers them.
//
// Starlark runs synchronously there. This thread stays free to read, so that a long evaluation can learn of a new message.

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { distPath } from "@bk/protocol/installation.ts";
import { Message, StreamMessageReader, StreamMessageWriter } from "vscode-languageserver/node";

const LAST_MESSAGES_MS = 100;

/** `workerData` holds the number of the latest message that was sent. A cancellation has none: it is never dispatched. */
export type NumberedMessage = Message & { readonly number?: number };

/** Returns the exit code. */
export async function serve(): Promise<number> {
  const sent = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const worker = new Worker(distPath("lsp.worker.cjs"), { workerData: sent });
  const writer = new StreamMessageWriter(process.stdout);
  let written: Promise<unknown> = Promise.resolve();
  worker.on("message", (message: Message) => {
    // A failure means that the editor has gone, which also ends the input.
    written = writer.write(message).catch(() => undefined);
  });

  const reader = new StreamMessageReader(process.stdin);
  reader.onError(({ message }) => process.stderr.write(`bk lsp: cannot read a message: ${message}\n`));
  reader.listen((message) => {
    const isNumbered =
      Message.isRequest(message) || (Message.isNotification(message) && message.method !== "$/cancelRequest");
    worker.postMessage({ ...message, number: isNumbered ? Atomics.add(sent, 0, 1) + 1 : undefined });
  });
  // The reader hands over what it still holds within a few turns of the event loop.
  process.stdin.on("end", () =>
    setTimeout(() => worker.postMessage({ jsonrpc: "2.0", method: "exit" }), LAST_MESSAGES_MS),
  );

  const [exitCode] = await once(worker, "exit");
  await written;
  return exitCode;
}
