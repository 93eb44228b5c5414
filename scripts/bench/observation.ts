// The rows for what observation costs a C++ build.

import { ScratchProject, within } from "./scratch-project.ts";
import { type BenchOptions, printRow, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";

const UNITS = 24;
const HEADERS = [
  "algorithm",
  "functional",
  "iostream",
  "map",
  "memory",
  "sstream",
  "string",
  "unordered_map",
  "vector",
];
const UNOBSERVED = "`observe_reads = false`";

/** About as much work for the compiler as a short source file of a real library. */
function unit(index: number): string {
  return `${HEADERS.map((name) => `#include <${name}>\n`).join("")}#include "units.h"

std::string unit${index}(const std::vector<std::string>& words) {
  std::unordered_map<std::string, int> counts;
  for (const auto& word : words) counts[word] += ${index + 1};
  std::vector<std::pair<std::string, int>> sorted(counts.begin(), counts.end());
  std::sort(sorted.begin(), sorted.end());
  std::ostringstream text;
  for (const auto& [word, count] : sorted) text << word << count;
  return text.str();
}
`;
}

function writeProgram(project: ScratchProject, observes: boolean): void {
  project.bk("init", ".");
  const indices = Array.from({ length: UNITS }, (_, index) => index);
  const declarations = indices.map((index) => `std::string unit${index}(const std::vector<std::string>&);\n`);
  const files = {
    ".buckconfig.local": `[bk]\nobserve_reads = ${observes}\n`,
    BUCK: 'cxx_binary(name = "program", srcs = glob(["*.cc"]), headers = ["units.h"], compiler_flags = ["-std=c++17"])\n',
    "units.h": `#include <string>\n#include <vector>\n${declarations.join("")}`,
    "main.cc": '#include "units.h"\nint main() { return unit0({}).size(); }\n',
    ...Object.fromEntries(indices.map((index) => [`unit${index}.cc`, unit(index)])),
  };
  for (const [name, text] of Object.entries(files)) project.write(name, text);
}

export function measureObservation({ jobs, rounds }: BenchOptions): void {
  within(new ScratchProject(), (observed) =>
    within(new ScratchProject(), (unobserved) => {
      writeProgram(observed, true);
      writeProgram(unobserved, false);
      const takeTurns = (
        count: number,
        prepare?: (project: ScratchProject) => void,
      ): { bk: number[]; peer: number[] } => {
        const time = (project: ScratchProject): number => {
          prepare?.(project);
          return seconds(() => project.bk("build", "//:program", "-j", String(jobs)));
        };
        const pairs = Array.from({ length: count }, () => [time(observed), time(unobserved)]);
        return { bk: pairs.map(([first]) => first), peer: pairs.map(([, second]) => second) };
      };
      const clean = takeTurns(rounds, (project) => {
        project.emptyCache();
        project.bk("clean");
      });
      const { observe_reads: mode } = JSON.parse(observed.bk("status"));
      if (mode !== "on") throw new Error(`observation is ${mode}`);
      printRow(`Clean build of ${UNITS + 1} C++ files, observed`, UNOBSERVED, clean);
      printRow("Its no-op", UNOBSERVED, takeTurns(rounds * SHORT_SAMPLES_PER_ROUND));
    }),
  );
}
