// The providers that describe persistent workers.

import { Dict, fail, List, p, t } from "@bk/starlark";
import { type InstanceOf, ProviderType } from "../../loading/providers/index.ts";
import { StarlarkWorker } from "../actions/run-action.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { argumentsType, argumentType } from "../args/kinds.ts";

const MAX_IDLE_SECONDS = 86_400;

const workerFields = {
  exe: p.either(argumentsType).default(List.empty).doc("The command that starts it."),
  env: p.either(t.noneOr(t.dict(t.string, argumentType))).default(null),
  concurrency: p.named(t.noneOr(t.int)).default(null).doc("How many requests it may have at once."),
  streaming: p.named(t.noneOr(t.bool)).default(null).doc("Sends all requests over one stream."),
  idle_seconds: p.named(t.int).default(0).doc("How long it stays between commands. Buck2 does not have this."),
  supports_bazel_remote_persistent_worker_protocol: p.named(t.bool).default(false).doc("Has no effect."),
};

export const workerInfo = new ProviderType({
  name: "WorkerInfo",
  doc: "A process that is started once and then serves many actions.",
  fields: workerFields,
});

workerInfo.callable({ params: workerFields }, (given) => {
  const exe = CmdArgs.of(given.exe);
  if (exe.items.length === 0) fail("the `exe` of a `WorkerInfo` cannot be empty");
  if ((given.concurrency ?? 1) < 1) fail("the `concurrency` of a `WorkerInfo` must be positive");
  if (given.idle_seconds < 0 || given.idle_seconds > MAX_IDLE_SECONDS) {
    fail(`the \`idle_seconds\` of a \`WorkerInfo\` must be from 0 to ${MAX_IDLE_SECONDS}`);
  }
  return workerInfo.create({ ...given, exe });
});

const workerRunFields = {
  worker: p.named(t.noneOr(workerInfo)).default(null),
  remote_worker: p.named(t.noneOr(workerInfo)).default(null).doc("Has no effect: `exe` is what runs remotely."),
  exe: p.named(argumentsType).default(List.empty).doc("The program to run where workers are not used."),
};

export const workerRunInfo = new ProviderType({
  name: "WorkerRunInfo",
  doc: "The `exe` of a `run` that a persistent worker can perform.",
  fields: workerRunFields,
});

workerRunInfo.callable({ params: workerRunFields }, (given) =>
  workerRunInfo.create({ ...given, exe: CmdArgs.of(given.exe) }),
);

const workers = new WeakMap<object, StarlarkWorker>();

/** The same object for each use of one `WorkerInfo`, so that its actions share a process. */
export function workerOf(info: InstanceOf<typeof workerInfo> | null): StarlarkWorker | undefined {
  if (!info) return undefined;
  const worker =
    workers.get(info) ??
    new StarlarkWorker(
      info.field("exe"),
      info.field("env") ?? Dict.empty,
      info.field("concurrency") ?? undefined,
      info.field("streaming") === true,
      info.field("idle_seconds"),
    );
  workers.set(info, worker);
  return worker;
}
