// The timeline: a canvas with a row for each worker, which zooms and pans.

import { type Item, type PageData, Track } from "./data.ts";
import { element, formatTime } from "./dom.ts";

const [GUTTER, AXIS_HEIGHT] = [78, 22];
const [MAX_ROW_HEIGHT, MIN_ROW_HEIGHT, PREFERRED_HEIGHT] = [30, 12, 360];
const MIN_SPAN_MS = 0.05;
const MIN_LABELLED_WIDTH = 36;
const MIN_TICK_DISTANCE = 90;
const DRAG_THRESHOLD = 3;

export class Chart {
  readonly canvas = element("canvas", { role: "img", tabindex: "0", "aria-label": "Timeline" });
  /** Other items are dimmed. */
  matches: ReadonlySet<Item> | undefined;
  selected: Item | undefined;
  private readonly rows: Item[][] = [[], []];
  private readonly firstRemote: number;
  private readonly critical: ReadonlySet<number>;
  private readonly rowHeight: number;
  private readonly total: number;
  private from = 0;
  private span: number;
  private isDrawPending = false;

  constructor(
    { items, criticalPath, durationMs }: PageData,
    private readonly onSelect: (item: Item) => void,
    private readonly onRange: (text: string) => void,
  ) {
    this.firstRemote = items.reduce<number>(
      (first, { track, remote }) => (remote ? first : Math.max(first, track + 1)),
      Track.firstWorker,
    );
    for (const item of items) {
      const row = item.remote ? this.firstRemote + item.track - Track.firstWorker : item.track;
      while (this.rows.length <= row) this.rows.push([]);
      this.rows[row].push(item);
    }
    for (const row of this.rows) row.sort((a, b) => a.start - b.start);
    this.critical = new Set(criticalPath);
    this.total = Math.max(durationMs, MIN_SPAN_MS);
    this.span = this.total;
    this.rowHeight = Math.max(
      MIN_ROW_HEIGHT,
      Math.min(MAX_ROW_HEIGHT, Math.floor(PREFERRED_HEIGHT / this.rows.length)),
    );
    this.canvas.style.height = `${AXIS_HEIGHT + this.rows.length * this.rowHeight}px`;
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    this.listen();
  }

  /** `anchor` is the share of the width that stays in place. */
  zoom(factor: number, anchor = 0.5): void {
    const span = Math.min(this.total, Math.max(MIN_SPAN_MS, this.span / factor));
    this.show(this.from + (this.span - span) * anchor, span);
  }

  /** Brings the item into view, and zooms in if it is too thin to see. */
  reveal({ start, end }: Item): void {
    const span = Math.min(this.span, Math.max(MIN_SPAN_MS, (end - start) * 100));
    if (span < this.span || end < this.from || start > this.from + span) this.show((start + end - span) / 2, span);
  }

  redraw(): void {
    if (this.isDrawPending) return;
    this.isDrawPending = true;
    requestAnimationFrame(() => {
      this.isDrawPending = false;
      this.draw();
    });
  }

  private get width(): number {
    return Math.max(1, this.canvas.clientWidth - GUTTER);
  }

  private show(from: number, span: number): void {
    this.span = span;
    this.from = Math.max(0, Math.min(from, this.total - span));
    this.redraw();
  }

  private listen(): void {
    const { canvas } = this;
    let drag: { x: number; from: number; moved: boolean } | undefined;
    const onWheel = (event: WheelEvent): void => {
      event.preventDefault();
      this.show(this.from + (event.deltaX / this.width) * this.span, this.span);
      this.zoom(1.002 ** -(event.deltaY * (event.deltaMode ? 30 : 1)), (event.offsetX - GUTTER) / this.width);
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      drag = { x: event.clientX, from: this.from, moved: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      const item = drag ? undefined : this.itemAt(event);
      canvas.title = item ? `${item.name}\n${formatTime(item.end - item.start)}` : "";
      if (!drag) return;
      drag.moved ||= Math.abs(event.clientX - drag.x) > DRAG_THRESHOLD;
      if (drag.moved) this.show(drag.from - ((event.clientX - drag.x) / this.width) * this.span, this.span);
    });
    canvas.addEventListener("pointerup", (event) => {
      const item = drag?.moved ? undefined : this.itemAt(event);
      drag = undefined;
      if (item) this.onSelect(item);
    });
    canvas.addEventListener("keydown", ({ key }) => {
      if (key === "+" || key === "-") this.zoom(key === "+" ? 2 : 0.5);
      if (key === "ArrowLeft" || key === "ArrowRight") {
        this.show(this.from + this.span * (key === "ArrowLeft" ? -0.2 : 0.2), this.span);
      }
    });
  }

  private itemAt({ offsetX, offsetY }: MouseEvent): Item | undefined {
    const perPixel = this.span / this.width;
    const time = this.from + (offsetX - GUTTER) * perPixel;
    const row = offsetX < GUTTER ? undefined : this.rows[Math.floor((offsetY - AXIS_HEIGHT) / this.rowHeight)];
    const within = (slack: number): Item | undefined =>
      row?.findLast(({ start, end }) => start - slack <= time && time <= end + slack);
    return within(0) ?? within(2 * perPixel);
  }

  private draw(): void {
    const { canvas, rowHeight } = this;
    const pen = canvas.getContext("2d");
    if (!pen) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    const style = getComputedStyle(canvas);
    const colors = new Map<string, string>();
    const color = (name: string): string => {
      if (!colors.has(name)) colors.set(name, style.getPropertyValue(`--${name}`));
      return colors.get(name) ?? "";
    };
    this.drawAxis(pen, color);
    for (const [track, row] of this.rows.entries()) {
      const top = AXIS_HEIGHT + track * rowHeight;
      const worker =
        track >= this.firstRemote
          ? `remote ${track - this.firstRemote + 1}`
          : `worker ${track - Track.firstWorker + 1}`;
      const name = ["bk", "cache"][track] ?? worker;
      pen.fillStyle = color("faint");
      pen.fillText(name, 8, top + rowHeight / 2);
      // What stands out is drawn last, so that its neighbours on the same pixel cannot hide it.
      for (const standsOut of [false, true]) this.drawRow(pen, row, top, standsOut, color);
    }
    this.onRange(`${formatTime(this.from)} to ${formatTime(this.from + this.span)}`);
  }

  private drawAxis(pen: CanvasRenderingContext2D, color: (name: string) => string): void {
    const least = (MIN_TICK_DISTANCE / this.width) * this.span;
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
    const [unit, scale] = this.from + this.span >= 2000 ? ["s", 1000] : ["ms", 1];
    const digits = Math.max(0, -Math.floor(Math.log10(step / scale)));
    for (let tick = Math.ceil(this.from / step); tick * step <= this.from + this.span; tick++) {
      const x = GUTTER + ((tick * step - this.from) / this.span) * this.width;
      pen.fillStyle = color("line");
      pen.fillRect(x, 4, 1, this.canvas.clientHeight);
      pen.fillStyle = color("faint");
      pen.fillText(`${((tick * step) / scale).toFixed(digits)} ${unit}`, x + 4, AXIS_HEIGHT / 2);
    }
  }

  /** At most one bar is drawn for each pixel, however many items there are. */
  private drawRow(
    pen: CanvasRenderingContext2D,
    row: readonly Item[],
    top: number,
    standsOut: boolean,
    color: (name: string) => string,
  ): void {
    const { from, span, width, matches, selected, critical } = this;
    const height = this.rowHeight - 3;
    let drawnUntil = -1;
    for (const item of row) {
      if (item.start > from + span) break;
      const right = GUTTER + Math.min(width, ((item.end - from) / span) * width);
      if (item.end < from || (right <= drawnUntil && item !== selected)) continue;
      const isCritical = critical.has(item.id);
      if (standsOut !== (item === selected || (matches?.has(item) ?? (isCritical || item.state === "failed"))))
        continue;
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
