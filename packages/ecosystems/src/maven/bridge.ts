// Runs the user's own Maven with bk's extension in it, and asks it questions.

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { EnvironmentError, UserError } from "@bk/diagnostics";
import { contextTrusting, readAuthorities } from "@bk/network/authorities.ts";
import { namesAnyProxy } from "@bk/network/proxies.ts";
import type { CommandHost } from "../hooks.ts";
import { compileExtension, findMaven } from "./extension.ts";
import { mavenUserFiles } from "./user-files.ts";

const REPLY_MARK = "@bk ";
const EMPTY_PROJECT = `<project><modelVersion>4.0.0</modelVersion>
<groupId>bk</groupId><artifactId>bridge</artifactId><version>0</version><packaging>pom</packaging></project>`;
/** The run is short, so compiling hot code well would cost more than it saves. */
const JVM_OPTIONS = "-XX:+IgnoreUnrecognizedVMOptions -XX:TieredStopAtLevel=1";
/** Maven's messages quote the URL of a mirror as the settings have it. */
const LOGIN_IN_URL = /(?<=:\/\/)[^\s/"]+@/g;

interface Reply<T> {
  readonly value: T;
  readonly error?: { readonly message: string; readonly file?: string; readonly line?: number };
}

export async function withMaven<T>(client: CommandHost, root: string, body: (maven: Maven) => Promise<T>): Promise<T> {
  const program = findMaven(root);
  const extension = compileExtension(client, program);
  const scratch = fs.mkdtempSync(join(tmpdir(), "bk-maven-"));
  const removeScratch = (): void => fs.rmSync(scratch, { recursive: true, force: true });
  process.on("exit", removeScratch);
  fs.writeFileSync(join(scratch, "pom.xml"), EMPTY_PROJECT);
  fs.writeFileSync(join(scratch, "settings.xml"), "<settings/>");
  // Otherwise Maven would take flags and extensions from a `.mvn` that anyone has put in a folder above.
  fs.mkdirSync(join(scratch, ".mvn"));
  // Java ignores HOME, so the files are named: locking and downloading must read the same ones.
  const { home, settings, security } = mavenUserFiles(process.env, root);
  const args = [
    ...["--batch-mode", "--quiet", "--file", join(scratch, "pom.xml")],
    ...["--settings", settings ?? join(scratch, "settings.xml")],
    ...[`-Duser.home=${home}`, `-Dsettings.security=${security}`, `-Dmaven.ext.class.path=${extension}`],
    "validate",
  ];
  const network = await openNetwork(client, scratch);
  const env = { ...process.env, ...network.env, MAVEN_OPTS: `${JVM_OPTIONS} ${process.env.MAVEN_OPTS ?? ""}` };
  const maven = new Maven(spawn(program, args, { cwd: scratch, env }), root, client);
  try {
    return await body(maven);
  } finally {
    await maven.close();
    network.close();
    removeScratch();
  }
}

function withoutLogins(key: string, value: unknown): unknown {
  const isMessage = ["message", "failure", "pomProblem"].includes(key) && typeof value === "string";
  return isMessage ? value.replace(LOGIN_IN_URL, "") : value;
}

export class Maven {
  private readonly lines: AsyncIterator<string>;
  private readonly exited: Promise<unknown>;
  private log = "";

  constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly root: string,
    readonly client: CommandHost,
  ) {
    this.lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    this.exited = new Promise((resolve) => child.on("close", resolve));
    const note = (text: unknown): void => {
      this.log += text;
    };
    child.on("error", note).stderr.on("data", note);
    // A Maven that has ended is reported with its log.
    child.stdin.on("error", () => {});
  }

  /** One question at a time. The operations are those of `Bridge.java`. */
  async ask<T>(operation: string, ...args: readonly string[]): Promise<T> {
    this.child.stdin.write(`${[operation, ...args].map(encodeURIComponent).join(" ")}\n`);
    for (let line = await this.lines.next(); !line.done; line = await this.lines.next()) {
      if (!line.value.startsWith(REPLY_MARK)) {
        this.log += `${line.value}\n`;
        continue;
      }
      const { value, error }: Reply<T> = JSON.parse(line.value.slice(REPLY_MARK.length), withoutLogins);
      if (!error) return value;
      const [message, ...causes] = error.message.split("\n");
      const { file, line: number = 0 } = error;
      const place = file && number > 0 ? { file: relative(this.root, file), line: number } : undefined;
      throw new UserError(message, { place, detail: causes.join("\n") || undefined });
    }
    await this.exited;
    throw this.explainExit();
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.exited;
  }

  private explainExit(): Error {
    // Maven quotes the text before a mistake in the settings, which may be a password.
    const detail = stripVTControlCharacters(this.log)
      .replace(LOGIN_IN_URL, "")
      .replace(/\(position: .*? @(\d+:\d+)\)/gs, "at $1")
      .trim();
    return /settings/i.test(detail)
      ? new UserError("Maven cannot read its settings", { detail })
      : new EnvironmentError("Maven ended before it answered", { detail, remedy: "bk works with Maven 3.8 and 3.9" });
  }
}

// Passes Maven the environment's proxies and certificate authorities, which Java ignores.

const CONNECT_TIMEOUT_MS = 15_000;

export interface MavenNetwork {
  /** For `Network.java`. */
  readonly env: Readonly<Record<string, string>>;
  close(): void;
}

async function openNetwork(client: CommandHost, scratch: string): Promise<MavenNetwork> {
  const authorities = readAuthorities(process.env, process.cwd(), (message) => client.warn({ message }));
  const file = join(scratch, "authorities.pem");
  // Java does not know OpenSSL's own form, `TRUSTED CERTIFICATE`.
  fs.writeFileSync(file, authorities.filter((text) => text.startsWith("-----BEGIN CERTIFICATE")).join("\n"));
  if (!namesAnyProxy(process.env)) return { env: { BK_AUTHORITIES: file, BK_RELAY: "" }, close: () => {} };
  const { startRelay } = await import("@bk/network/relay.ts");
  const { port, password, close } = await startRelay(process.env, {
    connectTimeoutMs: CONNECT_TIMEOUT_MS,
    // Maven has a limit of its own.
    readTimeoutMs: 0,
    trust: () => contextTrusting(authorities),
  });
  return { env: { BK_AUTHORITIES: file, BK_RELAY: `${port} ${password}` }, close };
}
