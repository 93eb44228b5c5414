// Turns a log into the Trace Event format.

import type { OpenLog } from "./open-log.ts";
import { executionOf, isRemote, isTransfer, nameOf, stateOf, stepsOf, Workers, workOf } from "./steps.ts";

const DAEMON_THREAD = 0;

/** The lines of one JSON object. */
export function* chromeTrace(log: OpenLog): Generator<string> {
  const workers = new Workers();
  const counters: object[] = [];
  const line = (event: object): string => `${JSON.stringify({ pid: 1, tid: DAEMON_THREAD, ...event })},`;
  const steps = stepsOf(log.records(), {
    onInstant: ({ Snapshot: snapshot }, time) => {
      if (snapshot) counters.push({ ph: "C", name: "memory", ts: micro(time), args: { rss: snapshot.buck2_rss } });
    },
  });
  let threads = 0;
  yield '{"traceEvents":[';
  for (const step of steps) {
    const { began, id } = step;
    const { start, end } = workOf(step);
    const execution = executionOf(step);
    const remote = (execution && isRemote(execution)) || undefined;
    const event = {
      name: nameOf(step),
      cat: Object.keys(began)[0],
      ts: micro(start),
      args: { state: stateOf(step), remote },
    };
    if (execution ? !remote : !(began.ActionExecution || isTransfer(step))) {
      const tid = execution ? workers.assign(execution) + 1 : DAEMON_THREAD;
      threads = Math.max(threads, tid);
      yield line({ ...event, ph: "X", tid, dur: micro(end) - micro(start) });
    } else {
      // These overlap, which the slices of one thread may not.
      yield line({ ...event, ph: "b", id });
      yield line({ ...event, ph: "e", id, ts: micro(end) });
    }
  }
  yield* counters.map(line);
  for (let tid = 0; tid <= threads; tid++) {
    yield line({ ph: "M", name: "thread_name", tid, args: { name: tid === DAEMON_THREAD ? "bk" : `worker ${tid}` } });
  }
  yield `${JSON.stringify({ pid: 1, ph: "M", name: "process_name", args: { name: log.commandLine } })}]}`;
}

function micro(milliseconds: number): number {
  return Math.round(milliseconds * 1000);
}
