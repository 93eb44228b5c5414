// Runs `cargo` and `rustc`, and turns their complaints into errors at a manifest's line.

import { posix } from "node:path";
import { type Place, TransientUserError } from "@bk/diagnostics";
import type { ToolRunner } from "../importing.ts";
import { commandIn, joinPaths, placeOfLine, placeOfText } from "../manifests.ts";
import { LOCK_FILE, MANIFEST, readMembers } from "./find.ts";

/** Cargo refuses to be quiet if its config also says `term.verbose`. */
const QUIET = { CARGO_TERM_COLOR: "never", CARGO_TERM_QUIET: "true", CARGO_TERM_VERBOSE: "false" };
/** `--unit-graph` has had one format since 2020, but a stable Cargo prints it only with this variable. */
export const UNSTABLE = { RUSTC_BOOTSTRAP: "1" };
const STALE_LOCK = /lock file.*--locked was passed/;
/** The keys of `[cargo]`, each with Cargo's error for a wrong value. Such an error has no place in a manifest. */
const SETTING_COMPLAINTS = [
  ["features", /^error: (none of the selected packages|the package .* does not) contains? th(is|ese) feature/m],
  ["profile", /^error: (profile `.*` is not defined|.* in profile name)/m],
  ["target", /error loading target specification/i],
] as const;

/** Failures are transient, so never cached: the cause may be the network. */
export async function ask(tools: ToolRunner, workspace: string, argv: readonly string[], env = {}): Promise<string> {
  const { succeeded, stdout, stderr } = await tools.run(argv, { ...QUIET, ...env });
  if (succeeded) return stdout;
  if (STALE_LOCK.test(stderr)) {
    const file = joinPaths(workspace, MANIFEST);
    throw new TransientUserError(`${joinPaths(workspace, LOCK_FILE)} is out of date: the manifests have changed`, {
      place: placeOfText(file, tools.text(file) ?? "", "[dependencies]", "[workspace]"),
      remedy: `run \`${commandIn(workspace, "cargo update --workspace")}\``,
    });
  }
  const setting = SETTING_COMPLAINTS.find(([key, words]) => tools.setting("cargo", key) && words.test(stderr))?.[0];
  if (setting) {
    throw new TransientUserError(`Cargo refuses \`cargo.${setting} = ${tools.setting("cargo", setting)}\``, {
      detail: stderr.trimEnd(),
      remedy: "correct it in .buckconfig, or after `-c`",
    });
  }
  const toolchain = /toolchain '(.+?)' is not installed/.exec(stderr)?.[1];
  throw new TransientUserError(`\`${argv.slice(0, 2).join(" ")}\` failed`, {
    place: toolchain ? undefined : blamedLine(tools, workspace, stderr),
    detail: stderr.trimEnd(),
    remedy: toolchain && `run \`rustup toolchain install ${toolchain}\``,
  });
}

/** Cargo gives a line only for syntax and type errors. For others, guess it from the names that Cargo quotes. */
function blamedLine(tools: ToolRunner, workspace: string, stderr: string): Place {
  const inProject = (path: string): string => posix.relative(tools.root, posix.resolve(tools.root, workspace, path));
  const [, pointed, line] = /--> (.+):(\d+):\d+$/m.exec(stderr) ?? [];
  if (pointed) return placeOfLine(inProject(pointed), tools.text(inProject(pointed)) ?? "", Number(line));
  const text = stderr.replace(/^referenced (via|by) .*$/gm, "");
  const quoted = Array.from(text.matchAll(/[`(](\/[^`)]*?)(?:\/Cargo\.toml)?[`)]|`([\w.-]+)/g));
  const members = readMembers(tools, workspace);
  const directories = quoted.map(([, path, word]) => (path ? inProject(path) : members.get(word)));
  const at = directories.findLastIndex((each) => each !== undefined && tools.isFile(joinPaths(each, MANIFEST)));
  const file = joinPaths(directories[at] ?? workspace, MANIFEST);
  const words = [...quoted.slice(at + 1), ...quoted.slice(0, at + 1)].map(
    ([, path, word]) => word ?? posix.basename(path),
  );
  const manifest = tools.text(file) ?? "";
  const lines = manifest.split("\n");
  const found = words.flatMap((word) => [
    lines.findIndex((each) => each.split(/[\s=.]/)[0] === word),
    lines.findIndex((each) => each.includes(`${word}"`) || each.includes(`.${word}]`)),
  ]);
  return placeOfLine(file, manifest, (found.find((index) => index >= 0) ?? 0) + 1);
}
