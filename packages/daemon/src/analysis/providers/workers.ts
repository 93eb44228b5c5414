// The providers that describe persistent workers.

import { Dict, fail, List, p, t, type Value } from "@bk/starlark";
import { type InstanceOf, ProviderType } from "../../loading/providers/index.ts";
import type { Worker } from "../action.ts";
import { ActionRegistry } from "../actions/registry.ts";
import { lowerCommand } from "../actions/run-action.ts";
import { argumentsType, argumentType } from "../args/argument.ts";
import { CmdArgs } from "../args/cmd-args.ts";

const MAX_IDLE_SECONDS = 86_400;

const names = new WeakMap<object, string>();
const declaredCounts = new WeakMap<ActionRegistry, number>();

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

workerInfo.callable({ params: workerFields }, (given, { context }) => {
  const exe = CmdArgs.of(given.exe);
  if (exe.items.length === 0) fail("the `exe` of a `WorkerInfo` cannot be empty");
  if ((given.concurrency ?? 1) < 1) fail("the `concurrency` of a `WorkerInfo` must be positive");
  if (given.idle_seconds < 0 || given.idle_seconds > MAX_IDLE_SECONDS) {
    fail(`the \`idle_seconds\` of a \`WorkerInfo\` must be from 0 to ${MAX_IDLE_SECONDS}`);
  }
  const info = workerInfo.create({ ...given, exe });
  if (context instanceof ActionRegistry) {
    const position = declaredCounts.get(context) ?? 0;
    declaredCounts.set(context, position + 1);
    names.set(info, `${context.owner}${context.owner.dynamicPath} ${position}`);
  }
  return info;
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

export interface UnloweredWorker {
  readonly exe: Value;
  readonly env: Dict<string>;
  lower(): Worker;
}

export function workerOf(info: InstanceOf<typeof workerInfo> | null): UnloweredWorker | undefined {
  if (!info) return undefined;
  const [exe, env] = [info.field("exe"), info.field("env") ?? Dict.empty];
  const lower = (): Worker => ({
    name: names.get(info) ?? "",
    concurrency: info.field("concurrency") ?? undefined,
    streaming: info.field("streaming") === true,
    idleSeconds: info.field("idle_seconds"),
    command: lowerCommand([exe], env),
  });
  return { exe, env, lower };
}
