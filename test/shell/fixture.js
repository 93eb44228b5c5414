// A project whose actions are shell scripts, and ways to follow processes without sleeping.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { constants, openSync } from "node:fs";
import { connect, Socket } from "node:net";
import { join } from "node:path";
import { createProject, temporaryDirectory } from "../support/project.js";

const RULES = `
def _script(ctx):
    out = ctx.actions.declare_output("out.txt")
    ctx.actions.run(["sh", "-c", ctx.attrs.text, "sh", out.as_output()], category = "script", env = ctx.attrs.env)
    return [DefaultInfo(default_output = out)]

script = rule(impl = _script, attrs = {
    "text": attrs.string(),
    "env": attrs.dict(attrs.string(), attrs.string(), default = {}),
})

def spin():
    print("spinning")
    for i in range(1000000000):
        for j in range(1000000000):
            pass
`;

/** A build file with one target for each script, which gets its output's path as `$1`. */
export function scripts(texts) {
  const targets = Object.entries(texts).map(
    ([name, text]) => `script(name = "${name}", text = ${JSON.stringify(text)})\n`,
  );
  return `load("//:rules.bzl", "script")\n${targets.join("")}`;
}

export function scriptProject(files = {}, options = {}) {
  const standard = {
    "rules.bzl": RULES,
    BUCK: scripts({ hello: 'echo hello > "$1"' }),
    "spin/BUCK": 'load("//:rules.bzl", "spin")\nspin()\n',
  };
  return createProject({ ...standard, ...files }, options);
}

/** A script that never ends. It and its child hold a pipe open, so `ended` settles only when both are dead. */
export function endlessScript() {
  const pipe = join(temporaryDirectory(), "pipe");
  execFileSync("mkfifo", [pipe]);
  const reader = new Socket({ fd: openSync(pipe, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  return {
    text: `exec 7> '${pipe}'; sleep 1000 & echo started >&7; wait`,
    started: once(reader, "data"),
    ended: once(reader, "end"),
    abandon: () => reader.destroy(),
  };
}

/** Starts the daemon if need be. `exited` settles when it has exited. */
export async function watchDaemon(project) {
  const { process_info: daemon } = await project.json("server", "--status");
  const socket = connect(daemon.endpoint.replace("uds:", "")).resume();
  await once(socket, "connect");
  return { pid: daemon.pid, exited: new Promise((resolve) => socket.on("error", () => {}).on("close", resolve)) };
}
