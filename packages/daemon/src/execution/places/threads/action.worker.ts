// The entry point of a worker thread.

import { Store } from "../../../store/store.ts";
import { Runner } from "../local/runner.ts";
import { performDiskTasks } from "./disk-tasks.ts";
import type { DiskResult, PoolTask } from "./messages.ts";

let store: Store | undefined;

export default async function perform(task: PoolTask): Promise<DiskResult[]> {
  if ("port" in task) {
    await new Runner(task.setup, task.port).serve();
    return [];
  }
  store ??= new Store(task.setup.storeDirectory);
  return performDiskTasks(store, task.setup, task.batch);
}
