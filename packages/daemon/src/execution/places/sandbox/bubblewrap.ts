// Runs one command under bubblewrap. It is loaded only when a build uses the sandbox.

import { existsSync, mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import { EnvironmentError } from "@bk/diagnostics";
import { runtimeDirectory } from "@bk/protocol/locations.ts";
import { shellQuote } from "@bk/protocol/text.ts";
import { unlessAbsent } from "../../../files/disk.ts";
import { isWithin } from "../../../project/paths.ts";
import type { Stopper } from "../local/launcher.ts";
import { type Exit, type LaunchRequest, STOPPED } from "../local/launcher.ts";
import type { Launchers } from "../local/launcher-pool.ts";
import type { CommandJob, SandboxEntry, SandboxSpec, WorkerSetup } from "../threads/messages.ts";
import { permissionsFor, SandboxView } from "./view.ts";

/** Without capabilities, root cannot undo the mounts. */
const ISOLATION = ["--unshare-all", "--cap-drop", "ALL", "--die-with-parent"];
const MACHINE = ["--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc"];
/** Where services keep their sockets, which a network namespace does not cut off. */
const REPLACED = ["/tmp", "/var/tmp", "/run"];
/** Holds the command as a script, since bubblewrap takes at most 9,000 arguments. */
const CONTROL = "/dev/.bk";

export function runInSandbox(
  setup: WorkerSetup,
  launchers: Launchers,
  job: CommandJob & { readonly sandbox: SandboxSpec },
  stopper: Stopper,
): Promise<Exit> {
  const { root } = setup;
  const { sandbox, outputs } = job;
  const scratch = `${setup.outDir}/tmp/sandbox`;
  return launchers.withFolder(async (folder, launch) => {
    const inputs: readonly SandboxEntry[] = job.metadata
      ? [...sandbox.inputs, { kind: "copy", path: job.metadata.path }]
      : sandbox.inputs;
    const view = new SandboxView(root, `${folder}/view`);
    await view.addAll(inputs, stopper);
    if (stopper.stopped) return STOPPED;
    for (const path of [scratch, job.cwd ?? ".", ...outputs.map(dirname)]) view.addDirectory(path);
    if (job.keepsOutputs) for (const path of outputs) view.takeIn(path);
    mkdirSync(`${folder}/control`);
    writeFileSync(
      `${folder}/control/command`,
      `: >${CONTROL}/started\n${exactScript(innerCommand(root, scratch, job))}`,
    );

    const { writable, readOnly } = permissionsFor(inputs, outputs);
    const mount = (option: string, from: string, paths: readonly string[]): string[] =>
      paths.flatMap((path) => [option, `${from}/${path}`, `${root}/${path}`]);
    const mounted = inputs.filter(({ kind }) => kind === "mount").map(({ path }) => path);
    const argv = [
      [sandbox.bubblewrap, ...ISOLATION, ...machineMounts(setup, sandbox.tools)],
      ["--bind", `${folder}/control`, CONTROL, "--ro-bind", view.folder, root],
      mount("--bind", view.folder, [scratch, ...writable]),
      mount("--ro-bind", view.folder, readOnly),
      mount("--ro-bind", root, mounted),
      ["--chdir", resolve(root, job.cwd ?? ""), "--", "/bin/sh", `${CONTROL}/command`],
    ].flat();
    const exit = await launch({ argv, env: {} }, { ...job, inherited: "{}" }, stopper);
    if (stopper.stopped || (exit.sight && exit.sight.records === undefined)) return exit;
    if (!existsSync(`${folder}/control/started`)) {
      throw new EnvironmentError("the sandbox cannot start", {
        detail: exit.stderr,
        remedy: "bubblewrap needs user namespaces, which containers and some distributions turn off",
      });
    }
    // After a failure too, for the action's error handler.
    for (const path of outputs) view.giveBack(path);
    return exit;
  });
}

function innerCommand(
  root: string,
  scratch: string,
  job: CommandJob & { readonly sandbox: SandboxSpec },
): LaunchRequest {
  const { argv, env, cwd, sandbox, traceId } = job;
  const TMPDIR = `${root}/${scratch}`;
  const own = { BUCK_BUILD_ID: traceId, BUCK_SCRATCH_PATH: cwd === undefined ? scratch : TMPDIR, TMPDIR };
  return { argv, env: { ...sandbox.variables, PWD: resolve(root, cwd ?? ""), ...own, ...env } };
}

/** The machine read-only, without the places through which a command could reach the project or a service. */
function machineMounts({ root, storeDirectory }: WorkerSetup, tools: readonly string[]): string[] {
  const hidden: string[] = [];
  const isHidden = (path: string): boolean => hidden.some((directory) => isWithin(path, directory));
  for (const path of [...REPLACED, storeDirectory, runtimeDirectory(), `${root}/buck-out`]) {
    const real = unlessAbsent(() => realpathSync.native(path));
    if (real !== undefined && !isHidden(real) && !isWithin(real, root)) hidden.push(real);
  }
  const kept: string[] = [];
  for (const path of tools.filter(isAbsolute).map((each) => resolve(each))) {
    const isInReach = !isHidden(path) || kept.some((each) => isWithin(path, each));
    if (!isInReach && !hidden.includes(path) && !isWithin(path, root)) kept.push(path);
  }
  return [
    ...MACHINE,
    ...hidden.flatMap((path) => ["--tmpfs", path]),
    ...kept.flatMap((path) => ["--ro-bind-try", path, path]),
  ];
}

// The shell text that starts a command inside the sandbox. A user's text reaches it only inside single quotes.

/** Replaces the shell by the command, which gets no other variables than its own. */
function exactScript({ argv, env }: LaunchRequest): string {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  // `env` would take a program with `=` in its name for one more variable.
  const shielded = argv[0].includes("=") ? ["/usr/bin/nice", "-n", "0", "--", ...argv] : argv;
  return `exec /usr/bin/env -i -- ${[...variables, ...shielded].map(shellQuote).join(" ")}\n`;
}
