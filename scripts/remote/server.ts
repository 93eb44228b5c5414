// Runs `buildbox-casd` on loopback, for tests and benchmarks. It executes actions in a sandbox with this machine's tools.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { digestHash, digestOf } from "../../packages/daemon/src/files/digest.ts";
import { installServer } from "./install.ts";

const LOOPBACK = "127.0.0.1";
/** An action's inputs lie at `/`, so these hide the project's folders of the same names. */
const TOOL_DIRECTORIES = ["/usr", "/bin", "/lib/x86_64-linux-gnu", "/lib64", "/etc"];
const POLL_MS = 20;

export class Server {
  private readonly directory = mkdtempSync(join(tmpdir(), "bk-casd-"));
  private process: ChildProcess | undefined;

  private constructor(
    readonly port: number,
    private readonly shared: readonly string[],
  ) {
    process.on("exit", () => this.dispose());
    // It is in a process group of its own, which these would not reach.
    for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
  }

  /** Actions also see the directories in `shared`, under the same paths. */
  static async start(shared: readonly string[] = []): Promise<Server> {
    const server = new Server(await freePort(), shared);
    await server.restart();
    return server;
  }

  get url(): string {
    return `grpc://${LOOPBACK}:${this.port}`;
  }

  /** On the same port, and with what it had stored. */
  async restart(): Promise<void> {
    await this.kill();
    const programs = installServer();
    const mounts = [...TOOL_DIRECTORIES.filter(existsSync), ...this.shared];
    const args = [
      `--bind=${LOOPBACK}:${this.port}`,
      `--buildbox-run=${join(programs, "buildbox-run")}`,
      ...mounts.map((path) => `--runner-arg=--bind-mount=${path}:${path}`),
      "--reserved=0",
      join(this.directory, "store"),
    ];
    const logPath = join(this.directory, "log");
    const log = openSync(logPath, "a");
    const child = spawn(join(programs, "buildbox-casd"), args, { stdio: ["ignore", log, log], detached: true });
    closeSync(log);
    child.unref();
    this.process = child;
    while (!(await accepts(this.port))) {
      if (child.exitCode !== null || child.signalCode) throw new Error(`the server stopped:\n${readFileSync(logPath)}`);
      await sleep(POLL_MS);
    }
  }

  /** Without warning, and with the actions that it runs. */
  async kill(): Promise<void> {
    const child = this.signalKill();
    child?.ref();
    if (child) await once(child, "exit");
  }

  /** It keeps its sockets open, and answers nothing. */
  freeze(): void {
    this.process?.kill("SIGSTOP");
  }

  holds(content: string | Uint8Array): boolean {
    return existsSync(this.blobPath(content));
  }

  evict(content: string | Uint8Array): void {
    rmSync(this.blobPath(content));
  }

  /** Flips the bits of the blob's last byte. */
  corrupt(content: string | Uint8Array): void {
    const bytes = readFileSync(this.blobPath(content));
    bytes[bytes.length - 1] ^= 0xff;
    this.evict(content);
    writeFileSync(this.blobPath(content), bytes);
  }

  private blobPath(content: string | Uint8Array): string {
    const hash = digestHash(digestOf(content));
    return join(this.directory, "store", "cas", "objects", hash.slice(0, 2), hash.slice(2));
  }

  private signalKill(): ChildProcess | undefined {
    const child = this.process;
    this.process = undefined;
    if (child?.pid === undefined || child.exitCode !== null || child.signalCode) return undefined;
    process.kill(-child.pid, "SIGKILL");
    return child;
  }

  private dispose(): void {
    this.signalKill();
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, LOOPBACK);
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}

async function accepts(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  const isOpen = await once(socket, "connect").then(Boolean, () => false);
  socket.destroy();
  return isOpen;
}
