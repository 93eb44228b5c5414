// Observed commands that take many signals, on a busy machine. A trapped call that a signal disturbs would show here.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { createProject } from "../support/project.js";

const RUNS_PER_BUILD = 500;

/** Children end while the shell looks for programs and files. */
const PIPELINES = `
true & cat data | sort | uniq -c | wc -l >"$1" & true &
test -e data && test -d . && cd . && . ./empty || exit 1
[ "$(yes | head -n 3 | tr -d '\\n')" = yyy ] || exit 1
for file in dat*; do [ "$file" = data ] || exit 1; done
wait
[ "$(cat "$1")" = 2 ]`;

/** The runtime preempts its busy goroutines with SIGURG, and the program signals itself too. */
const GO_PROGRAM = `package main

import (
	"os"
	"os/signal"
	"runtime"
	"syscall"
)

func main() {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	go func() {
		for {
			syscall.Kill(os.Getpid(), syscall.SIGUSR1)
			syscall.Kill(os.Getpid(), syscall.SIGURG)
			runtime.GC()
		}
	}()
	var stats syscall.Stat_t
	for round := 0; round < 50; round++ {
		// Not os.Stat, which would hide an EINTR by trying again.
		if err := syscall.Stat("data", &stats); err != nil {
			panic(err)
		}
	}
	<-signals
	if err := os.WriteFile(os.Args[1], nil, 0o644); err != nil {
		panic(err)
	}
}
`;

const RULES = `
def _run(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(ctx.attrs.program + [out.as_output()], category = "run", timeout_seconds = 60)
    return [DefaultInfo(out)]

run = rule(impl = _run, attrs = {"program": attrs.list(attrs.string())})
`;

/** Makes so many runs of the pipelines, and as many of the Go program. It needs Linux, dash, bash and Go. */
export async function signalsUnderLoad({ runs, progress }) {
  const count = Math.min(runs, RUNS_PER_BUILD);
  const BUCK = `load(":rules.bzl", "run")
[run(name = "shell%d" % n, program = [["dash", "bash"][n % 2], "-c", ${JSON.stringify(PIPELINES)}, "sh"]) for n in range(${count})]
[run(name = "go%d" % n, program = ["./signals"]) for n in range(${count})]`;
  const project = createProject({ BUCK, "rules.bzl": RULES, data: "a\nb\na\n", empty: "", "signals.go": GO_PROGRAM });
  execFileSync("go", ["build", "signals.go"], { cwd: project.root });
  const load = Array.from({ length: availableParallelism() }, () => spawn("sh", ["-c", "while :; do :; done"]));
  const counts = { runs: 0, commands: 0 };
  try {
    while (counts.runs < runs) {
      const { stderr } = await project.bk("build", "//:", "--no-cache", "-j", `${4 * availableParallelism()}`);
      assert.doesNotMatch(stderr, /warning/);
      assert.equal((await project.json("status")).observe_reads, "on");
      counts.runs += count;
      counts.commands += (await project.ran()).commands.length;
      progress?.(counts.runs, counts);
    }
  } finally {
    for (const child of load) child.kill();
  }
  await project.bk("kill");
  return counts;
}
