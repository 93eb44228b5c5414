// The rows that compare a project which is large in one way with one a tenth of its size, to see whether cost grows
// faster than the work.

import { ScratchProject, skipsWithout, within } from "./scratch-project.ts";
import { printRow, seconds } from "./table.ts";
import { WORKSPACES } from "./workspaces.ts";

const RULES = `def _copy_impl(ctx):
    return [DefaultInfo(default_output = ctx.actions.copy_file("out", ctx.attrs.src))]

def _script_impl(ctx):
    out = ctx.actions.declare_output("out", dir = ctx.attrs.dir)
    command = cmd_args("sh", "-c", ctx.attrs.text, out.as_output(), hidden = ctx.attrs.srcs)
    ctx.actions.run(command, category = "script")
    return [DefaultInfo(default_output = out)]

copy = rule(impl = _copy_impl, attrs = {"src": attrs.source()})
script = rule(impl = _script_impl, attrs = {
    "dir": attrs.bool(default = False),
    "srcs": attrs.list(attrs.source(), default = []),
    "text": attrs.string(),
})
`;

export interface Shape {
  readonly name: string;
  readonly size: number;
  /** Programs without which the shape is skipped. */
  readonly needs?: readonly string[];
  /** The flags of `bk build //...`. */
  readonly flags?: readonly string[];
  write(project: ScratchProject, size: number): void;
}

function writeTargets(project: ScratchProject, targets: string): void {
  project.write(".buckroot", "");
  project.write(".buckconfig", "[cells]\nroot = .\n");
  project.write("rules.bzl", RULES);
  project.write("BUCK", `load(":rules.bzl", "copy", "script")\n${targets}\n`);
}

function writeSources(project: ScratchProject, size: number): void {
  for (let index = 0; index < size; index++) project.write(`in/${index}`, `${index}`);
}

function copies(size: number, source: (index: number) => string): string {
  return Array.from({ length: size }, (_, index) => `copy(name = "t${index}", src = "${source(index)}")\n`).join("");
}

const SHAPES: readonly Shape[] = [
  {
    name: "targets in a chain",
    size: 10_000,
    write: (project, size) =>
      writeTargets(
        project,
        copies(size, (index) => (index + 1 < size ? `:t${index + 1}` : "rules.bzl")),
      ),
  },
  {
    name: "targets in one package",
    size: 10_000,
    write: (project, size) =>
      writeTargets(
        project,
        copies(size, () => "rules.bzl"),
      ),
  },
  {
    name: "inputs of one action",
    size: 50_000,
    write(project, size) {
      writeSources(project, size);
      writeTargets(project, `script(name = "t", srcs = glob(["in/*"]), text = 'echo > "$0"')`);
    },
  },
  {
    name: "observed reads of one action",
    size: 50_000,
    write(project, size) {
      writeSources(project, size);
      writeTargets(project, `script(name = "t", text = 'find in -type f -exec cat {} + > "$0"')`);
    },
  },
  {
    name: "files in one output",
    size: 50_000,
    write: (project, size) =>
      writeTargets(
        project,
        `script(name = "t", dir = True, text = 'mkdir "$0"; for i in $(seq ${size}); do echo $i > "$0/$i"; done')`,
      ),
  },
  {
    name: "megabytes in one output",
    size: 2000,
    write: (project, size) =>
      writeTargets(project, `script(name = "t", text = 'head -c ${size}000000 /dev/zero > "$0"')`),
  },
  ...WORKSPACES,
];

/** One round at each size, whatever the options. */
export function measureGrowth(): void {
  for (const shape of SHAPES) {
    const work = `${shape.size} ${shape.name}`;
    if (skipsWithout(work, shape.needs ?? [])) continue;
    const [tenth, whole] = [buildShape(shape, shape.size / 10), buildShape(shape, shape.size)];
    const peer = "a tenth of them";
    printRow(work, peer, { bk: [whole.clean], peer: [tenth.clean] });
    printRow(`${work}: peak memory`, peer, { bk: [whole.bytes], peer: [tenth.bytes] }, "bytes");
    printRow(`${work}: after a restart`, peer, { bk: [whole.restart], peer: [tenth.restart] });
  }
}

/** The build after a restart reads the stored plan, and checks the recorded reads. */
function buildShape(shape: Shape, size: number): { clean: number; bytes: number; restart: number } {
  return within(new ScratchProject(), (project) => {
    shape.write(project, size);
    const build = (): number => seconds(() => project.bk("build", "//...", ...(shape.flags ?? [])));
    const [clean, bytes] = [build(), project.peakMemoryBytes()];
    project.bk("kill");
    const restart = build();
    project.expectActions(0);
    return { clean, bytes, restart };
  });
}
