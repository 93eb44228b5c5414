// The stacks of a profile, in the order and the words of its reports.

import type { CallTree, Frame } from "@bk/starlark";

export interface Stack {
  /** Outermost first. */
  readonly frames: readonly Frame[];
  /** The last of them, and its calls from this stack. */
  readonly frame: Frame;
  readonly tree: CallTree;
  /** Where it begins, in milliseconds, if each caller's callees are laid end to end. */
  readonly start: number;
}

/** Callers come before their callees, and the costliest callee first. */
export function* stacksOf(root: CallTree): Generator<Stack> {
  const pending = calleesOf({ frames: [], tree: root, start: 0 }).reverse();
  for (let stack = pending.pop(); stack; stack = pending.pop()) {
    yield stack;
    for (const callee of calleesOf(stack).reverse()) pending.push(callee);
  }
}

function calleesOf(caller: Omit<Stack, "frame">): Stack[] {
  let end = caller.start;
  return [...caller.tree.callees]
    .sort(([, a], [, b]) => b.milliseconds - a.milliseconds)
    .map(([frame, tree]) => {
      const start = end;
      end += tree.milliseconds;
      return { frames: [...caller.frames, frame], frame, tree, start };
    });
}

export function describeFrame({ name, place }: Frame): string {
  return (place === undefined ? name : `${name} (${place})`).replace(/\p{Cc}/gu, "\ufffd");
}

export function formatTime(milliseconds: number): string {
  return `${milliseconds.toFixed(2)} ms`;
}
