// What Starlark prints, and warnings about it. Each message is a node that its computation reads, so a stored plan
// lists the messages among its reads, and a daemon that skips the computation can still show them.

import type { Diagnostic } from "@bk/diagnostics";
import type { Family, Node } from "../graph/index.ts";
import type { BuildGraph, Ctx } from "./invocation.ts";

/** A line to print, or a warning. */
export type Message = string | Diagnostic;

interface Showing {
  wasComputed: boolean;
  /** If it was replayed, says whether all that the computation read is still as it was. */
  isUnchanged: ((ctx: Ctx) => boolean) | undefined;
}

export class Messages {
  /** By the JSON of the computation's name, the message's position in it, and the message. */
  readonly family: Family<string, Showing>;
  private readonly counts = new WeakMap<Ctx, number>();

  constructor(graph: BuildGraph) {
    this.family = graph.family({
      name: "message",
      pure: true,
      compute: (): Showing => ({ wasComputed: false, isUnchanged: undefined }),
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
      const wasReplayed = showing.isUnchanged?.(ctx);
      showing.wasComputed = true;
      showing.isUnchanged = undefined;
      if (wasReplayed) return;
    }
    show(ctx, message);
  }

  /** Shows the message of a valid node, unless the user has seen it. */
  replay(ctx: Ctx, node: Node<unknown>, isUnchanged: (ctx: Ctx) => boolean): void {
    const showing = node.unwrap() as Showing;
    if (showing.wasComputed || showing.isUnchanged?.(ctx)) return;
    showing.isUnchanged = isUnchanged;
    show(ctx, JSON.parse(node.key as string)[2]);
  }
}

function show({ session }: Ctx, message: Message): void {
  if (typeof message === "string") session.print(message);
  else session.warn(message);
}
