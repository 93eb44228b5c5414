// Finds out which framework a test has. A rule's `type` is only a hint: Meta's `cxx_test` calls every program `gtest`.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Test } from "../../../analysis/tests.ts";
import type { TestExit } from "../../../execution/actions/testing/passes.ts";
import type { Variant } from "../../../execution/actions/testing/variants.ts";
import { valueOfLabel } from "../settings.ts";
import { catch2, catch2Version2 } from "./catch2.ts";
import type { Framework } from "./framework.ts";
import { go } from "./go.ts";
import { gtest } from "./gtest.ts";
import { events } from "./json-lines.ts";
import { junitXml } from "./junit-xml.ts";
import { metaJunit, metaPyunit } from "./meta-runners.ts";
import { rust, rustdoc } from "./rust.ts";

/** The first that fits wins. */
const FRAMEWORKS = [catch2Version2, catch2, gtest, rust, rustdoc, go, metaPyunit, metaJunit, events, junitXml];
const SHARED_LIBRARY = /\.(so|dylib)(\.[\d.]+)?$/;
const MAX_SEARCHED_FILES = 200;
/** Prints the first line of `$0` that the files hold. */
const SEARCH = `printf '%s\\n' "$0" | while IFS= read -r mark; do
  if LC_ALL=C grep -qsF -e "$mark" -- "$@"; then printf '%s' "$mark"; break; fi
done`;

/**
 * Nothing for a test that shows no sign of having cases, which is only looked into if `mustKnow`. The search is a
 * command like the test's, so it is cached, and runs where the program is.
 */
export async function frameworkOf(
  test: Test,
  mustKnow: boolean,
  run: (variant: Variant) => Promise<TestExit>,
): Promise<Framework | undefined> {
  const name = valueOfLabel(test, "framework");
  if (name !== undefined) return named(name, test);
  const likely = FRAMEWORKS.filter(({ types }) => types?.includes(test.type));
  const search = async (candidates: readonly Framework[], isWide: boolean): Promise<Framework | undefined> => {
    const marks = candidates.flatMap((framework) => framework.marks ?? []);
    const { stdout } = await run(probe(marks, isWide));
    return candidates.find((framework) => framework.marks?.includes(stdout));
  };
  const found = likely.find(({ marks }) => !marks) ?? (likely.length > 0 ? await search(likely, false) : undefined);
  return found ?? (mustKnow ? search([junitXml], true) : junitXml);
}

function named(name: string, { label }: Test): Framework {
  const found = FRAMEWORKS.find((framework) => framework.name === name);
  if (found) return found;
  const names = FRAMEWORKS.map((framework) => framework.name);
  throw new UserError(`the label \`framework=${name}\` of ${label.unconfigured} names no framework that bk knows`, {
    remedy: didYouMean(name, names) ?? `use one of ${names.join(", ")}`,
  });
}

/** Searches the command, the files that it names and its shared libraries, or if `isWide` its other inputs too. */
function probe(marks: readonly string[], isWide: boolean): Variant {
  return {
    category: "test.probe",
    caching: "on",
    adapt({ argv, env }, { root, inputs }) {
      const words = [...argv, ...env.values()];
      const inCommand = marks.find((mark) => words.some((word) => word.includes(mark)));
      if (inCommand) return { argv: ["/bin/sh", "-c", 'printf %s "$0"', inCommand], env: new Map() };
      const all = inputs();
      const isNamed = (path: string): boolean => argv.includes(path) || argv.includes(path.slice(root.length + 1));
      const others = isWide ? all : all.filter((path) => SHARED_LIBRARY.test(path));
      const files = [...new Set([...all.filter(isNamed), ...others])].slice(0, MAX_SEARCHED_FILES);
      return { argv: ["/bin/sh", "-c", SEARCH, marks.join("\n"), "/dev/null", ...files], env: new Map() };
    },
  };
}
