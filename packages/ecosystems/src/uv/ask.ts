// Asks uv which Python the workspace uses, and whether its lock file is up to date.

import { TransientUserError, UserError } from "@bk/diagnostics";
import type { ToolRunner } from "../importing.ts";
import { commandIn, joinPaths, matchDirectories, placeOfLine } from "../manifests.ts";
import { MISSING_UV, missingLock } from "./find.ts";
import { UvLock } from "./lock.ts";
import { filesNamedBy, LOCK_FILE, MANIFEST, readManifest } from "./pyproject.ts";

const OWN_SETTINGS = { NO_COLOR: "1", UV_PYTHON_DOWNLOADS: "never" };
const STALE_LOCK = /lock ?file.*needs to be updated/i;

export interface PythonInterpreter {
  readonly path: string;
  /** `sys.version`, which tells two builds at one path apart. */
  readonly version: string;
}

export async function askUv(tools: ToolRunner, directory: string): Promise<PythonInterpreter> {
  const manifest = readManifest(tools, directory);
  if (tools.program("uv") === undefined) throw new UserError(MISSING_UV.message, MISSING_UV);
  if (!tools.isFile(joinPaths(directory, LOCK_FILE))) {
    const diagnostic = missingLock(directory, manifest);
    throw new UserError(diagnostic.message, diagnostic);
  }
  readProjects(tools, directory);
  readSettings(tools, directory);
  const ask = async (...argv: string[]): Promise<string> => {
    const { succeeded, stdout, stderr } = await tools.run(argv, OWN_SETTINGS);
    if (!succeeded) throw explain(tools, directory, argv, stderr);
    return stdout.trimEnd();
  };
  // Not the interpreter of `.venv`, which another checkout lacks.
  const request = tools.setting("uv", "python");
  const path = await ask("uv", "python", "find", "--system", ...(request ? ["--", request] : []));
  const version = await ask(path, "-I", "-S", "-c", "import sys; print(sys.version)");
  // UV_FROZEN skips the check, as is needed behind a mirror, where uv would want to rewrite the lock file.
  const isFrozen = /^(1|t|true|y|yes|on)$/i.test(tools.variable("UV_FROZEN") ?? "");
  if (!isFrozen) await ask("uv", "lock", "--locked", `--python=${path}`);
  return { path, version };
}

/** Records a dependency on the lock file's inputs, and on the manifests of members that are not locked yet. */
function readProjects(tools: ToolRunner, directory: string): void {
  const members = readManifest(tools, directory).data.tool?.uv?.workspace?.members;
  const patterns = Array.isArray(members) ? members.map(String) : [];
  const directories = new Set([
    directory,
    ...patterns.flatMap((pattern) => matchDirectories(tools, directory, pattern)),
    ...new UvLock(tools, directory).projects.map((project) => project.directory),
  ]);
  for (const each of directories) {
    const manifest = readManifest(tools, each);
    if (manifest.data.project && !manifest.data.project.dynamic) continue;
    const scripts = ["setup.py", "setup.cfg"].map((name) => joinPaths(each, name));
    for (const file of [...scripts, ...filesNamedBy(tools, each, manifest)]) tools.text(file);
  }
}

/** Records a dependency on everything that affects uv's choice of interpreter and index. */
function readSettings(tools: ToolRunner, directory: string): void {
  const { HOME: home = "", ...variables } = tools.variables("^(UV_|PYENV_|XDG_(CONFIG|DATA)_HOME$|HOME$|PATH$)");
  for (const name of ["uv.toml", ".python-version"]) {
    for (let depth = 0; depth <= directory.split("/").length; depth++)
      tools.text(joinPaths(...directory.split("/").slice(0, depth), name));
    tools.textsAbove(name);
    tools.text(`${variables.XDG_CONFIG_HOME || `${home}/.config`}/uv/${name}`);
  }
  tools.text("/etc/uv/uv.toml");
  tools.text(`${variables.PYENV_ROOT || `${home}/.pyenv`}/version`);
  tools.list(variables.UV_PYTHON_INSTALL_DIR || `${variables.XDG_DATA_HOME || `${home}/.local/share`}/uv/python`);
  for (const name of ["python3", "python"]) tools.program(name);
}

/** Failures are transient, so never cached: the cause may be the network. */
function explain(tools: ToolRunner, directory: string, argv: readonly string[], stderr: string): TransientUserError {
  const { placeOf } = readManifest(tools, directory);
  if (STALE_LOCK.test(stderr)) {
    return new TransientUserError(
      `${joinPaths(directory, LOCK_FILE)} is out of date: the manifests or uv's settings have changed`,
      {
        place: placeOf("dependencies =", "[tool.uv.workspace]", "[project]"),
        remedy: `run \`${commandIn(directory, "uv lock")}\`, or set UV_FROZEN=1 to use it as it is`,
      },
    );
  }
  if (argv[1] === "python" && /no interpreter found/i.test(stderr)) {
    return new TransientUserError("uv finds no Python that suits the project", {
      place: placeOf("requires-python"),
      detail: stderr.trimEnd(),
      remedy: `run \`${commandIn(directory, "uv python install")}\`, or choose one with \`[uv] python\` in .buckconfig`,
    });
  }
  const [, named = MANIFEST, line] = /(?:`([^`]*\.toml)`.*\n.*)?TOML parse error at line (\d+)/.exec(stderr) ?? [];
  const file = named.startsWith(`${tools.root}/`) ? named.slice(tools.root.length + 1) : joinPaths(directory, named);
  const quoted = Array.from(stderr.matchAll(/(?:`|Because |depends on )([\w.-]+)/g), ([, word]) => `"${word}`);
  return new TransientUserError(`\`${argv.slice(0, 2).join(" ")}\` failed`, {
    place: line ? placeOfLine(file, tools.text(file) ?? "", Number(line)) : placeOf(...quoted, "[project]"),
    detail: stderr.trimEnd(),
  });
}
