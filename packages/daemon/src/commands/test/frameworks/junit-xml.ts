// Any program can speak to bk as it would to Bazel: it gets its choice of cases in variables, and writes JUnit XML.

import { childrenOf, descendantsOf, type XmlElement } from "@bk/formats/xml.ts";
import type { TestCase } from "../cases.ts";
import type { Framework } from "./framework.ts";
import { splitCases } from "./printed-list.ts";
import { millisecondsIn, parseReport } from "./xml.ts";

export const junitXml: Framework = {
  name: "xml",
  marks: ["XML_OUTPUT_FILE", "TESTBRIDGE_TEST_ONLY", "Test cases:"],
  choosesItself: true,
  run({ directory }, { filters, shard }) {
    const env: Record<string, string> = {};
    // The variable has no way to say "or". bk drops the other cases afterwards.
    if (filters?.length === 1) env.TESTBRIDGE_TEST_ONLY = filters[0].replace(/^\^|\$$/g, "");
    for (const prefix of shard ? ["TEST", "GTEST"] : []) {
      env[`${prefix}_TOTAL_SHARDS`] = `${shard?.count}`;
      env[`${prefix}_SHARD_INDEX`] = `${shard?.index}`;
      env[`${prefix}_SHARD_STATUS_FILE`] = `${directory}/shard`;
    }
    return { env };
  },
  read({ stdout, results }) {
    if (results["test.xml"].trim()) return { cases: readJunitXml(results["test.xml"]) };
    const { output, cases } = splitCases(stdout);
    return { cases, stdout: output };
  },
};

export function readJunitXml(text: string): TestCase[] {
  const root = parseReport(text);
  return (root.name === "testcase" ? [root] : descendantsOf(root, "testcase")).map(readCase);
}

function readCase(element: XmlElement): TestCase {
  const { name = "", classname, time, file, line, status } = element.attributes;
  const failures = childrenOf(element, "failure", "error");
  const skips = childrenOf(element, "skipped");
  const isDisabled = status === "notrun" || status === "disabled";
  const output = childrenOf(element, "system-out", "system-err").map(({ text }) => text);
  return {
    name: classname ? `${classname}.${name}` : name,
    parts: classname ? [classname, name] : undefined,
    status: failures.length > 0 ? "fail" : skips.length > 0 || isDisabled ? "skip" : "pass",
    durationMs: millisecondsIn(time),
    detail: [...failures, ...skips].map(explanationOf).join("\n") || (isDisabled ? "disabled" : ""),
    output: output.join("") || undefined,
    file,
    line: Number.parseInt(line, 10) || undefined,
  };
}

function explanationOf({ attributes: { message = "" }, text }: XmlElement): string {
  return (text.includes(message) ? text : `${message}\n${text}`).trim();
}
