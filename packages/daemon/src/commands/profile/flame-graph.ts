// Draws a profile as one SVG file, with callers above their callees. Its script is the client's `flame.page.ts`.

import { readFileSync } from "node:fs";
import { tag, writeXml } from "@bk/formats/xml.ts";
import { distPath } from "@bk/protocol/installation.ts";
import { type CallTree, type Frame, hashString } from "@bk/starlark";

const ROW_HEIGHT = 20;
const HEADING_HEIGHT = 52;
/** Of the whole. It bounds the size of the picture; the folded stacks have everything. */
const MIN_SHARE = 1 / 10_000;
const HINT =
  "Callers are above their callees, and width is time. Builtins are blue. Point at a bar for its figures, and click to zoom.";

const STYLE = `
:root { background: #fff; font: 12px system-ui, sans-serif; fill: #1b1b1b }
.heading { font-size: 15px; font-weight: 600 }
.hint { fill: #555 }
.bar { cursor: pointer }
.bar rect { stroke: #fff }
.bar:hover rect { filter: brightness(0.9) }
`;

export function flameGraph(root: CallTree, heading: string): string {
  const parts = [
    tag("title", {}, heading),
    tag("style", {}, STYLE),
    tag("text", { class: "heading", x: 4, y: 20 }, heading),
    tag("text", { class: "hint", x: 4, y: 40 }, HINT),
  ];

  const percent = (milliseconds: number): number => (root.milliseconds ? (100 * milliseconds) / root.milliseconds : 0);
  let rows = 0;
  // An inner `svg` cuts off its text, however wide the window is.
  const drawBar = (row: number, start: number, tree: CallTree, label: string, fill: string, tip: string): void => {
    const [x, width] = [start, tree.milliseconds].map((time) => `${percent(time).toFixed(6)}%`);
    const bar = [
      tag("title", {}, tip),
      tag("rect", { width: "100%", height: "100%", fill }),
      tag("text", { x: 4, y: 14 }, label),
    ];
    parts.push(tag("svg", { class: "bar", x, width, y: HEADING_HEIGHT + row * ROW_HEIGHT, height: ROW_HEIGHT }, bar));
    rows = Math.max(rows, row + 1);
  };
  drawBar(0, 0, root, `Total: ${formatTime(root.milliseconds)}`, "#ddd", "Click to see everything");
  for (const { frames, frame, tree, start } of stacksOf(root)) {
    if (tree.milliseconds < root.milliseconds * MIN_SHARE) continue;
    const time = `${formatTime(tree.milliseconds)}, ${percent(tree.milliseconds).toFixed(1)}% of the total`;
    const tip = [describeFrame(frame), time, `Own time: ${formatTime(tree.ownMilliseconds)}`, `Calls: ${tree.calls}`];
    drawBar(frames.length, start, tree, describeFrame(frame), colorOf(frame), tip.join("\n"));
  }

  parts.push(tag("script", {}, readFileSync(distPath("flame.page.js"), "utf8")));
  const height = HEADING_HEIGHT + rows * ROW_HEIGHT;
  return writeXml(tag("svg", { xmlns: "http://www.w3.org/2000/svg", width: "100%", height }, parts));
}

/** From red to yellow, and the same for all the functions of a file. */
function colorOf({ place }: Frame): string {
  if (place === undefined) return "hsl(208, 60%, 80%)";
  return `hsl(${8 + ((hashString(place.replace(/:\d+$/, "")) >>> 0) % 47)}, 90%, 72%)`;
}

// The stacks of a profile, in the order and the words of its reports.

interface Stack {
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
