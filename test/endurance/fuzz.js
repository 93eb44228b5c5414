// Feeds the parsers mutations of valid text. Each must give a result or a diagnostic, and give it soon.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readCells } from "../../packages/daemon/src/project/cells.ts";
import { ConfigBuilder } from "../../packages/daemon/src/project/config/builder.ts";
import { PackageLabel } from "../../packages/daemon/src/project/labels.ts";
import { parseCommandLinePattern, parsePattern } from "../../packages/daemon/src/project/patterns.ts";
import { planQuery } from "../../packages/daemon/src/query/language/plan.ts";
import { DiagnosticError, renderDiagnostic } from "../../packages/diagnostics/src/index.ts";
import { run } from "../../packages/starlark/test/support.js";
import { Random } from "./random.js";

const SCRIPTS = join(import.meta.dirname, "../../packages/starlark/test/scripts");
const ODD_TEXTS = [..."\0\r\n\t \\\"'#()[]{}<>:,.=$*/-@?", "\ufeff", "\ud800", "😀", "é", "__proto__", "9".repeat(30)];
/** One input in so many has a part repeated, which finds recursion and time that grows with the square. */
const PUMP_EVERY = 100;
const PUMPED_LENGTH = 60_000;
const MAX_POLLS = 3;
const MEMORY_LIMIT = 64 * 1024 * 1024;
const STOPPED = new Error("a mutation made a long loop");

function readConfig(text) {
  const files = { "/p/.buckconfig": text, "/p/more": "late = $(config a.flags)" };
  const builder = new ConfigBuilder("/p", { text: (path) => files[path], fileNames: () => [] });
  builder.addFile("/p/.buckconfig");
  return readCells(builder.finish(), { root: "/p", outDir: "buck-out/v2", cacheDirectory: "/cache" });
}

const CONFIG = "[cells]\n  root = .\n  libs = third-party/libs\n[cell_aliases]\n  vendor = libs\n";
const cells = readConfig(CONFIG);
const scope = { cells, aliases: cells.rootAliases, pkg: PackageLabel.of("root", "app") };

const library = run("numbers = [1, [2]]\ndef default(items = []):\n  items.append(1)\n");

const loads = Array(PUMPED_LENGTH).fill(library);

function runStarlark(text) {
  let polls = 0;
  const poll = () => {
    if (++polls > MAX_POLLS) throw STOPPED;
  };
  run(text, { print() {}, poll, memoryLimit: MEMORY_LIMIT, loads });
}

/** The pieces of the language's test scripts that start at the top level. */
function starlarkSamples() {
  const texts = readdirSync(SCRIPTS).map((name) => readFileSync(join(SCRIPTS, name), "utf8"));
  return texts.flatMap((text) => text.split(/^---\n|(?<= ### .*\n)|(?<=\n)\n(?=\S)/m)).filter((text) => text.trim());
}

const PARSERS = {
  starlark: { samples: starlarkSamples(), parse: runStarlark },
  buckconfig: {
    samples: [
      CONFIG,
      `${CONFIG}; note\n[a] # why\nflags = -x \\\n  -y=1\n<file:more>\n<?file:none>\n[b]\nall = $(config a.late)\n`,
      `${CONFIG}[external_cells]\nlibs = git\n[external_cell_libs]\ngit_origin = x\ncommit_hash = ${"a".repeat(40)}\n`,
    ],
    parse: readConfig,
  },
  label: {
    samples: [
      "//app/server:main[a][b]",
      "@vendor//z/...",
      ":lib",
      "../tools:",
      "//a:?x+//c:y",
      "//a:b (root//p:l#00ff)",
    ],
    parse(text, random) {
      const commandLine = { ...scope, cwd: scope.pkg, targetAlias() {}, isDirectory: () => true };
      return random.chance(0.5) ? parsePattern(text, scope) : parseCommandLinePattern(text, commandLine);
    },
  },
  query: {
    samples: [
      "deps(//a:b, 1, first_order_deps()) - set(//c:d '//e:f') union rdeps(//..., :x)",
      "kind('cxx_.*|[a-z]+', attrregexfilter(name, \"^(a|b)$\", //a/...)) ^ owner(fileset(a.c b.c))",
      "somepath(//a:b, (//c:d + //e:f) except testsof(//g:)) intersect filter(x, allpaths(a, b))",
    ],
    parse: (text, random) => planQuery(text, random.pick(["uquery", "cquery", "aquery", "attribute"])),
  },
};

function mutate(random, samples, pumps) {
  const part = (text) => {
    const start = random.below(text.length);
    return text.slice(start, start + 1 + random.below(random.chance(0.7) ? 4 : 30));
  };
  let text = random.pick(samples);
  for (let edits = random.below(4); edits >= 0; edits--) {
    const at = random.below(text.length + 1);
    const insertion = random.pick(["", random.pick(ODD_TEXTS), part(random.pick(samples))]);
    text = text.slice(0, at) + insertion + text.slice(at + random.pick([0, 1, random.below(8)]));
  }
  if (!pumps) return text;
  const at = random.below(text.length);
  const unit = text.slice(at, at + 1 + random.below(6)) || "(";
  return text.slice(0, at) + unit.repeat(PUMPED_LENGTH / unit.length) + text.slice(at);
}

/** Gives each parser `inputs` texts. Times are processor time, of the whole process. */
export function fuzz({ seed, inputs }) {
  const random = new Random(seed);
  const figures = {};
  for (const [name, { samples, parse }] of Object.entries(PARSERS)) {
    const counts = { accepted: 0, refused: 0, stopped: 0, slowestMs: 0, slowest: "" };
    for (let index = 1; index <= inputs; index++) {
      const text = mutate(random, samples, index % PUMP_EVERY === 0);
      const start = process.cpuUsage();
      try {
        parse(text, random);
        counts.accepted++;
      } catch (cause) {
        if (cause instanceof DiagnosticError) renderDiagnostic(cause.diagnostic);
        else if (cause !== STOPPED) throw new Error(`${name} failed on ${abbreviate(text)}`, { cause });
        counts[cause === STOPPED ? "stopped" : "refused"]++;
      }
      const milliseconds = Math.round(process.cpuUsage(start).user / 1000);
      if (milliseconds > counts.slowestMs)
        Object.assign(counts, { slowestMs: milliseconds, slowest: abbreviate(text) });
    }
    figures[name] = counts;
  }
  return figures;
}

function abbreviate(text) {
  return JSON.stringify(text.replace(/([\s\S]{1,6}?)\1{50,}/g, "$1$1…$1").slice(0, 1000));
}
