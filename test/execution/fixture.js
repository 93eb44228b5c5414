// Rules that run shell scripts, and gates at which a script waits until the test lets it go on.

import { execFileSync } from "node:child_process";
import { open, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createProject, temporaryDirectory } from "../support/project.js";

const RULES = `
def output_of(dep):
    return dep[DefaultInfo].default_outputs[0]

def _sh(ctx):
    out = ctx.actions.declare_output(ctx.attrs.out, has_content_based_path = ctx.attrs.hashed)
    program = ctx.attrs.program or ["sh", "-c", ctx.attrs.script, "sh"]
    inputs = ctx.attrs.srcs + [output_of(dep) for dep in ctx.attrs.deps]
    ctx.actions.run(program + [out.as_output()] + inputs, category = "sh", env = ctx.attrs.env, **ctx.attrs.options)
    return [DefaultInfo(default_output = out)]

# The script gets its output as $1, and then its inputs.
sh = rule(impl = _sh, attrs = {
    "script": attrs.string(default = 'out=$1; shift; cat "$@" > "$out"'),
    "program": attrs.list(attrs.string(), default = []),
    "out": attrs.string(default = "out"),
    "hashed": attrs.bool(default = False),
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
    "deps": attrs.list(attrs.dep(), default = []),
    "env": attrs.dict(attrs.string(), attrs.string(), default = {}),
    "options": attrs.dict(attrs.string(), attrs.any(), default = {}),
})
`;

/** `targets` maps names to the attributes of `sh`. */
export function shellTargets(targets) {
  const literal = (value) => JSON.stringify(value).replace(/(?<=[:[,]|^)true(?=[,}\]]|$)/g, "True");
  const calls = Object.entries(targets).map(([name, attributes]) => {
    const named = Object.entries({ name, ...attributes }).map(([key, value]) => `${key} = ${literal(value)}`);
    return `sh(${named.join(", ")})\n`;
  });
  return `load("//:rules.bzl", "sh")\n${calls.join("")}`;
}

export function shellProject(targets, files = {}, options = {}) {
  return createProject({ "rules.bzl": RULES, BUCK: shellTargets(targets), ...files }, options);
}

/** Builds, and returns the names of the targets whose commands ran. */
export async function commandsRunBy(project, ...args) {
  await project.bk("build", ...args);
  return (await project.ran()).commands.map((command) => command.match(/:(\S+)/)[1]);
}

export class Gate {
  constructor() {
    const folder = temporaryDirectory();
    this.arrival = join(folder, "arrival");
    this.permit = join(folder, "permit");
    execFileSync("mkfifo", [this.arrival, this.permit]);
    /** The script, and all that it starts afterwards, holds the first pipe open for as long as it lives. */
    this.script = `exec 9>'${this.arrival}'; read _ <'${this.permit}'`;
  }

  async reached() {
    this.held = await open(this.arrival);
  }

  async open() {
    await writeFile(this.permit, "\n");
    await this.abandoned();
  }

  /** Waits until every process that came to the gate has ended. */
  async abandoned() {
    await this.held.readFile();
    await this.held.close();
  }
}
