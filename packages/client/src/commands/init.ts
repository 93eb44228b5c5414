// `bk init`.

import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { ecosystems } from "@bk/ecosystems/index.ts";
import { consoleFlags, flag, NO_EFFECT, noEffectFlags, shellQuote } from "@bk/protocol";
import { printNote } from "../console/stdio.ts";
import { workingDirectory } from "../project.ts";
import { defineLocalCommand } from "./local-command.ts";

const DEFAULT_PLATFORM = "prelude//platforms:default";

/** The config comes last: a directory that has one counts as done, and an interrupted `bk init` should not. */
const WITH_PRELUDE = {
  BUCK: `# Each call declares a target. Try: bk build //:hello_world --out -

genrule(
    name = "hello_world",
    out = "out.txt",
    cmd = "echo Hello, world > $OUT",
)
`,
  "toolchains/BUCK": `load("@prelude//toolchains:demo.bzl", "system_demo_toolchains")

# The compilers on PATH. To replace a toolchain, declare your own above this call.
system_demo_toolchains()
`,
  ".buckroot": "",
  ".buckconfig": `[cells]
  root = .
  prelude = prelude
  toolchains = toolchains
  none = none

# Meta's prelude uses these names, so with them the project builds under either prelude.
[cell_aliases]
  config = prelude
  ovr_config = prelude
  buck = none
  fbcode = none
  fbcode_macros = none
  fbsource = none

[external_cells]
  prelude = bundled

[parser]
  target_platform_detector_spec = \\
    target:root//...->${DEFAULT_PLATFORM} \\
    target:prelude//...->${DEFAULT_PLATFORM} \\
    target:toolchains//...->${DEFAULT_PLATFORM}

[build]
  execution_platforms = ${DEFAULT_PLATFORM}
`,
};
const WITHOUT_PRELUDE = { BUCK: "", ".buckroot": "", ".buckconfig": "[cells]\n  root = .\n" };

export const initCommand = defineLocalCommand(
  {
    name: "init",
    summary: "Make a directory a project",
    description: "It never changes a file that exists.",
    positionals: { usage: "[PATH]", help: "The directory, which need not exist; by default the current one", max: 1 },
    flags: {
      noPrelude: flag.boolean({ help: "Leave out the prelude and its toolchains, to write all rules yourself" }),
      git: flag.boolean({ help: "Also run `git init`, and write a .gitignore" }),
      allowDirty: flag.boolean({ help: NO_EFFECT }),
      console: { ...consoleFlags.console, help: NO_EFFECT },
      ...noEffectFlags,
    },
  },
  ({ args: [written], noPrelude, git }) => {
    const root = resolve(workingDirectory(), written ?? "");
    const files = { ...(git && { ".gitignore": "/buck-out\n" }), ...(noPrelude ? WITHOUT_PRELUDE : WITH_PRELUDE) };
    for (const name of Object.keys(files)) requireRoomFor(join(root, name));
    if (isTaken(join(root, ".buckconfig"))) throw new UserError(`${root} is a project already: it has a .buckconfig`);
    mkdirSync(root, { recursive: true });
    if (git && !existsSync(join(root, ".git"))) initRepository(root);
    for (const [name, text] of Object.entries(files)) printNote(create(root, name, text));
    const found = ecosystems.flatMap(({ manifests }) => manifests).find((name) => existsSync(join(root, name)));
    if (found) printNote(`Found ${found}: \`bk import\` makes targets from it, with no build file to write`);
    printNextCommand(written, found ? "import" : "build //...");
  },
);

/** `directory` is as the user wrote it. */
export function printNextCommand(directory: string | undefined, command: string): void {
  const isHere = directory === undefined || resolve(workingDirectory(), directory) === workingDirectory();
  printNote(`Next: ${isHere ? "" : `cd ${shellQuote(directory)} && `}bk ${command}`);
}

export function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function requireRoomFor(file: string): void {
  let directory = dirname(file);
  while (!existsSync(directory)) directory = dirname(directory);
  if (!statSync(directory).isDirectory()) throw new UserError(`cannot write ${file}: ${directory} is not a directory`);
}

function create(root: string, name: string, text: string): string {
  const path = join(root, name);
  if (isTaken(path)) return `Kept your ${name}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: "wx" });
  return `Wrote ${name}`;
}

function initRepository(root: string): void {
  const { error, status, stderr } = spawnSync("git", ["init", "--quiet"], { cwd: root, encoding: "utf8" });
  if (error) throw new UserError("--git needs the program `git`", { detail: error.message });
  if (status !== 0) throw new UserError("`git init` failed", { detail: stderr });
}
