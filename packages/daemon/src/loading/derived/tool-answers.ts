// Runs an ecosystem's own tool, and keeps the answer with what it depends on, so that no later daemon has to ask again.
//
// A kept answer is right on these conditions:
// - The ecosystem reads all that decides the answer. If it left out `.cargo/config.toml`, a new `[patch]` would be missed.
// - The tool saw the files that the graph has. It reads the disk by itself, so a manifest that was saved while it ran, or
//   an older one in the graph of `--affected`, would pair one version's text with the other's answer.

import { execFile } from "node:child_process";
import { hash } from "node:crypto";
import { join } from "node:path";
import { TransientUserError, UserError } from "@bk/diagnostics";
import type { Inputs, ToolResult, ToolRunner } from "@bk/ecosystems/importing.ts";
import type { Ctx } from "../../events/invocation.ts";
import { secrets } from "../../events/secrets.ts";
import type { Digest } from "../../files/digest.ts";
import type { Memory } from "../../files/readers.ts";
import { CancelledError, type Node } from "../../graph/index.ts";
import { withoutRepository } from "../../project/git-cells.ts";
import { type ImportedWorkspace, nameOfImport } from "../../project/imports.ts";
import type { Store } from "../../store/store.ts";
import { graphInputs, type InputSources } from "./inputs.ts";

/** Enough for a few branches, and for other projects, which ask the same questions. */
const KEPT_ANSWERS = 16;
const MAX_RUNS = 3;

type Read = readonly [method: keyof Inputs, args: readonly string[], fingerprint: string];

/** The digests of two blobs: the reads, and the answer. */
type Kept = readonly [reads: Digest, answer: Digest];

export interface ToolSetup extends InputSources {
  readonly store: Pick<Store, "getBytes" | "putBytes"> & { table(name: string): Memory };
  /** Identifies this build of bk, whose ecosystems shape the answers. */
  readonly build: string;
  /** False if the graph's files are not those on disk. */
  readonly canRunTools: boolean;
}

export async function rememberAnswer<Answer>(
  ctx: Ctx,
  setup: ToolSetup,
  workspace: ImportedWorkspace,
  question: string,
  ask: (tools: ToolRunner) => Promise<Answer>,
): Promise<Answer> {
  const { store } = setup;
  const table = store.table("tool-answers-1");
  const row = fingerprintOf([setup.build, nameOfImport(workspace), question]);
  const kept = (): Kept[] => JSON.parse(table.get(row) ?? "[]");
  for (const [reads, answer] of kept()) {
    const bytes = holds(ctx, setup, workspace, store.getBytes(reads)) ? store.getBytes(answer) : undefined;
    if (bytes) return JSON.parse(bytes.toString());
  }
  if (!setup.canRunTools) throw new UserError(`${workspace.ecosystem.title} cannot be asked about these files`);

  const [reads, answer] = (await askUndisturbed(ctx, setup, workspace, ask)).map((part) => JSON.stringify(part));
  if (secrets.isKnownIn(answer)) return JSON.parse(answer);
  const newest: Kept = [store.putBytes(reads), store.putBytes(answer)];
  const others = kept().filter(([digest]) => digest !== newest[0]);
  table.set(row, JSON.stringify([newest, ...others].slice(0, KEPT_ANSWERS)));
  return JSON.parse(answer);
}

/** The caller comes to depend on the reads only if they hold, since the others may be another project's. */
function holds(ctx: Ctx, setup: ToolSetup, { directory }: ImportedWorkspace, stored: Buffer | undefined): boolean {
  const reads: Read[] | undefined = stored && JSON.parse(stored.toString());
  const inputs = graphInputs(ctx, setup, directory);
  const allHold = (): boolean =>
    reads?.every(([method, [first, second], seen]) => fingerprintOf(inputs[method](first, second)) === seen) ?? false;
  try {
    return ctx.unrecorded(allHold) && allHold();
  } catch (error) {
    if (error instanceof UserError) return false;
    throw error;
  }
}

async function askUndisturbed<Answer>(
  ctx: Ctx,
  setup: ToolSetup,
  workspace: ImportedWorkspace,
  ask: (tools: ToolRunner) => Promise<Answer>,
): Promise<[Read[], Answer]> {
  for (let run = 1; ; run++) {
    const startedAt = Date.now();
    const reads = new Map<string, Read>();
    const nodes = new Set<Node<unknown>>();
    const inputs = recording(
      graphInputs(ctx, setup, workspace.directory, (node) => nodes.add(node)),
      reads,
    );
    const { root } = setup.files;
    const answer = await ask({
      ...inputs,
      root,
      run: (argv, env) => {
        inputs.program(argv[0]);
        return runTool(ctx, argv, join(root, workspace.directory), env);
      },
    });
    const touched = await setup.files.touchedSince(nodes, startedAt);
    if (touched.length === 0) return [[...reads.values()], answer];
    if (run < MAX_RUNS) continue;
    throw new TransientUserError(`\`${touched[0]}\` changed while ${workspace.ecosystem.title} was reading it`, {
      remedy: "run the command again",
    });
  }
}

function recording(inputs: Inputs, reads: Map<string, Read>): Inputs {
  const recorded =
    <Args extends string[], Value>(method: keyof Inputs, read: (...args: Args) => Value) =>
    (...args: Args): Value => {
      const value = read(...args);
      const key = `${method}\0${args.join("\0")}`;
      if (!reads.has(key)) reads.set(key, [method, args, fingerprintOf(value)]);
      return value;
    };
  return {
    text: recorded("text", inputs.text),
    isFile: recorded("isFile", inputs.isFile),
    list: recorded("list", inputs.list),
    textsAbove: recorded("textsAbove", inputs.textsAbove),
    setting: recorded("setting", inputs.setting),
    variable: recorded("variable", inputs.variable),
    variables: recorded("variables", inputs.variables),
    program: recorded("program", inputs.program),
  };
}

/** A digest, since a value may be a secret. */
function fingerprintOf(value: unknown): string {
  return hash("sha256", JSON.stringify([value]), "base64url");
}

function runTool(
  { session, signal }: Ctx,
  [program, ...args]: readonly string[],
  cwd: string,
  env: Readonly<Record<string, string>> = {},
): Promise<ToolResult> {
  const data = { command: [program, ...args].join(" ") };
  const span = session.span("AskTool", data);
  const options = { cwd, env: { ...withoutRepository(session.env), PWD: cwd, ...env }, signal, maxBuffer: Infinity };
  return new Promise((done, fail) => {
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      span.end(data);
      if (signal.aborted) fail(new CancelledError());
      else done({ succeeded: !error, stdout, stderr: stderr || (error?.message ?? "") });
    });
    child.stdin?.end();
  });
}
