// Runners that tell bk of each case as it starts and ends, in lines of JSON: those of the prelude for Python, Java and
// Node, and anyone's own. The form is in docs/testing.md.

import { type ListedCase, type TestCase, unfinished } from "../cases.ts";
import { type Framework, parseJsonLine, type TestStart } from "./framework.ts";
import { junitXml } from "./junit-xml.ts";

interface Event {
  readonly event: string;
  readonly name: string;
  readonly class: string;
  readonly file: string;
  readonly line: number;
  readonly ms: number;
  readonly message: string;
  readonly output: string;
  readonly setup: boolean;
  readonly unfinished: boolean;
}

export const events: Framework = {
  name: "events",
  choosesItself: true,
  listing: {
    start: (start) => ({ env: { ...variablesOf(start), BK_TEST_LIST: "1" } }),
    read: ({ results }) => eventsIn(results.report).flatMap((each) => (each.event === "list" ? listedCase(each) : [])),
  },
  run(start, { filters, shard }) {
    const env = variablesOf(start);
    if (filters) env.BK_TEST_FILTERS = filters.join("\n");
    if (shard) env.BK_TEST_SHARD = `${shard.index}/${shard.count}`;
    return { env };
  },
  read(printed) {
    const cases: TestCase[] = [];
    const running = new Map<string, ListedCase>();
    const outputs = new Map<string, string>();
    for (const each of eventsIn(printed.results.report)) {
      const { event, name } = each;
      if (event === "start") running.set(name, listedCase(each));
      if (typeof each.output === "string") outputs.set(name, (outputs.get(name) ?? "") + each.output);
      if (event !== "pass" && event !== "fail" && event !== "skip") continue;
      const group = typeof each.class === "string" && name.startsWith(each.class) ? each.class : undefined;
      cases.push({
        ...running.get(name),
        ...listedCase(each),
        parts: group ? [group, name.slice(group.length).replace(/^(\.|#|::| > )/, "")] : undefined,
        status: event,
        durationMs: Number(each.ms) || 0,
        detail: `${each.message ?? ""}`.trimEnd(),
        output: outputs.get(name) || undefined,
        isSetUp: each.setup === true,
        isUnfinished: each.unfinished === true,
      });
      running.delete(name);
      outputs.delete(name);
    }
    const open = Array.from(running.values(), (listed) => unfinished(listed, outputs.get(listed.name)));
    // A runner that outlives a crash reports it too, without knowing the case.
    const all = cases.filter((each) => !(open.length > 0 && each.isSetUp && each.isUnfinished)).concat(open);
    return all.length > 0 ? { cases: all } : junitXml.read(printed);
  },
};

function variablesOf(start: TestStart): Record<string, string> {
  return { BK_TEST_REPORT: start.file("report"), BK_PROJECT_ROOT: start.root };
}

function eventsIn(report: string): (Partial<Event> & { readonly name: string })[] {
  return report.split("\n").flatMap((line) => {
    const event = parseJsonLine<Event>(line);
    return typeof event?.name === "string" ? { ...event, name: event.name } : [];
  });
}

function listedCase({ name = "", file, line }: Partial<Event>): ListedCase {
  return typeof file === "string" ? { name, file, line: Number(line) || undefined } : { name };
}
