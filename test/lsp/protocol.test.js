// What `bk lsp` owes any editor: the lifecycle, an answer to each request, and only the forms that the editor knows.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { ErrorCodes, LSPErrorCodes, StreamMessageReader } from "vscode-languageserver/node";
import { BK, createProject } from "../support/project.js";
import { FILES, LOAD } from "./fixture.js";

const project = createProject(FILES);
const uri = pathToFileURL(project.path("app/BUCK")).href;
const ENDLESS = "[x for a in range(1000000) for x in range(1000000) if False]\n";

/** `send` writes its messages at once, so that the server has them all before it answers the first. */
function startServer(t, ...flags) {
  const child = spawn(BK, ["lsp", ...flags], { cwd: "/", env: project.env, stdio: ["pipe", "pipe", "inherit"] });
  t.after(() => child.kill());
  const closed = once(child, "close");
  const received = [];
  const waiting = new Map();
  new StreamMessageReader(child.stdout).listen((message) => {
    received.push(message);
    waiting.get(message.id)?.(message);
  });
  const frame = (message) => {
    const body = JSON.stringify({ jsonrpc: "2.0", ...message });
    return `Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
  };
  return {
    child,
    received,
    exitCode: closed.then(([code]) => code),
    /** Returns the answers to the requests. */
    send(...messages) {
      child.stdin.write(messages.map(frame).join(""));
      const requests = messages.filter(({ id }) => id !== undefined);
      return Promise.all(requests.map(({ id }) => new Promise((resolve) => waiting.set(id, resolve))));
    },
  };
}

let lastId = 0;
const request = (method, params) => ({ id: ++lastId, method, params });
const initialize = (capabilities = {}) => request("initialize", { processId: null, rootUri: null, capabilities });
const ask = (method, line, character, more) =>
  request(`textDocument/${method}`, { textDocument: { uri }, position: { line, character }, ...more });
const open = (text, at = uri) => ({
  method: "textDocument/didOpen",
  params: { textDocument: { uri: at, version: 1, languageId: "starlark", text } },
});
const change = (version, text) => ({
  method: "textDocument/didChange",
  params: { textDocument: { uri, version }, contentChanges: [{ text }] },
});

test("a plain editor gets plain forms, and an answer to each request from before `initialize` to after `shutdown`", async (t) => {
  const server = startServer(t, "--stdio", `--clientProcessId=${process.pid}`);
  const [early, { result }, hover, completion, outline] = await server.send(
    ask("hover", 0, 0),
    initialize(),
    { method: "$/cancelRequest" },
    ...["file:///a%2Fb/BUCK", "file:///100%/BUCK", "file://host/BUCK", "untitled:1"].map((each) => open("", each)),
    open(`${LOAD}thing(name = "a", )\n`),
    ask("hover", 1, 1),
    ask("completion", 1, 18),
    ask("documentSymbol"),
  );
  assert.equal(early.error.code, ErrorCodes.ServerNotInitialized);
  assert.equal(result.capabilities.renameProvider, true);
  assert.equal(hover.result.contents.kind, "plaintext");
  assert.equal(completion.result.items.find(({ label }) => label === "deps").documentation.kind, "plaintext");
  assert.deepEqual(
    outline.result.map(({ name, location }) => [name, location.uri]),
    [["a", uri]],
  );

  const [last, shutdown, late] = await server.send(ask("definition", 1, 1), request("shutdown"), ask("hover", 1, 1), {
    method: "exit",
  });
  assert.match(last.result.uri, /defs\.bzl$/);
  assert.equal(shutdown.result, null);
  assert.equal(late.error.code, ErrorCodes.InvalidRequest);
  assert.equal(await server.exitCode, 0);
  assert.equal(server.received.at(-1), shutdown);
  assert.ok(!server.received.some(({ method }) => method === "window/logMessage"));
});

test("typing overtakes no answer but an edit, and a request can be cancelled", async (t) => {
  const server = startServer(t);
  const text = `${LOAD}X = 1\n`;
  const [, hover, overtaken] = await server.send(
    initialize({ workspace: { workspaceEdit: { documentChanges: true } } }),
    open(text),
    ask("hover", 0, 35),
    ask("rename", 1, 0, { newName: "Y" }),
    change(2, `\n${text}`),
  );
  assert.match(hover.result.contents.value, /Makes a thing/);
  assert.equal(overtaken.error.code, LSPErrorCodes.ContentModified);
  const [renamed] = await server.send(ask("rename", 1, 35, { newName: "item" }));
  assert.deepEqual(renamed.result.documentChanges.map(({ textDocument }) => textDocument.version).sort(), [
    2,
    null,
    null,
    null,
  ]);

  const slow = ask("codeAction", 0, 0, { range: { start: { line: 0, character: 0 }, end: { line: 0, character: 0 } } });
  const answer = server.send(change(3, ENDLESS), slow);
  await server.send(ask("documentSymbol"));
  server.send({ method: "$/cancelRequest", params: { id: slow.id } });
  assert.equal((await answer)[0].error.code, LSPErrorCodes.RequestCancelled);
  // The answer did not wait until the check of the same file gave up.
  assert.doesNotMatch(JSON.stringify(server.received), /still runs/);
  server.child.stdin.end();
  assert.equal(await server.exitCode, 1);
});
