// The daemon's entry point: starts the socket thread, runs the bundle of `main.ts`, and keeps V8's compiled form of that.

import { accessSync, constants, existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { cachedDataVersionTag, setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { MessageChannel, Worker } from "node:worker_threads";
import { distPath } from "@bk/protocol/installation.ts";

/** The bundle is ASCII, which is quickest to read as Latin-1. */
function compile(filename: string): Script {
  const text = readFileSync(filename, "latin1");
  const source = `(function (require, __dirname, __filename, socketThread) {${text}\n})`;
  // V8 compares only the length of the source, so the name has the digest on the bundle's first line.
  const cachePath = distPath(`server-${text.slice("// ".length, text.indexOf("\n"))}-${cachedDataVersionTag()}.cache`);
  if (existsSync(cachePath)) return new Script(source, { filename, cachedData: readFileSync(cachePath) });
  try {
    accessSync(distPath(""), constants.W_OK);
    const script = compileEveryFunction(source, filename);
    writeFileSync(`${cachePath}.${process.pid}`, script.createCachedData());
    renameSync(`${cachePath}.${process.pid}`, cachePath);
    return script;
  } catch {
    // A read-only installation only starts a little slower.
    return new Script(source, { filename });
  }
}

/**
 * V8 would otherwise leave out each function that has not run yet. The flag is set only while the cache is made, and
 * saves 8% of an analysis of dtolnay/cxx after a restart.
 */
function compileEveryFunction(source: string, filename: string): Script {
  setFlagsFromString("--no-lazy");
  try {
    return new Script(source, { filename });
  } finally {
    setFlagsFromString("--lazy");
  }
}

// First of all, so that the thread loads while this one does. It prints nothing, so it needs no streams.
const { port1, port2 } = new MessageChannel();
const worker = new Worker(distPath("socket.worker.cjs"), {
  workerData: port2,
  transferList: [port2],
  stdout: true,
  stderr: true,
});
const bundle = distPath("server.cjs");
compile(bundle).runInThisContext()(require, __dirname, bundle, { worker, port: port1 });
