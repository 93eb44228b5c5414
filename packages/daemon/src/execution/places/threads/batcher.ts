// Gathers items to send them as one message: waking another thread costs more than most of what it is told.

const LEISURE_MS = 25;

export class Batcher<Item> {
  private items: Item[] = [];
  private isDue = false;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly send: (items: Item[]) => void) {}

  get size(): number {
    return this.items.length;
  }

  /** It is sent at the end of this turn of the event loop. */
  add(item: Item): void {
    this.items.push(item);
    if (!this.isDue) setImmediate(() => this.flush());
    this.isDue = true;
  }

  /** For when the other thread is waiting: the end of the turn may be a whole slice of the graph's work away. */
  addAtOnce(item: Item): void {
    this.items.push(item);
    this.flush();
  }

  addAtLeisure(item: Item): void {
    this.items.push(item);
    this.timer ??= setTimeout(() => this.flush(), LEISURE_MS);
  }

  flush(): void {
    const { items } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isDue = false;
    this.items = [];
    if (items.length > 0) this.send(items);
  }
}
