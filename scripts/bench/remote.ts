// A build that a distant remote cache answers in full, beside one round trip for each of its actions.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UNSUPPORTED } from "../remote/install.ts";
import { startSlowLink } from "../remote/latency.ts";
import { Server } from "../remote/server.ts";
import { type ScratchProject, within } from "./scratch-project.ts";
import { printRow, type Settings, seconds } from "./table.ts";
import { Workbench } from "./workbench.ts";

const ROUND_TRIP_MS = 50;

export async function measureRemoteCache({ targets, jobs, rounds }: Settings): Promise<void> {
  if (UNSUPPORTED) return console.log(`| Remote cache | ${UNSUPPORTED} | | |`);
  const server = await Server.start();
  const link = await startSlowLink(server.port, ROUND_TRIP_MS);
  try {
    const expected = within(new Workbench(targets, jobs), (first) =>
      outputsOf(first, first.build("--remote-cache", server.url, "--show-json-output")),
    );
    const samples = Array.from({ length: rounds }, () =>
      within(new Workbench(targets, jobs), (second) => {
        let listed = "";
        const time = seconds(() => {
          listed = second.build("--remote-cache", link.url, "--show-json-output");
        });
        second.expectActions(0);
        if (outputsOf(second, listed).join() !== expected.join())
          throw new Error("the remote cache gave other outputs");
        return time;
      }),
    );
    const [sent, received] = Array.from(link.traffic, (bytes) => Math.round(Number(bytes) / rounds / expected.length));
    const work = `All from a remote cache ${ROUND_TRIP_MS} ms away (${sent} B up and ${received} B down an action)`;
    printRow(work, "one round trip an action", { bk: samples, peer: [(expected.length * ROUND_TRIP_MS) / 1000] });
  } finally {
    await link.stop();
    await server.kill();
  }
}

function outputsOf({ root }: ScratchProject, listed: string): string[] {
  const paths: string[] = Object.values(JSON.parse(listed));
  return paths.sort().map((path) => readFileSync(join(root, path), "utf8"));
}
