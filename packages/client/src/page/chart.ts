// The timeline: a canvas with a row for each worker, which zooms and pans.

import { type Item, type PageData, Track } from "./data.ts";
import { element, formatTime } from "./dom.ts";
import { AXIS_HEIGHT, GUTTER, paint } from "./paint.ts";

const [MAX_ROW_HEIGHT, MIN_ROW_HEIGHT, PREFERRED_HEIGHT] = [30, 12, 360];
const MIN_SPAN_MS = 0.05;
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
      // The other buttons may open a menu, and then no `pointerup` comes.
      if (event.button !== 0) return;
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
      const item = drag && !drag.moved ? this.itemAt(event) : undefined;
      drag = undefined;
      if (item) this.onSelect(item);
    });
    canvas.addEventListener("pointercancel", () => {
      drag = undefined;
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
    const { canvas, rows, firstRemote, rowHeight, from, span, width, critical, matches, selected } = this;
    paint(canvas, { rows, firstRemote, rowHeight, from, span, width, critical, matches, selected });
    this.onRange(`${formatTime(this.from)} to ${formatTime(this.from + this.span)}`);
  }
}
