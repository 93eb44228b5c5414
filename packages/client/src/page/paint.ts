// Draws the part of the timeline that is in view.

import { type Item, Track } from "./data.ts";

export const [GUTTER, AXIS_HEIGHT] = [78, 22];
const MIN_LABELLED_WIDTH = 36;
const MIN_TICK_DISTANCE = 90;

interface Scene {
  /** Each is sorted by the items' starts. */
  readonly rows: readonly (readonly Item[])[];
  /** The first row of a remote worker. */
  readonly firstRemote: number;
  readonly rowHeight: number;
  /** The `span` milliseconds after `from` fill `width` pixels. */
  readonly from: number;
  readonly span: number;
  readonly width: number;
  readonly critical: ReadonlySet<number>;
  readonly matches: ReadonlySet<Item> | undefined;
  readonly selected: Item | undefined;
}

/** The items of one row that stand out, or those that do not. */
interface Pass {
  readonly row: readonly Item[];
  readonly top: number;
  readonly standsOut: boolean;
}

type Palette = (name: string) => string;

export function paint(canvas: HTMLCanvasElement, scene: Scene): void {
  const { rows, rowHeight, firstRemote } = scene;
  const pen = canvas.getContext("2d");
  if (!pen) return;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const style = getComputedStyle(canvas);
  const colors = new Map<string, string>();
  const color: Palette = (name) => {
    if (!colors.has(name)) colors.set(name, style.getPropertyValue(`--${name}`));
    return colors.get(name) ?? "";
  };
  drawAxis(pen, scene, color);
  for (const [track, row] of rows.entries()) {
    const top = AXIS_HEIGHT + track * rowHeight;
    const worker =
      track >= firstRemote ? `remote ${track - firstRemote + 1}` : `worker ${track - Track.firstWorker + 1}`;
    const name = ["bk", "cache"][track] ?? worker;
    pen.fillStyle = color("faint");
    pen.fillText(name, 8, top + rowHeight / 2);
    // What stands out is drawn last, so that its neighbours on the same pixel cannot hide it.
    for (const standsOut of [false, true]) drawRow(pen, scene, { row, top, standsOut }, color);
  }
}

function drawAxis(pen: CanvasRenderingContext2D, { from, span, width }: Scene, color: Palette): void {
  const least = (MIN_TICK_DISTANCE / width) * span;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const [unit, scale] = from + span >= 2000 ? ["s", 1000] : ["ms", 1];
  const digits = Math.max(0, -Math.floor(Math.log10(step / scale)));
  for (let tick = Math.ceil(from / step); tick * step <= from + span; tick++) {
    const x = GUTTER + ((tick * step - from) / span) * width;
    pen.fillStyle = color("line");
    pen.fillRect(x, 4, 1, pen.canvas.clientHeight);
    pen.fillStyle = color("faint");
    pen.fillText(`${((tick * step) / scale).toFixed(digits)} ${unit}`, x + 4, AXIS_HEIGHT / 2);
  }
}

/** At most one bar is drawn for each pixel, however many items there are. */
function drawRow(pen: CanvasRenderingContext2D, scene: Scene, { row, top, standsOut }: Pass, color: Palette): void {
  const { from, span, width, matches, selected, critical, rowHeight } = scene;
  const height = rowHeight - 3;
  let drawnUntil = -1;
  for (const item of row) {
    if (item.start > from + span) break;
    const right = GUTTER + Math.min(width, ((item.end - from) / span) * width);
    if (item.end < from || (right <= drawnUntil && item !== selected)) continue;
    const isCritical = critical.has(item.id);
    const isNotable = matches?.has(item) ?? (isCritical || item.state === "failed");
    if (standsOut !== (isNotable || item === selected)) continue;
    const left = GUTTER + Math.max(0, ((item.start - from) / span) * width);
    const length = Math.max(1, right - left - 1);
    drawnUntil = Math.max(drawnUntil, left + length);
    pen.globalAlpha = matches && !standsOut ? 0.2 : 1;
    pen.fillStyle = color(isCritical && item.state !== "failed" ? "critical" : colorName(item));
    pen.fillRect(left, top + 1, length, height);
    pen.strokeStyle = color("text");
    pen.lineWidth = 2;
    if (item === selected) pen.strokeRect(left, top + 1, length, height);
    if (length < MIN_LABELLED_WIDTH) continue;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, length - 3, height);
    pen.clip();
    pen.fillStyle = color("label");
    pen.fillText(labelOf(item, length), left + 4, top + 1 + height / 2);
    pen.restore();
  }
  pen.globalAlpha = 1;
}

export function colorName({ kind, state }: Item): string {
  if (state === "cancelled" || state === "unfinished") return "files";
  return state === "ran" ? kind : state;
}

/** In a short bar, the file says more than the target. */
function labelOf({ name, kind }: Item, length: number): string {
  if (kind !== "action" || name.length * 6 < length) return name;
  return /([^ (/]+)\)$/.exec(name)?.[1] ?? name;
}
