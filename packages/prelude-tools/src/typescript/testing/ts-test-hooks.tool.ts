// Is loaded before each file of a `ts_test`. It tells bk which case runs and what that prints, which Node's events do not.

import { readFileSync } from "node:fs";
import { afterEach, beforeEach } from "node:test";
import { chooser, RETURNED, SESSION_VARIABLE, type Session, tell } from "./session.ts";

const MAX_OUTPUT = 64 * 1024;
/** A test may mock the timers. */
const { setImmediate: soon } = globalThis;

function watch(session: Session): void {
  const isChosen = chooser(session);
  const running: { readonly name: string; room: number }[] = [];
  beforeEach(async (context) => {
    // The only way, in every version of Node, to learn of a case without running it.
    if (session.onlyLists) throw new Error("bk only lists the cases");
    // Lets the results of earlier cases leave the process, in case this one crashes it.
    await new Promise((resolve) => soon(resolve));
    const name = "fullName" in context ? context.fullName : undefined;
    if (name === undefined || !isChosen(name)) return;
    running.push({ name, room: MAX_OUTPUT });
    tell(session, "start", name);
  });
  afterEach((context) => {
    const name = "fullName" in context ? context.fullName : undefined;
    const index = running.findLastIndex((each) => each.name === name);
    if (index < 0) return;
    const [ended] = running.splice(index, 1);
    if ("passed" in context && context.passed) tell(session, RETURNED, ended.name);
  });
  const { stderr } = process;
  const { write: writeError } = stderr;
  for (const stream of [process.stdout, stderr]) {
    stream.write = new Proxy(stream.write, {
      apply(write, self, args) {
        const [text] = args;
        const latest = running.at(-1);
        // Node's own events pass this way too, as bytes.
        if (typeof text !== "string") return Reflect.apply(write, self, args);
        if (latest && latest.room > 0) {
          tell(session, "output", latest.name, { output: text.slice(0, latest.room) });
          latest.room -= text.length;
        }
        // Redirect to stderr: on stdout, Node's runner can mistake text for a corrupt event. Its reporters show both
        // streams.
        Reflect.apply(writeError, stderr, args);
        return true;
      },
    });
  }
}

const file = process.env[SESSION_VARIABLE];
if (file && process.env.NODE_TEST_CONTEXT) {
  // The test's child processes must not report to bk.
  delete process.env[SESSION_VARIABLE];
  // Hooks would make Node handle the errors of a plain script.
  if (readFileSync(process.argv[1], "utf8").includes("node:test")) watch(JSON.parse(readFileSync(file, "utf8")));
}
