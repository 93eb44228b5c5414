// Projects that are large in one way each, to see whether cost grows faster than the work.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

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
  /** Writes the sources, if there are any, and returns the targets. */
  write(root: string, size: number): string;
}

function copies(size: number, source: (index: number) => string): string {
  return Array.from({ length: size }, (_, index) => `copy(name = "t${index}", src = "${source(index)}")\n`).join("");
}

export const SHAPES: readonly Shape[] = [
  {
    name: "targets in a chain",
    size: 10_000,
    write: (_, size) => copies(size, (index) => (index + 1 < size ? `:t${index + 1}` : "rules.bzl")),
  },
  { name: "targets in one package", size: 10_000, write: (_, size) => copies(size, () => "rules.bzl") },
  {
    name: "inputs of one action",
    size: 50_000,
    write(root, size) {
      mkdirSync(join(root, "in"));
      for (let index = 0; index < size; index++) writeFileSync(join(root, "in", `${index}`), `${index}`);
      return `script(name = "t", srcs = glob(["in/*"]), text = 'echo > "$0"')`;
    },
  },
  {
    name: "files in one output",
    size: 50_000,
    write: (_, size) =>
      `script(name = "t", dir = True, text = 'mkdir "$0"; for i in $(seq ${size}); do echo $i > "$0/$i"; done')`,
  },
  {
    name: "megabytes in one output",
    size: 2000,
    write: (_, size) => `script(name = "t", text = 'head -c ${size}000000 /dev/zero > "$0"')`,
  },
];

export function writeShape(root: string, shape: Shape, size: number): void {
  writeFileSync(join(root, ".buckroot"), "");
  writeFileSync(join(root, ".buckconfig"), "[cells]\nroot = .\n");
  writeFileSync(join(root, "rules.bzl"), RULES);
  writeFileSync(join(root, "BUCK"), `load(":rules.bzl", "copy", "script")\n${shape.write(root, size)}\n`);
}
