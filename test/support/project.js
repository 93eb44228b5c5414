// A temporary project, and the real bk to run in it. Everything is removed, and every daemon stopped, after the file's tests.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { whatRan } from "./log.js";

export { needs } from "./toolchains.js";

export const REPOSITORY = join(import.meta.dirname, "..", "..");
export const BK = join(REPOSITORY, "bin", "bk");
const DEFAULT_CONFIG = "[cells]\n  root = .\n";
const COMMAND_TIMEOUT_MS = 300_000;
const STOP_TIMEOUT_MS = 5000;

// `npm test` has bundled. A file that is run by itself, with `node --import=tsx`, has to.
if (!process.env.BK_TEST_SHARED) await (await import("../../scripts/bundle.ts")).bundle();

const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "bk-test-")));
// A socket's path must be short, and the temporary directory's may not be.
const runtimeDirectory = fs.mkdtempSync("/tmp/bk-run-");
process.on("exit", cleanUp);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** A new, empty directory that is removed after the tests. */
export function temporaryDirectory() {
  return fs.mkdtempSync(join(scratch, "d-"));
}

/** A directory that all files of this run of `npm test` share, and that is removed after the last. */
export function sharedDirectory() {
  return process.env.BK_TEST_SHARED ?? scratch;
}

/**
 * `files` is as for `Project.write`; a `.buckconfig` with a root cell is added unless they have one.
 * `options.from` is a directory to copy first, `options.env` more variables, and `options.cacheDir` the cache of
 * another project to share. `options.bk` is another installation's `bin/bk`.
 */
export function createProject(files = {}, options = {}) {
  return new Project(files, options);
}

class Project {
  constructor(files, { from, env = {}, cacheDir, name = "project", bk = BK }) {
    this.program = bk;
    const base = temporaryDirectory();
    this.root = join(base, name);
    this.home = join(base, "home");
    this.cacheDir = cacheDir ?? join(base, "cache");
    const { RUSTUP_HOME = join(process.env.HOME ?? "", ".rustup") } = process.env;
    const inherited = Object.entries(process.env).filter(
      ([key]) => !/^(BK_|BUCK|GITHUB_|OTEL_|NODE_|XDG_|NO_COLOR)/.test(key),
    );
    this.env = {
      ...Object.fromEntries(inherited),
      RUSTUP_HOME,
      HOME: this.home,
      BK_CACHE_DIR: this.cacheDir,
      BK_RUNTIME_DIR: runtimeDirectory,
      ...env,
    };
    for (const directory of [this.root, this.home]) fs.mkdirSync(directory, { recursive: true });
    if (from) fs.cpSync(from, this.root, { recursive: true, filter: (path) => !path.endsWith("/buck-out") });
    this.write({ ".buckroot": "", ...(this.exists(".buckconfig") ? {} : { ".buckconfig": DEFAULT_CONFIG }), ...files });
  }

  path(...parts) {
    return join(this.root, ...parts);
  }

  /** Maps paths to text or bytes, `{ executable: text }`, `{ symlink: target }`, or `null` to remove. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      const path = this.path(name);
      if (content === null || content.symlink) this.remove(name);
      if (content === null) continue;
      fs.mkdirSync(dirname(path), { recursive: true });
      if (content.symlink) fs.symlinkSync(content.symlink, path);
      else fs.writeFileSync(path, content.executable ?? content);
      if (content.executable) fs.chmodSync(path, 0o755);
    }
  }

  /** Replaces text that must be in the file. */
  edit(name, before, after) {
    const text = this.read(name);
    assert.ok(text.includes(before), `${name} does not contain ${before}`);
    this.write({ [name]: text.replace(before, () => after) });
  }

  read(name) {
    return fs.readFileSync(name.startsWith("/") ? name : this.path(name), "utf8");
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }

  /**
   * Starts bk. The last argument may be `{ cwd, env, input }`; `null` leaves stdin open. Returns the `child` process, `finished`, a promise of
   * `{ stdout, stderr, exitCode, signal }`, and `untilStderr(pattern)`.
   */
  start(...args) {
    const { cwd = "", env = {}, input = "" } = typeof args.at(-1) === "object" ? args.pop() : {};
    const child = spawn(process.execPath, [this.program, ...args], {
      cwd: this.path(cwd),
      env: { ...this.env, ...env },
      timeout: COMMAND_TIMEOUT_MS,
    });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    child.stdin.on("error", () => {});
    if (input !== null) child.stdin.end(input);
    const finished = once(child, "close").then(([exitCode, signal]) => ({ ...output, exitCode, signal }));
    const untilStderr = async (pattern) => {
      while (!pattern.test(output.stderr)) {
        const ended = await Promise.race([once(child.stderr, "data").then(() => false), finished]);
        if (ended) assert.match(output.stderr, pattern);
      }
    };
    return { child, finished, untilStderr };
  }

  /** Runs bk, whatever its exit code. */
  run(...args) {
    return this.start(...args).finished;
  }

  /** Runs bk, which must succeed. */
  bk(...args) {
    return this.#expect(0, args);
  }

  /** Runs bk, which must report a user's error. */
  fails(...args) {
    return this.#expect(3, args);
  }

  /** Runs bk, which must succeed, and parses its stdout. */
  async json(...args) {
    return JSON.parse((await this.bk(...args)).stdout);
  }

  /** Builds one target and returns the absolute path of its default output. */
  async output(target, ...args) {
    return (await this.bk("build", target, "--show-full-simple-output", ...args)).stdout.replace(/\n$/, "");
  }

  /** The parsed lines of the latest command's event log. */
  async log(...args) {
    const { stdout } = await this.bk("log", "show", ...args);
    return stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
  }

  /** What the latest command did: see `whatRan`. */
  async ran(...args) {
    return whatRan(await this.log(...args));
  }

  async daemonPid(...args) {
    return (await this.json("status", ...args)).process_info.pid;
  }

  async #expect(exitCode, args) {
    const result = await this.run(...args);
    const words = args.filter((word) => typeof word === "string").join(" ");
    assert.equal(
      result.exitCode,
      exitCode,
      `bk ${words} exited with ${result.exitCode ?? result.signal}:\n${result.stderr}`,
    );
    return result;
  }
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function cleanUp() {
  const run = (args, cwd) =>
    spawnSync(process.execPath, [BK, ...args], { cwd, env: { BK_RUNTIME_DIR: runtimeDirectory }, encoding: "utf8" });
  const pids = JSON.parse(run(["status", "--all"], scratch).stdout || "[]").map(({ process_info }) => process_info.pid);
  for (const pid of pids) process.kill(pid, "SIGTERM");
  // A daemon writes to its cache as it stops.
  const deadline = Date.now() + STOP_TIMEOUT_MS;
  while (pids.some(isRunning) && Date.now() < deadline) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  // A daemon that did not answer leaves by itself once its project is gone.
  spawnSync("chmod", ["-R", "u+rwX", scratch]);
  for (const path of [scratch, runtimeDirectory]) fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}
