// What bk needs to know of a test framework. To add one, write a file beside this one and name it in `detect.ts`.

import { UserError } from "@bk/diagnostics";
import { parseXml, type XmlElement, XmlError } from "@bk/formats/xml.ts";
import type { Results } from "../../../execution/actions/testing/results.ts";
import type { Surroundings } from "../../../execution/actions/testing/variants.ts";
import type { ListedCase, Shard, TestCase } from "../cases.ts";

export interface Framework {
  /** For the label `framework=NAME`. */
  readonly name: string;
  /** The values of `ExternalRunnerTestInfo.type` whose programs may have it. */
  readonly types?: readonly string[];
  /** Such a program has it if it holds one of these texts. Without any, the type is enough. */
  readonly marks?: readonly string[];
  /** It takes `filters` and `shard`. Otherwise bk lists the cases, and gives it `names`. */
  readonly choosesItself?: boolean;
  /** It cannot always name one case alone. It gets `others`, and bk drops those of them that pass. */
  readonly choosesLoosely?: boolean;
  /** Its exit code says only that it ran, so a failed case fails the test. */
  readonly alwaysExitsWithZero?: boolean;
  /** Absent if the cases are known only from running them. */
  readonly listing?: CaseListing;
  run(start: TestStart, choice: Choice): Addition;
  /** For `--debug`, if `run` would keep the output from the user or the cases from a debugger. `script` is not used. */
  runOnTerminal?(start: TestStart, choice: Choice): Addition;
  /** It must make the best of a run that crashed. It throws a `UserError` for a report that it cannot read. */
  read(printed: Printed): Report;
}

interface CaseListing {
  /** Only the list says where each case is, so it is made for a run with a case that has no place. */
  readonly hasPlaces?: boolean;
  start(start: TestStart): Addition;
  read(printed: Printed): ListedCase[];
}

export interface TestStart extends Surroundings {
  /** The test's own command. */
  readonly argv: readonly string[];
}

/** Without any of them, all cases run. */
export interface Choice {
  readonly names?: readonly string[];
  /** The listed cases that are not among `names`. */
  readonly others?: readonly string[];
  readonly filters?: readonly string[];
  readonly shard?: Shard;
}

export interface Addition {
  readonly args?: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** Shell code that starts the command, which is `"$@"`. `$0` is the file `report`. */
  readonly script?: string;
}

interface Printed {
  readonly stdout: string;
  readonly results: Results;
}

export interface Report {
  readonly cases: readonly TestCase[];
  /** For people, if it is not the process's own. */
  readonly stdout?: string;
  /** The part of that which belongs to no case. */
  readonly rest?: string;
}

/**
 * For a framework that reports on stdout, of which bk otherwise keeps only the start and the end. It appends, or a child
 * that empties the file by opening /dev/stdout would leave a gap of zeros.
 */
export const STDOUT_TO_REPORT = 'exec "$@" >>"$0"';

/** Whether the command has one of these options, alone or with `=VALUE`. */
export function hasOption({ argv }: TestStart, ...names: string[]): boolean {
  return argv.some((word) => names.includes(word.split("=", 1)[0]));
}

/** The objects among lines of JSON. A crash may have cut the last one short. */
export function parseJsonLine<Fields>(line: string): Partial<Fields> | undefined {
  try {
    return line.startsWith("{") ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

// Reads the XML that tests write.

/** Tests copy what their cases print into it, colours and all. */
const FORBIDDEN = /[^\t\n\r -\ufffd]|&#(x0*(1?[0-8bcef]|1[9ad])|0*([0-8]|1[124-9]|2\d|3[01]));/gi;

export function parseReport(text: string): XmlElement {
  try {
    return parseXml(text.replace(FORBIDDEN, "\ufffd"));
  } catch (error) {
    if (error instanceof RangeError) throw new UserError("its XML cannot be read: it is nested too deeply");
    if (!(error instanceof XmlError)) throw error;
    throw new UserError(`its XML cannot be read: ${error.message} (line ${error.line})`);
  }
}

export function millisecondsIn(seconds: string | undefined): number {
  const value = Number(seconds?.replaceAll(",", ""));
  return Number.isFinite(value) && value > 0 ? value * 1000 : 0;
}
