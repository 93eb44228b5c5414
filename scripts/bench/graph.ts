// Writes one build graph three times: for bk, Bazel and Ninja.
//
// Each target runs one small process, so a build measures the build tool. A package is a chain of ten targets,
// whose first depends on the last of up to three earlier packages. All therefore depend on the very first target.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const CHAIN_LENGTH = 10;
const PACKAGES_PER_GROUP = 100;
const PARENT_DIVISORS = [7, 3, 2];
const DISTINCT_LINES = 97;

const RULES = `def _union_impl(ctx):
    result = ctx.actions.declare_output(ctx.label.name + ".out")
    command = cmd_args("sort", "-u", "-o", result.as_output(), ctx.attrs.src)
    for dep in ctx.attrs.deps:
        command.add(dep[DefaultInfo].default_outputs[0])
    ctx.actions.run(command, category = "union")
    return [DefaultInfo(default_output = result)]

union = rule(impl = _union_impl, attrs = {"deps": attrs.list(attrs.dep()), "src": attrs.source()})
`;

const BAZEL_RULES = `def _union_impl(ctx):
    result = ctx.actions.declare_file(ctx.label.name + ".out")
    inputs = [ctx.file.src] + ctx.files.deps
    words = ["-u", "-o", result.path] + [each.path for each in inputs]
    ctx.actions.run(executable = "/usr/bin/sort", arguments = words, inputs = inputs, outputs = [result])
    return [DefaultInfo(files = depset([result]))]

union = rule(implementation = _union_impl, attrs = {"deps": attr.label_list(), "src": attr.label(allow_single_file = True)})
`;

/** Bazel runs its commands outside a sandbox, as the others do, and downloads nothing. */
const BAZEL_OPTIONS = "build --spawn_strategy=local --symlink_prefix=/ --experimental_repository_disable_download\n";

export interface Target {
  readonly folder: string;
  readonly name: string;
}

export const labelOf = ({ folder, name }: Target): string => `root//${folder}:${name}`;
export const sourceOf = ({ folder, name }: Target): string => `${folder}/${name}.txt`;
export const ninjaOutputOf = ({ folder, name }: Target): string => `ninja-out/${folder}/${name}.out`;

/** Returns the targets, each after those that it depends on. The size is rounded up to whole packages. */
export function writeGraph(root: string, size: number): Target[] {
  const targets: Target[] = [];
  const edges: string[] = [];
  for (let pkg = 0; targets.length < size; pkg++) {
    const folder = `g${Math.floor(pkg / PACKAGES_PER_GROUP)}/p${pkg}`;
    mkdirSync(join(root, folder), { recursive: true });
    let calls = "";
    for (let link = 0; link < CHAIN_LENGTH; link++) {
      const target = { folder, name: `t${link}` };
      const deps = link > 0 ? targets.slice(-1) : parentsOf(pkg).map((each) => targets[(each + 1) * CHAIN_LENGTH - 1]);
      writeFileSync(join(root, sourceOf(target)), `line ${targets.length % DISTINCT_LINES}\n`);
      const labels = JSON.stringify(deps.map((dep) => `//${dep.folder}:${dep.name}`));
      calls += `union(name = "${target.name}", src = "${target.name}.txt", deps = ${labels}, visibility = ["PUBLIC"])\n`;
      edges.push(`build ${ninjaOutputOf(target)}: union ${[sourceOf(target), ...deps.map(ninjaOutputOf)].join(" ")}\n`);
      targets.push(target);
    }
    const bazelCalls = calls.replaceAll("PUBLIC", "//visibility:public");
    writeFileSync(join(root, folder, "BUCK"), `load("//:rules.bzl", "union")\n${calls}`);
    writeFileSync(join(root, folder, "BUILD"), `load("//:bazel.bzl", "union")\n${bazelCalls}`);
  }
  const rootFiles = {
    ".buckroot": "",
    ".buckconfig": "[cells]\nroot = .\n\n[project]\nignore = ninja-out\n",
    "rules.bzl": RULES,
    WORKSPACE: "",
    BUILD: "",
    ".bazelignore": "buck-out\nninja-out\n",
    ".bazelrc": BAZEL_OPTIONS,
    "bazel.bzl": BAZEL_RULES,
    "build.ninja": `rule union\n  command = sort -u -o $out $in\n  restat = 1\n${edges.join("")}`,
  };
  for (const [name, text] of Object.entries(rootFiles)) writeFileSync(join(root, name), text);
  return targets;
}

function parentsOf(pkg: number): number[] {
  return pkg === 0 ? [] : [...new Set(PARENT_DIVISORS.map((divisor) => Math.floor(pkg / divisor)))];
}
