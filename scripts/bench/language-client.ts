// A small editor: it starts `bk lsp` and speaks the protocol to it. The benchmark and the tests share it.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  type ClientCapabilities,
  createMessageConnection,
  type Diagnostic,
  type MessageConnection,
  type PublishDiagnosticsParams,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-languageserver/node";

const CAPABILITIES: ClientCapabilities = {
  textDocument: {
    completion: { completionItem: { documentationFormat: ["markdown"] }, completionItemKind: { valueSet: [] } },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true, symbolKind: { valueSet: [] } },
    hover: { contentFormat: ["markdown"] },
  },
};

/** Files are named by their paths in the project. */
export class LanguageClient {
  readonly connection: MessageConnection;
  /** What the server has logged, which it does only for its own bugs. */
  readonly logged: string[] = [];
  private readonly server: ChildProcess;
  private readonly versions = new Map<string, number>();
  private readonly published = new Map<string, PublishDiagnosticsParams>();
  private readonly listeners = new Set<() => void>();

  constructor(
    bk: string,
    private readonly root: string,
    env: NodeJS.ProcessEnv,
  ) {
    const server = spawn(bk, ["lsp"], { cwd: root, env, stdio: ["pipe", "pipe", "inherit"] });
    this.server = server;
    this.connection = createMessageConnection(
      new StreamMessageReader(server.stdout),
      new StreamMessageWriter(server.stdin),
    );
    this.connection.onNotification("textDocument/publishDiagnostics", (params: PublishDiagnosticsParams) => {
      this.published.set(params.uri, params);
      for (const listener of this.listeners) listener();
    });
    this.connection.onNotification(
      "window/logMessage",
      ({ message }: { message: string }) => void this.logged.push(message),
    );
    this.connection.listen();
  }

  async start(): Promise<void> {
    await this.connection.sendRequest("initialize", {
      processId: null,
      rootUri: this.uri(""),
      capabilities: CAPABILITIES,
    });
    await this.connection.sendNotification("initialized", {});
  }

  uri(file: string): string {
    return pathToFileURL(join(this.root, file)).href;
  }

  /** Opens the file if it is not open. */
  async type(file: string, text: string): Promise<void> {
    const uri = this.uri(file);
    const version = (this.versions.get(uri) ?? 0) + 1;
    this.versions.set(uri, version);
    await (version === 1
      ? this.connection.sendNotification("textDocument/didOpen", {
          textDocument: { uri, version, languageId: "starlark", text },
        })
      : this.connection.sendNotification("textDocument/didChange", {
          textDocument: { uri, version },
          contentChanges: [{ text }],
        }));
  }

  async closeAll(): Promise<void> {
    for (const uri of this.versions.keys())
      await this.connection.sendNotification("textDocument/didClose", { textDocument: { uri } });
    this.versions.clear();
    // Whatever was published for the closed files comes before this answer.
    await this.request("documentSymbol", "");
    this.published.clear();
  }

  /** Waits for those of the latest text, and until they are as `wanted`. */
  diagnostics(file: string, wanted: (found: Diagnostic[]) => boolean = () => true): Promise<Diagnostic[]> {
    const uri = this.uri(file);
    return new Promise((resolve) => {
      const look = (): void => {
        const latest = this.published.get(uri);
        if (!latest || latest.version !== this.versions.get(uri) || !wanted(latest.diagnostics)) return;
        this.listeners.delete(look);
        resolve(latest.diagnostics);
      };
      this.listeners.add(look);
      look();
    });
  }

  request<Result>(method: string, file: string, params: object = {}): Promise<Result> {
    return this.connection.sendRequest(`textDocument/${method}`, { textDocument: { uri: this.uri(file) }, ...params });
  }

  /** Returns the server's exit code. */
  async stop(): Promise<number> {
    const exited = once(this.server, "exit");
    await this.connection.sendRequest("shutdown");
    await this.connection.sendNotification("exit");
    const [exitCode] = await exited;
    this.connection.dispose();
    return exitCode;
  }
}
