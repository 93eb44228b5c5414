// Catch2, through its own XML, which it writes case by case.

import { childrenOf, descendantsOf, type XmlElement } from "@bk/formats/xml.ts";
import { type ListedCase, type TestCase, unfinished } from "../cases.ts";
import { type Choice, type Framework, hasOption, millisecondsIn, parseReport, type TestStart } from "./framework.ts";
import { junitXml } from "./junit-xml.ts";

/** Each case's start tag and, unless the program ended in it, the rest. Text never has a bare `<`. */
const CASE = /(<TestCase (?:[^">]|"[^"]*")*>)([\s\S]*?<\/TestCase>)?/g;
const FAILURES = ["Expression", "Exception", "Failure", "FatalErrorCondition"];

export const catch2Version2: Framework = {
  name: "catch2-v2",
  types: ["cxx", "gtest", "catch2"],
  marks: ["--list-test-names-only"],
  listing: {
    // Its exit code is the number of cases.
    start: () => ({ args: ["--list-test-names-only"], script: '"$@" >"$0" || test -s "$0"' }),
    read: ({ results }) =>
      results.report
        .split("\n")
        .filter(Boolean)
        .map((line) => ({ name: line.replace(/^"(#.*)"$/, "$1") })),
  },
  run: (start, choice) => ({ args: [...specOf(choice), ...reportingArgs(start)] }),
  runOnTerminal: (_, choice) => ({ args: specOf(choice) }),
  read: (printed) => (printed.results.report ? { cases: readCases(printed.results.report) } : junitXml.read(printed)),
};

export const catch2: Framework = {
  ...catch2Version2,
  name: "catch2",
  marks: ["_ZN5Catch7AutoReg", "--list-listeners"],
  listing: {
    start: (start) => ({ args: ["--list-tests", "--reporter", `xml::out=${start.file("report")}`] }),
    read: ({ results }) =>
      results.report ? descendantsOf(parseReport(results.report), "Name").map(({ text }) => ({ name: text })) : [],
  },
  run(start, choice) {
    // It would fail if all of the chosen cases were skipped.
    const chosen = choice.names ? [...specOf(choice), "--allow-running-no-tests"] : [];
    const beside = ["--reporter", `xml::out=${start.file("report")}`];
    return { args: [...chosen, ...(hasOption(start, "-r", "--reporter") ? beside : reportingArgs(start))] };
  },
};

function specOf({ names }: Choice): string[] {
  // Only `\` keeps a character from being an operator, and a first `-` from starting an option.
  return names ? [names.map((name) => name.replace(/[\\,[\]"~*]|^-|^e(?=xclude:)/g, "\\$&")).join(",")] : [];
}

function reportingArgs(start: TestStart): string[] {
  if (hasOption(start, "-r", "--reporter", "-o", "--out")) return [];
  const durations = hasOption(start, "-d", "--durations") ? [] : ["--durations", "yes"];
  return ["--reporter", "xml", "--out", start.file("report"), ...durations];
}

function readCases(xml: string): TestCase[] {
  return Array.from(xml.matchAll(CASE), ([, tag, rest]) => {
    const element = parseReport(tag + (rest ?? "</TestCase>"));
    const listed = { name: element.attributes.name, ...placeOf(element) };
    const [result] = childrenOf(element, "OverallResult");
    if (!result) return unfinished(listed);
    const { success, durationInSeconds, skips = "0" } = result.attributes;
    const status = success !== "true" ? "fail" : skips === "0" ? "pass" : "skip";
    const [failure] = descendantsOf(element, ...FAILURES).filter(({ attributes }) => attributes.success !== "true");
    const printed = childrenOf(result, "StdOut", "StdErr").map(({ text }) => `${text.trim()}\n`);
    return {
      ...listed,
      ...(status === "fail" && failure && placeOf(failure)),
      status,
      durationMs: millisecondsIn(durationInSeconds),
      detail: status === "pass" ? "" : explain(element).join("\n"),
      output: printed.join("") || undefined,
      isUnfinished: descendantsOf(element, "FatalErrorCondition").length > 0,
    };
  });
}

function explain(parent: XmlElement): string[] {
  return childrenOf(parent).flatMap((element) => {
    const { name, attributes } = element;
    const place = `${attributes.filename}:${attributes.line}`;
    if (name === "Section") {
      const lines = explain(element);
      return lines.length > 0 ? [...lines, `  in the section: ${attributes.name}`] : [];
    }
    if (name === "Expression" && attributes.success !== "true") {
      const [original, expanded] = childrenOf(element, "Original", "Expanded").map(({ text }) => text.trim());
      return [`${place}: ${attributes.type ?? ""}(${original}), with ${expanded}`, ...explain(element)];
    }
    if (name === "Expression") return [];
    if (FAILURES.includes(name)) return `${place}: ${element.text.trim()}`;
    return ["Info", "Warning", "Skip"].includes(name) ? element.text.trim() : [];
  });
}

function placeOf({ attributes: { filename, line } }: XmlElement): Omit<ListedCase, "name"> {
  return filename ? { file: filename, line: Number(line) || undefined } : {};
}
