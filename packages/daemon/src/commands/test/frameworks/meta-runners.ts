// The runners that Meta's prelude puts around Java and Python tests.

import { UserError } from "@bk/diagnostics";
import { childrenOf, type XmlElement } from "@bk/formats/xml.ts";
import type { TestCase } from "../cases.ts";
import { type Framework, hasOption, parseReport, STDOUT_TO_REPORT } from "./framework.ts";

const JOIN_REPORTS = '"$@" --output "$0.d"; status=$?; cat "$0.d"/*.xml >"$0" 2>/dev/null; exit $status';
const STATUSES: Readonly<Record<string, TestCase["status"]>> = { SUCCESS: "pass", FAILURE: "fail" };

/** Around JUnit and TestNG. It writes XML of its own after each class. */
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

interface Row {
  readonly testCaseName: string;
  readonly testCase?: string;
  readonly type: string;
  readonly time: number;
  readonly message: string;
  readonly stacktrace: string | null;
  readonly stdOut: string;
  readonly stdErr: string;
}

/** Around unittest. It reports only at the end, so a crash leaves no cases. */
export const metaPyunit: Framework = {
  name: "pyunit",
  types: ["pyunit"],
  marks: ['"__test_main__"'],
  listing: {
    start: () => ({ args: ["--list-tests", "--list-format=buck"], script: STDOUT_TO_REPORT }),
    read: ({ results }) => Array.from(results.report.matchAll(/^\S+#\S+$/gm), ([name]) => ({ name })),
  },
  run(start, { names }) {
    const literals = names?.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    const output = hasOption(start, "-o", "--output") ? [] : [`--output=${start.file("report")}`];
    return { args: literals ? [...output, `--regex=^(${literals.join("|")})$`] : output };
  },
  read({ results }) {
    try {
      const rows: Row[] = JSON.parse(results.report || "[]");
      return { cases: rows.filter(({ testCase }) => testCase !== undefined).map(caseOfRow) };
    } catch (error) {
      throw new UserError(`its report cannot be read: ${(error as Error).message}`);
    }
  },
};

function caseOfRow({ testCaseName, testCase = "", type, time, message, stacktrace, stdOut, stdErr }: Row): TestCase {
  const [, file, line] =
    [...(stacktrace ?? "").matchAll(/File "(.+)", line (\d+), in (.+)/g)].find((frame) => frame[3] === testCase) ?? [];
  return {
    name: `${testCaseName}#${testCase}`,
    parts: [testCaseName, testCase],
    status: type === "SUCCESS" ? "pass" : type === "FAILURE" ? "fail" : "skip",
    durationMs: time,
    detail: `${message}\n${stacktrace ?? ""}`.trim(),
    output: stdOut + stdErr || undefined,
    file,
    line: Number(line) || undefined,
  };
}
