// The runner that Meta's `java_test` puts around JUnit and TestNG. It writes XML of its own after each class.

import { childrenOf, type XmlElement } from "@bk/formats/xml.ts";
import type { TestCase } from "../cases.ts";
import type { Framework } from "./framework.ts";
import { parseReport } from "./xml.ts";

const JOIN_REPORTS = '"$@" --output "$0.d"; status=$?; cat "$0.d"/*.xml >"$0" 2>/dev/null; exit $status';
const STATUSES: Readonly<Record<string, TestCase["status"]>> = { SUCCESS: "pass", FAILURE: "fail" };

export const metaJunit: Framework = {
  name: "junit",
  types: ["junit"],
  marks: ["com.facebook.buck.testrunner."],
  alwaysExitsWithZero: true,
  listing: {
    start: () => ({ args: ["--dry-run"], script: JOIN_REPORTS }),
    read: ({ results }) => readCases(results.report),
  },
  run(_, { names }) {
    const literal = (text: string): string => `^\\Q${text}\\E$`;
    const selectors = names?.map((name) => name.replace(/^([^#]*)#(.*)/s, (_, a, b) => `${literal(a)}#${literal(b)}`));
    return { args: selectors && ["--test-selectors", selectors.join("\n")], script: JOIN_REPORTS };
  },
  read: ({ results }) => ({ cases: readCases(results.report) }),
};

function readCases(joined: string): TestCase[] {
  const documents = joined.split(/<\?xml .*?\?>/).filter((text) => text.trim());
  const tests = documents.flatMap((text) => childrenOf(parseReport(text), "test"));
  return tests.filter(({ attributes }) => attributes.type !== "EXCLUDED").map(caseOf);
}

function caseOf(test: XmlElement): TestCase {
  const { suite, name, type, time, stacktrace = "" } = test.attributes;
  return {
    name: `${suite}#${name}`,
    parts: [suite, name],
    status: STATUSES[type] ?? "skip",
    durationMs: Number(time) || 0,
    detail: unescaped(stacktrace).trim(),
    output:
      childrenOf(test, "stdout", "stderr")
        .map(({ text }) => unescaped(text))
        .join("") || undefined,
    isSetUp: !name || name === "initializationError",
  };
}

/** The runner escapes text before its XML library does. */
function unescaped(text: string): string {
  return parseReport(`<text>${text.replaceAll("<", "&lt;")}</text>`).text;
}
