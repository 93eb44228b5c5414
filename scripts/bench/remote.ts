// Builds against a real server that is 50 ms away: one that its cache answers in full, and one that it executes.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UNSUPPORTED } from "../remote/install.ts";
import { type SlowLink, startSlowLink } from "../remote/latency.ts";
import { Server } from "../remote/server.ts";
import { within } from "./scratch-project.ts";
import { type BenchOptions, median, printRow, seconds } from "./table.ts";
import { Workbench } from "./workbench.ts";

const ROUND_TRIP_MS = 50;
/** The server runs on this machine, and starts a sandbox for each action. */
const MAX_EXECUTED_TARGETS = 1000;

interface Build {
  readonly seconds: number;
  /** Of all the daemon's threads, since it started. */
  readonly cpuSeconds: number;
  readonly outputs: readonly string[];
}

export function measureRemoteCache(settings: BenchOptions): Promise<void> {
  return withServer((server, link) => {
    const first = build(settings, ["--remote-cache", server.url]);
    const builds = Array.from({ length: settings.rounds }, () => build(settings, ["--remote-cache", link.url], first));
    report("from the remote cache", builds, link);
  });
}

export function measureRemoteExecution(asked: BenchOptions): Promise<void> {
  const settings = { ...asked, targets: Math.min(asked.targets, MAX_EXECUTED_TARGETS) };
  return withServer((_, link) => {
    // Once, since the server would answer a second round from its cache.
    report("run remotely", [build(settings, ["--remote-executor", link.url], build(settings, []))], link);
  });
}

async function withServer(measure: (server: Server, link: SlowLink) => void): Promise<void> {
  if (UNSUPPORTED) return console.log(`| Remote builds | ${UNSUPPORTED} | | |`);
  const server = await Server.start();
  const link = await startSlowLink(server.port, ROUND_TRIP_MS);
  try {
    measure(server, link);
  } finally {
    await link.stop();
    await server.kill();
  }
}

/** In a new checkout with an empty cache. Given a `local` build, it must equal that without running a command here. */
function build({ targets, jobs }: BenchOptions, flags: readonly string[], local?: Build): Build {
  return within(new Workbench(targets, jobs), (checkout) => {
    let paths: string[] = [];
    const time = seconds(() => {
      paths = Object.values(JSON.parse(checkout.build(...flags, "--show-json-output")));
    });
    const { snapshot } = JSON.parse(checkout.bk("status", "--snapshot"));
    const outputs = paths.sort().map((path) => readFileSync(join(checkout.root, path), "utf8"));
    if (local) checkout.expectActions(0);
    if (local && outputs.join() !== local.outputs.join()) throw new Error("the server gave other outputs");
    return { seconds: time, cpuSeconds: (snapshot.buck2_user_cpu_us + snapshot.buck2_system_cpu_us) / 1e6, outputs };
  });
}

function report(how: string, builds: readonly Build[], link: SlowLink): void {
  const actions = builds[0].outputs.length;
  const [up, down] = Array.from(link.traffic, (bytes) => Math.round(Number(bytes) / builds.length / actions));
  const cpuMs = (median(builds.map(({ cpuSeconds }) => cpuSeconds)) * 1000) / actions;
  const work = `${actions} actions ${how}; for each, ${cpuMs.toFixed(1)} ms of CPU, ${up} B up and ${down} B down`;
  const samples = { bk: builds.map((each) => each.seconds), peer: [(actions * ROUND_TRIP_MS) / 1000] };
  printRow(work, `a round trip of ${ROUND_TRIP_MS} ms for each`, samples);
}
