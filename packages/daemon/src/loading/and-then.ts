// Goes on from a result of the graph without waiting when it is ready. With `await`, thousands of build files would
// all be compiled, and held in memory, before the first of them ran.

export function andThen<T, R>(result: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return result instanceof Promise ? result.then(next) : next(result);
}
