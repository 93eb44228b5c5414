// Works out the exact command of a `run` action, and its key.

import { isAbsolute, join } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { Command, RunAction, Worker } from "../../analysis/action.ts";
import type { ExecutorConfig } from "../../configuration/platforms/execution-platform.ts";
import { contentKey } from "../../files/content.ts";
import { isWithin } from "../../project/paths.ts";
import { actionKey, type KeyParts } from "../cache/key.ts";
import { Built } from "../disk/built.ts";
import { withWorkingCopy, workingCopyOf } from "../places/working-copy/artifact.ts";
import type { Attempt } from "./attempt.ts";
import { metadataPath } from "./incremental.ts";

export interface PreparedRun {
  /** With a worker, `argv` is the request that it is sent. */
  readonly command: Command;
  /** The command as it runs without a worker. Undefined if only a worker can run it. */
  readonly standalone: Command | undefined;
  readonly worker: { readonly info: Worker; readonly command: Command } | undefined;
  readonly program: {
    readonly name: string;
    /** The file whose content is in the key, if it comes from the machine. */
    readonly path: string | undefined;
    /** The file to start, if the client's PATH gave it. */
    readonly located: string | undefined;
  };
  readonly metadataPath: string | undefined;
  readonly isSandboxed: boolean;
  readonly isObserved: boolean;
  readonly executor: ExecutorConfig;
  readonly parts: KeyParts;
  readonly key: string;
}

/** `cwd` is project-relative. */
export async function prepareRun(attempt: Attempt<RunAction>, cwd = ""): Promise<PreparedRun> {
  const { ctx, action, services } = attempt;
  const { options } = action;
  const { executor } = attempt.owner;
  if (!executor) throw await services.plans.explainMissingPlatform(ctx, action.key);
  if (!executor.localEnabled && !services.hasRemote(ctx)) {
    throw new UserError("it is incompatible with the executor config, which has `local_enabled = False`", {
      remedy: "name a server with `--remote-executor URL` or `[buck2_re_client] engine_address`",
    });
  }
  const { exe, args, env } = action.render(services.paths(attempt.ctx));
  const isSandboxed = !options.fetches && ctx.getSync(services.sandbox.isOn);
  const workingCopy = workingCopyOf(attempt);
  if (isSandboxed && workingCopy) {
    throw new UserError("a command with a working copy of the project cannot run in the sandbox", {
      remedy: "leave out `--sandbox` or `[bk] sandbox`: all that it reads counts, and it does not run in the checkout",
    });
  }
  if (isSandboxed && options.worker && exe.length === 0) {
    throw new UserError("a persistent worker cannot run in the sandbox", {
      remedy: "give its `WorkerRunInfo` an `exe`, which runs instead",
    });
  }
  const info = executor.usePersistentWorkers && !isSandboxed ? options.worker : undefined;
  const worker = info && { info, command: info.command.render(services.paths(attempt.ctx)) };
  const metadata = options.metadata && metadataPath(attempt, options.metadata.path);
  if (options.metadata && metadata) env.set(options.metadata.envVar, metadata);
  const command = { argv: worker ? args : exe.concat(args), env };
  const started = worker?.command ?? command;
  if (started.argv.length === 0 || started.argv[0] === "") throw new UserError("its command names no program");
  checkPassable(started);

  const [name] = started.argv;
  const path = programFile(attempt, started, cwd);
  const isOnPath = cwd === "" && !worker && !name.includes("/") && !env.has("PATH");
  const isObserved = !worker && !options.fetches && ctx.getSync(services.observer.isOn);
  const content = path === undefined ? undefined : await ctx.get(services.files.content(path));
  const declared: KeyParts = {
    argv: command.argv,
    env,
    inherited: ctx.getSync(services.host.keyVariables),
    tools: content ? [[name, contentKey(content)]] : [],
    outputs: attempt.outputPaths(),
    options: JSON.stringify([
      options.timeoutSeconds,
      options.noOutputsCleanup,
      isSandboxed ? "sandbox" : worker && [worker.command.argv, [...worker.command.env]],
      ...(isObserved ? ["observed"] : []),
    ]),
    inputs: attempt.inputs,
  };
  const parts = workingCopy ? withWorkingCopy(attempt, workingCopy, declared) : declared;
  return {
    command,
    standalone: !worker ? command : exe.length > 0 ? { argv: exe.concat(args), env } : undefined,
    worker,
    program: { name, path: content && path, located: isOnPath ? ctx.getSync(services.host.located(name)) : undefined },
    metadataPath: metadata,
    isSandboxed,
    isObserved,
    executor,
    parts,
    key: actionKey(parts),
  };
}

/** For a message: the command to paste into a shell, or else a worker's own command and then its request. */
export function shownCommand({ standalone, command, worker }: PreparedRun): Command {
  return standalone ?? { ...command, argv: [...(worker?.command.argv ?? []), ...command.argv] };
}

/** The absolute path of the program, unless it is an artifact, which the key holds as an input. */
function programFile(
  { ctx, services, inputs }: Attempt,
  { argv: [name], env }: Command,
  cwd: string,
): string | undefined {
  if (!name.includes("/")) return ctx.getSync(services.host.program(name, env.get("PATH"), cwd));
  if (isAbsolute(name)) return name;
  const path = join(cwd, name);
  const isArtifact =
    isWithin(path, "buck-out") || inputs.some((input) => input instanceof Built && input.path === path);
  // Not normalised: after a symlink, `..` does not undo the name before it.
  return isArtifact
    ? undefined
    : name.includes("..")
      ? `${join(services.root, cwd)}/${name}`
      : join(services.root, path);
}

function checkPassable({ argv, env }: Command): void {
  const position = argv.findIndex((argument) => argument.includes("\0"));
  if (position >= 0) throw new UserError(`argument ${position} of its command holds a NUL character`);
  for (const [name, value] of env) {
    if (!/^[^=\0]+$/.test(name)) throw new UserError(`${JSON.stringify(name)} cannot be the name of a variable`);
    if (value.includes("\0")) throw new UserError(`the value of \`${name}\` holds a NUL character`);
  }
}
