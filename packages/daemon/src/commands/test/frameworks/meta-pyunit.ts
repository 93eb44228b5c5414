// The runner that Meta's `python_test` puts around unittest. It reports only at the end, so a crash leaves no cases.

import { UserError } from "@bk/diagnostics";
import type { TestCase } from "../cases.ts";
import { type Framework, hasOption, STDOUT_TO_REPORT } from "./framework.ts";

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
      return { cases: rows.filter(({ testCase }) => testCase !== undefined).map(caseOf) };
    } catch (error) {
      throw new UserError(`its report cannot be read: ${(error as Error).message}`);
    }
  },
};

function caseOf({ testCaseName, testCase = "", type, time, message, stacktrace, stdOut, stdErr }: Row): TestCase {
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
