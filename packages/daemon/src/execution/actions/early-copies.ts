// `early_copy`: takes a file from a command that is still running, as rustc writes metadata long before it has made code.
//
// Such a copy has not waited for the command, so it lacks the edge that would tell it of a change. It is right only
// while the files keep their version, and is therefore made again, in the usual way, when the graph is next idle.

import { readFileSync, rmSync } from "node:fs";
import type { BuildArtifact } from "../../analysis/artifact.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Node } from "../../graph/index.ts";

const POLL_MS = 20;

export class EarlyCopies {
  /** The copies that have not waited. */
  readonly provisional = new Set<Node<unknown>>();
  /** Each is taken early only once. Otherwise a command that nothing else needs would start and stop in every build. */
  private readonly taken = new WeakSet<BuildArtifact>();
  private readonly waiting = new Map<BuildArtifact, (bytes: Buffer) => void>();

  constructor(private readonly graph: BuildGraph) {}

  /** Nothing if `producer`, the node of the artifact's action, ends first. It goes on only if another node needs it. */
  async take(ctx: Ctx, source: BuildArtifact, producer: Node<unknown>): Promise<Buffer | undefined> {
    if (this.graph.peek(producer) || this.waiting.has(source) || this.taken.has(source)) return undefined;
    const leaving = new AbortController();
    const written = new Promise<Buffer>((resolve) => this.waiting.set(source, resolve));
    const ended = this.graph
      .read(ctx.session, AbortSignal.any([ctx.signal, leaving.signal]), (apart) => apart.get(producer))
      .then(
        () => undefined,
        () => undefined,
      );
    try {
      const bytes = await Promise.race([written, ended]);
      if (bytes) this.taken.add(source);
      return bytes;
    } finally {
      this.waiting.delete(source);
      leaving.abort();
    }
  }

  /** Call it while holding the locks of the outputs, whose absolute paths `pathOf` gives. */
  async during<Result>(
    outputs: readonly BuildArtifact[],
    pathOf: (index: number) => string,
    run: () => Promise<Result>,
  ): Promise<Result> {
    const wanted = outputs.flatMap((output, index) =>
      this.waiting.has(output) ? { output, path: pathOf(index) } : [],
    );
    if (wanted.length === 0) return run();
    for (const { path } of wanted) rmSync(path, { force: true, recursive: true });
    const timer = setInterval(() => {
      for (const { output, path } of wanted) {
        try {
          this.waiting.get(output)?.(readFileSync(path));
        } catch {
          // Not there yet. If it never comes, the command's end says so.
        }
      }
    }, POLL_MS);
    return run().finally(() => clearInterval(timer));
  }
}
