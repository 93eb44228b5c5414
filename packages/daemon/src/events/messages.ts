// What Starlark prints, and warnings about it. Each message is a node that its computation reads, so a stored plan
// lists the messages among its reads, and a daemon that skips the computation can still show them.

import type { Diagnostic } from "@bk/diagnostics";
import type { Family, Node } from "../graph/index.ts";
import type { BuildGraph, Ctx } from "./invocation.ts";

/** A line to print, or a warning. */
export type Message = string | Diagnostic;

interface Showing {
  wasComputed: boolean;
  /** If it was replayed, a node that is true for as long as the computation would not have run again. */
  replayedWhile: Node<boolean> | undefined;
}

export class Messages {
  /** By the JSON of the computation's name, the message's position in it, and the message. */
  readonly family: Family<string, Showing>;
  private readonly counts = new WeakMap<Ctx, number>();

  constructor(private readonly graph: BuildGraph) {
    this.family = graph.family({
      name: "message",
      pure: true,
      compute: (): Showing => ({ wasComputed: false, replayedWhile: undefined }),
      fingerprint: () => "",
    });
  }

  /** Shows it, unless this very message has been replayed. */
  say(ctx: Ctx, message: Message): void {
    const { computation } = ctx;
    if (computation !== undefined) {
      const position = this.counts.get(ctx) ?? 0;
      this.counts.set(ctx, position + 1);
      const showing = ctx.getSync(this.family.node(JSON.stringify([computation, position, message])));
      const wasReplayed = this.isReplayed(showing);
      showing.wasComputed = true;
      showing.replayedWhile = undefined;
      if (wasReplayed) return;
    }
    show(ctx, message);
  }

  /** Shows the message of a valid node, unless the user has seen it. */
  replay(ctx: Ctx, node: Node<unknown>, holds: Node<boolean>): void {
    const showing = node.unwrap() as Showing;
    if (showing.wasComputed || this.isReplayed(showing)) return;
    showing.replayedWhile = holds;
    show(ctx, JSON.parse(node.key as string)[2]);
  }

  private isReplayed({ replayedWhile }: Showing): boolean {
    const outcome = replayedWhile && this.graph.peek(replayedWhile);
    return outcome?.ok === true && outcome.value;
  }
}

function show({ session }: Ctx, message: Message): void {
  if (typeof message === "string") session.print(message);
  else session.warn(message);
}
