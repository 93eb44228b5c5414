// Goes on from a result of the graph without waiting when it is ready. With `await`, every node would cost
// promises, and would be suspended together with all that has asked for it.

export function andThen<T, R>(result: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return result instanceof Promise ? result.then(next) : next(result);
}

/** The same for what runs once for each target, where a closure for each step would cost as much as the steps. */
export function andThenWith<S, T, R>(
  state: S,
  result: T | Promise<T>,
  next: (state: S, value: T) => R | Promise<R>,
): R | Promise<R> {
  return result instanceof Promise ? result.then(next.bind(undefined, state)) : next(state, result);
}
