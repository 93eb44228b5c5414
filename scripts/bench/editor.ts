// The rows of `bk lsp` in the large graph, beside a warm daemon. Each sample follows an edit, and its answer is checked.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { CompletionList, Location, Position } from "vscode-languageserver";
import { LanguageClient } from "./language-client.ts";
import { BK } from "./scratch-project.ts";
import { type BenchOptions, EMPTY_NODE, printRow, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";
import { Workbench } from "./workbench.ts";

const LARGE_FACTOR = 20;

export async function measureEditor({ targets, jobs, rounds }: BenchOptions): Promise<void> {
  const bench = new Workbench(targets * LARGE_FACTOR, jobs);
  const client = new LanguageClient(BK, bench.root, bench.env);
  try {
    bench.bk("targets", "//...");
    await client.start();
    await measure(bench, client, rounds * SHORT_SAMPLES_PER_ROUND);
  } finally {
    await client.stop();
    bench.dispose();
  }
}

async function measure(bench: Workbench, client: LanguageClient, samples: number): Promise<void> {
  const size = bench.targets.length.toLocaleString("en");
  const file = `${bench.targets[bench.targets.length - 1].folder}/BUCK`;
  const saved = readFileSync(join(bench.root, file), "utf8");
  let asked = 0;
  /** Each is one that the server has not loaded. */
  const otherPackage = (): string => bench.targets[(++asked * 10 * 37) % (bench.targets.length - 10)].folder;
  const row = async (work: string, count: number, sample: () => Promise<boolean>): Promise<void> => {
    const [bk, peer]: number[][] = [[], []];
    while (bk.length < count) {
      const start = performance.now();
      if (!(await sample())) throw new Error(`${work}: the answer is wrong`);
      bk.push((performance.now() - start) / 1000);
      await client.diagnostics(file);
      peer.push(seconds(() => bench.emptyNode()));
    }
    printRow(`${work}, ${size} targets`, EMPTY_NODE, { bk, peer });
  };
  const type = async (line: string): Promise<Position> => {
    await client.type(file, saved + line);
    return { line: saved.split("\n").length - 1, character: line.length };
  };
  const completes = async (line: string, expected: string): Promise<boolean> => {
    const { items } = await client.request<CompletionList>("completion", file, { position: await type(line) });
    return items.some(({ label }) => label === expected);
  };
  const reports = async (line: string, expected: string): Promise<boolean> => {
    await type(line);
    const found = await client.diagnostics(file);
    return found.length === 1 && String(found[0].message).includes(expected);
  };
  const depending = (label: string): string => `union(name = "new", src = "t0.txt", deps = ["${label}`;

  await row("The first diagnostics of a new server", 1, () => reports("onion()", "is not defined"));
  await row("Diagnostics of a missing target in another package", samples, () =>
    reports(`${depending(`//${otherPackage()}:t10`)}"])`, "does not exist"),
  );
  await row("Diagnostics of an unknown attribute", samples, () =>
    reports(`union(name = "n${++asked}", src = "t0.txt", dps = [])`, "has no attribute"),
  );
  await row("Completion of a target in another package", samples, () => {
    const start = `//${otherPackage()}:`;
    return completes(depending(start), `${start}t9`);
  });
  await row("Completion of a package", samples, () => {
    const folder = otherPackage();
    return completes(depending(folder.replace(/^(.*\/).*/, "//$1")), `//${folder}:`);
  });
  await row("Completion of an attribute", samples, () => completes(`union(name = "n${++asked}", `, "deps"));
  const findsReferences = async (): Promise<boolean> => {
    const position = await type(`${depending("//g0/p0:t9")}"])`);
    const params = {
      position: { ...position, character: position.character - 4 },
      context: { includeDeclaration: false },
    };
    return (await client.request<Location[]>("references", file, params)).length > 1;
  };
  await row("The first references to a target, which load every package", 1, findsReferences);
  await row("References to a target again", 3, findsReferences);
}
