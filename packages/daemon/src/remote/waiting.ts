// Ways of waiting: for a turn, for a batch to fill, and for work that several callers share.

/** Rejects as soon as the signal is aborted. The work itself goes on. */
export function untilAborted<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Runs a bounded number of tasks at once, in the order in which they came. */
export class Limiter {
  private running = 0;
  /** A queue as two stacks, since shifting a long array moves all of it. */
  private arriving: (() => void)[] = [];
  private leaving: (() => void)[] = [];

  constructor(private readonly limit: number) {}

  async run<Value>(task: () => Promise<Value>): Promise<Value> {
    if (this.running < this.limit) this.running++;
    else await new Promise<void>((resolve) => this.arriving.push(resolve));
    try {
      return await task();
    } finally {
      if (this.leaving.length === 0) [this.leaving, this.arriving] = [this.arriving.reverse(), this.leaving];
      const next = this.leaving.pop();
      if (next) next();
      else this.running--;
    }
  }
}

interface Queued<Item, Result> {
  readonly item: Item;
  readonly weight: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Gathers the items of one turn of the event loop, and those that come while all requests are out, into batches. */
export class Batches<Item, Result> {
  private readonly queue = new Set<Queued<Item, Result>>();
  private sending = 0;
  private isScheduled = false;

  /** `send` answers for each item, in their order. */
  constructor(
    private readonly capacity: number,
    private readonly concurrency: number,
    private readonly send: (items: Item[]) => Promise<(Result | Error)[]>,
  ) {}

  add(item: Item, weight: number): Promise<Result> {
    this.schedule();
    return new Promise((resolve, reject) => this.queue.add({ item, weight, resolve, reject }));
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      while (this.queue.size > 0 && this.sending < this.concurrency) void this.dispatch(this.take());
    });
  }

  private take(): Queued<Item, Result>[] {
    const batch: Queued<Item, Result>[] = [];
    let weight = 0;
    for (const queued of this.queue) {
      weight += queued.weight;
      if (weight > this.capacity && batch.length > 0) break;
      batch.push(queued);
      this.queue.delete(queued);
    }
    return batch;
  }

  private async dispatch(batch: Queued<Item, Result>[]): Promise<void> {
    this.sending++;
    try {
      for (const [index, result] of (await this.send(batch.map(({ item }) => item))).entries()) {
        if (result instanceof Error) batch[index].reject(result);
        else batch[index].resolve(result);
      }
    } catch (error) {
      for (const { reject } of batch) reject(error);
    } finally {
      this.sending--;
      this.schedule();
    }
  }
}

interface Flight<Value> {
  readonly result: Promise<Value>;
  readonly stop: AbortController;
  waiters: number;
}

/** Does the work for a key once for all who ask while it runs, and stops it when the last of them has left. */
export class SharedWork<Key, Value> {
  private readonly flights = new Map<Key, Flight<Value>>();

  /** Gives, for each key, what came of it and whether this call started it. */
  async all(
    keys: readonly Key[],
    signal: AbortSignal | undefined,
    work: (key: Key, stop: AbortController) => Promise<Value>,
  ): Promise<{ key: Key; isOwn: boolean; outcome: PromiseSettledResult<Value> }[]> {
    signal?.throwIfAborted();
    const joined = keys.map((key) => {
      const running = this.flights.get(key);
      const flight = running ?? this.start(key, work);
      flight.waiters++;
      return { key, flight, isOwn: !running };
    });
    try {
      const outcomes = await untilAborted(Promise.allSettled(joined.map(({ flight }) => flight.result)), signal);
      return joined.map(({ key, isOwn }, index) => ({ key, isOwn, outcome: outcomes[index] }));
    } catch (error) {
      for (const { key, flight } of joined) {
        if (--flight.waiters > 0 || this.flights.get(key) !== flight) continue;
        this.flights.delete(key);
        flight.stop.abort(error);
      }
      throw error;
    }
  }

  /** The work gets the controller, since making a signal is too dear for each of many small blobs. */
  private start(key: Key, work: (key: Key, stop: AbortController) => Promise<Value>): Flight<Value> {
    const stop = new AbortController();
    const result = work(key, stop).finally(() => {
      if (this.flights.get(key) === flight) this.flights.delete(key);
    });
    const flight = { result, stop, waiters: 0 };
    this.flights.set(key, flight);
    return flight;
  }
}
