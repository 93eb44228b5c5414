// A model and the real project that mirrors it, with the check that building one gives what the other says.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { createProject } from "../support/project.js";
import { describeDaemon, request } from "./connection.js";
import { pathOf } from "./hard-reads.js";
import { allTargets, expectedOutput, filesOf, initialState, labelOf } from "./model.js";
import { Random } from "./random.js";

/** One build in so many goes through `bin/bk`, as does each that has to start a daemon. */
const CLIENT_EVERY = 25;
const SHOW_PATHS = "--show-full-json-output";
const OLD_TIME = new Date("2020-01-01");

export class World {
  /** The `process_info` of the running daemon. */
  daemon;
  /** The absolute paths of the outputs that were last checked. */
  outputs = [];
  counts = { builds: 0, throughClient: 0, failing: 0, outputs: 0 };
  /** How long the latest build by request took, in milliseconds. */
  duration = 50;
  #written = {};
  #endpoint;

  /** `options` are those of `createProject`. */
  constructor({ watcher, seed, ...options }) {
    this.random = new Random(seed);
    this.state = initialState(watcher);
    this.project = createProject({}, options);
    this.sync();
  }

  /** Makes the disk agree with the model, in the ways that editors and version control write. */
  sync() {
    const files = structuredClone(filesOf(this.state));
    for (const name of Object.keys(this.#written)) if (!files[name]) this.project.remove(name);
    for (const [name, value] of Object.entries(files)) {
      if (!isDeepStrictEqual(value, this.#written[name]))
        this.#write(this.project.path(name), value, this.#written[name]);
    }
    this.#written = files;
    const beside = dirname(this.project.root);
    Object.assign(this.project.env, {
      MODEL_MACHINE: `${beside}/machine`,
      PATH: `${pathOf(this.state.reads, beside)}:${process.env.PATH}`,
    });
  }

  /** Deletes a directory and writes it again. */
  recreate(directory) {
    this.project.remove(directory);
    for (const name of Object.keys(this.#written)) if (name.startsWith(`${directory}/`)) delete this.#written[name];
    this.sync();
  }

  /** Starts a build of everything. */
  startBuild() {
    const argv = this.#buildArguments(["//..."]);
    if (this.daemon) return request(this.project, this.daemon, argv);
    const { child, finished } = this.project.start(...argv);
    return { finished, hangUp: () => child.kill("SIGINT") };
  }

  /**
   * Builds the targets, or everything, and compares the exit code and every output with the model's. Returns stderr.
   * An `unlisted` build prints no paths, so it goes by way of the tree of packages.
   */
  async check(targets, { unlisted = false, afterBuild } = {}) {
    const argv = this.#buildArguments(targets?.map(labelOf) ?? ["//..."]);
    const { exitCode, stdout, stderr } = await this.#run(unlisted ? argv.filter((word) => word !== SHOW_PATHS) : argv);
    const expected = (targets ?? allTargets(this.state)).map((each) => [
      labelOf(each),
      expectedOutput(this.state, each),
    ]);
    const fails = expected.some(([, value]) => value === undefined);
    assert.equal(exitCode, fails ? 3 : 0, `bk ${argv.join(" ")} exited with ${exitCode}:\n${stderr}`);
    assert.doesNotMatch(stderr, /`[^/].*` changed during the build/, "no source was edited meanwhile");
    this.counts.builds++;
    await afterBuild?.();
    if (fails) {
      this.counts.failing++;
      return stderr;
    }
    const paths = JSON.parse(unlisted ? (await this.#run(["targets", ...argv.slice(1)])).stdout : stdout);
    const actual = Object.entries(paths).map(([label, path]) => [label, readValue(path)]);
    assert.deepEqual(Object.fromEntries(actual), Object.fromEntries(expected));
    this.outputs = Object.values(paths).filter((path) => path.includes("/buck-out/"));
    this.counts.outputs += actual.length;
    return stderr;
  }

  async findDaemon() {
    this.#endpoint ??= (await this.project.json("status")).process_info.endpoint;
    this.daemon = await describeDaemon(this.#endpoint);
  }

  /** Runs a command that stops the daemon. */
  async stop(...argv) {
    await this.project.bk(...argv);
    this.daemon = undefined;
  }

  /** Sends SIGKILL at a random moment of a build, unless that is over by then. Returns whether it cut the build short. */
  async killDuringBuild(longestDelay = this.duration) {
    const { finished } = this.startBuild();
    if (await Promise.race([finished, delay(this.random.fraction() * longestDelay)])) return false;
    process.kill(this.daemon.pid, "SIGKILL");
    this.daemon = undefined;
    return (await finished).exitCode === undefined;
  }

  #buildArguments(patterns) {
    const { argument } = this.state.config;
    return ["build", ...patterns, SHOW_PATHS, ...(argument ? ["-c", `model.flavor=${argument}`] : [])];
  }

  async #run(argv) {
    const start = performance.now();
    if (this.daemon && this.counts.builds % CLIENT_EVERY !== 0) {
      const result = await request(this.project, this.daemon, argv).finished;
      this.duration = performance.now() - start;
      return result;
    }
    this.counts.throughClient++;
    const result = await this.project.run(...argv);
    if (!this.daemon) await this.findDaemon();
    return result;
  }

  #write(path, { text, executable, symlink }, previous) {
    fs.mkdirSync(dirname(path), { recursive: true });
    if (previous?.text && previous.text === text) return fs.chmodSync(path, executable ? 0o755 : 0o644);
    const inPlace = previous?.text && text && this.random.chance(0.7);
    const destination = inPlace ? path : `${this.project.home}/draft`;
    if (symlink) fs.symlinkSync(symlink, destination);
    else {
      fs.writeFileSync(destination, text);
      if (!inPlace || executable !== previous.executable) fs.chmodSync(destination, executable ? 0o755 : 0o644);
      // Texts have few sizes, so this often puts back both the size and the mtime.
      if (this.random.chance(0.7)) fs.utimesSync(destination, OLD_TIME, OLD_TIME);
    }
    if (inPlace) return;
    if (!previous) fs.rmSync(path, { recursive: true, force: true });
    fs.renameSync(destination, path);
  }
}

function readValue(path) {
  const stats = fs.statSync(path);
  if (stats.isFile()) return { text: fs.readFileSync(path, "utf8"), executable: (stats.mode & 0o100) !== 0 };
  return { entries: Object.fromEntries(fs.readdirSync(path).map((name) => [name, readValue(`${path}/${name}`)])) };
}
