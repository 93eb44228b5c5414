// Makes random commits, and checks after each that `--affected` has left out no test whose key changed.

import assert from "node:assert/strict";
import fs from "node:fs";
import { commitAll, initRepository } from "../support/git.js";
import { instants } from "../support/log.js";
import { createProject } from "../support/project.js";
import { COMMON_FILES, platformsFile, RULES } from "./affected-project.js";
import { Random } from "./random.js";

const PACKAGES = ["a", "b", "b/inner", "c", "d", "e", "f", "g"];
const RESTART_CHANCE = 0.1;
/** Where a library's word comes from. */
const WORDS = [
  '"plain"',
  'read_config("early", "word", "")',
  'str(read_package_value("team.word"))',
  "lock['word']",
  "macro_word()",
  'select({"//platforms:special": "special", "DEFAULT": "usual"})',
  'select({"//platforms:red": "red", "DEFAULT": "other"})',
  'str(len(glob(["**/*.note"])))',
];
/** What a test reads without declaring it. */
const SCRIPTS = [
  ":",
  "read line < loose/shared || :",
  "for name in loose/listed/*; do :; done",
  "test -e a/stray || :",
];

class History {
  edits = 0;
  colors = { default: "red", host: "red", special: "blue", moved: "red" };

  constructor(seed) {
    this.random = new Random(seed);
    this.project = createProject({ ...COMMON_FILES, "links/one": "1", "links/two": "2", "loose/shared": "0" });
    this.specs = PACKAGES.map((_, index) => ({ ...this.randomSpec(index), word: WORDS[index] }));
    for (const move of ["editMacro", "editLock", "retargetLink"]) MOVES[move](this);
    for (const [index, name] of PACKAGES.entries()) {
      this.project.write({ [`${name}/main.txt`]: name, [`${name}/assets/first`]: name });
      this.writeBuildFile(index);
    }
    this.git = initRepository(this.project);
  }

  get fresh() {
    return `${++this.edits}`;
  }

  randomSpec(index) {
    const { random } = this;
    const earlier = (chance) =>
      PACKAGES.slice(0, index).flatMap((name) => (random.chance(chance) ? `//${name}:lib` : []));
    const [word, script] = [random.pick(WORDS), SCRIPTS[(index + this.edits) % SCRIPTS.length]];
    return {
      deps: earlier(0.15),
      tools: earlier(0.08),
      moved: earlier(0.08),
      word,
      script,
      readsConfig: random.chance(0.25),
    };
  }

  writeBuildFile(index) {
    const { deps, tools, moved, word, script, readsConfig } = this.specs[index];
    this.project.write({
      [`${PACKAGES[index]}/BUCK`]: `# ${this.fresh}
load("//rules:rules.bzl", "check", "lib")
${word.includes("macro") ? 'load("//rules:macros.bzl", "macro_word")' : ""}
${word.includes("lock") ? 'load("//:lock.json", lock = "value")' : ""}
lib(
    name = "lib",
    srcs = glob(["**/*.txt"]) + ["assets"],
    deps = ${JSON.stringify(deps)},
    tools = ${JSON.stringify(tools)},
    moved = ${JSON.stringify(moved)},
    word = ${word},
    reads_config = ${readsConfig ? "True" : "False"},
    visibility = ["PUBLIC"],
)
check(name = "test", deps = [":lib"], script = ${JSON.stringify(script)})
check(name = "alone", script = ${JSON.stringify(script)})
`,
    });
  }

  somePath(...names) {
    return `${this.random.pick(PACKAGES)}/${this.random.pick(names)}`;
  }

  someSource() {
    const sources = this.git("ls-files", "--stage", "*.txt").split("\n");
    const files = sources.filter((line) => line.startsWith("100")).map((line) => line.split("\t")[1]);
    return this.random.pick(files.filter((path) => this.project.exists(path))) ?? "a/main.txt";
  }

  toggle(path, content = this.fresh) {
    this.project.write({ [path]: this.project.exists(path) ? null : content });
    // As in a fresh checkout, there is no empty directory.
    const directory = this.project.path(path, "..");
    if (fs.readdirSync(directory).length === 0) fs.rmdirSync(directory);
  }

  flip(key) {
    this.colors[key] = this.colors[key] === "red" ? "blue" : "red";
    this.project.write({ "platforms/BUCK": platformsFile(this.colors) });
  }

  replace(path, pattern, text) {
    this.project.write({ [path]: this.project.read(path).replace(pattern, text) });
  }
}

export const MOVES = {
  editSource: (h) => h.project.write({ [h.someSource()]: h.fresh }),
  addOrDeleteSource: (h) => h.toggle(h.somePath("x.txt", "sub/y.txt", "sub/é ü.txt", "new/deep/z.txt", "a.note")),
  renameSource(h) {
    const from = h.someSource();
    if (h.project.exists(from)) fs.renameSync(h.project.path(from), h.project.path(h.somePath(`${h.fresh}.txt`)));
  },
  flipMode(h) {
    const path = h.project.path(h.somePath("assets/first"));
    fs.chmodSync(path, fs.statSync(path).mode ^ 0o111);
  },
  changeDirectorySource: (h) => h.toggle(h.somePath("assets/more", "assets/below/more")),
  retargetLink: (h) => h.project.write({ "c/link.txt": { symlink: `../links/${h.random.pick(["one", "two"])}` } }),
  editBehindLink: (h) => h.project.write({ "links/one": h.fresh, "links/two": h.fresh }),
  addOrDeletePackage(h) {
    const directory = h.somePath("sub");
    h.project.write({ [`${directory}/kept.txt`]: "" });
    h.toggle(`${directory}/BUCK`, 'load("//rules:rules.bzl", "check")\ncheck(name = "test")\n');
  },
  editTarget(h) {
    const index = h.random.below(PACKAGES.length);
    const key = h.random.pick(Object.keys(h.specs[index]));
    h.specs[index][key] = h.randomSpec(index)[key];
    h.writeBuildFile(index);
  },
  editComments(h) {
    h.writeBuildFile(h.random.below(PACKAGES.length));
    h.project.write({ "rules/rules.bzl": `# ${h.fresh}\n${RULES}` });
  },
  editMacro: (h) => h.project.write({ "rules/macros.bzl": `def macro_word():\n    return "${h.fresh}"\n` }),
  editWhatRuleLoads: (h) => h.project.write({ "rules/salt.bzl": `SALT = "${h.fresh}"\n` }),
  editLock: (h) => h.project.write({ "lock.json": JSON.stringify({ word: h.fresh }) }),
  editPackageFile(h) {
    const text = `write_package_value("team.word", "${h.fresh}", overwrite = True)\n`;
    h.toggle(h.random.pick(["PACKAGE", "b/PACKAGE", h.somePath("PACKAGE")]), text);
  },
  editConfigForLoading: (h) => h.replace("settings/words.ini", /(?<=\[early\]\nword = )\d+/, h.fresh),
  editConfigForAnalysis: (h) => h.replace("settings/words.ini", /(?<=\[late\]\nword = )\d+/, h.fresh),
  editConfigOfBk: (h) => h.toggle(".buckconfig.d/env", "[bk]\naction_env = HOME\n"),
  editToolchain: (h) => h.replace("toolchain/BUCK", /(?<=word = ")\d+/, h.fresh),
  editPlatform: (h) => h.flip("default"),
  editExecutionPlatform: (h) => h.flip("host"),
  editTransitionTarget: (h) => h.flip("moved"),
  editCondition: (h) => h.flip("special"),
  editUndeclaredFile: (h) => h.project.write({ "loose/shared": h.fresh }),
  changeListedDirectory: (h) => h.toggle(`loose/listed/${h.random.below(3)}`),
  addOrDeleteProbedFile: (h) => h.toggle("a/stray"),
};

/** A commit has from one to `mostMoves` changes. */
export async function randomCommits({ commits, seed, mostMoves = 2, progress = () => {} }) {
  const history = new History(seed);
  const { project, random, git } = history;
  const moves = random.deck(Object.keys(MOVES));
  const figures = { commits: 0, tests: 0, changed: 0, selected: 0 };
  await project.bk("test", "//...");
  let keys = await keysOfTests(project);
  while (figures.commits < commits) {
    const made = Array.from({ length: 1 + random.below(mostMoves) }, () => moves.next().value);
    for (const move of made) MOVES[move](history);
    // Some changes are asked about before they are committed.
    const isCommitted = random.chance(0.75);
    if (isCommitted) commitAll(git);
    if (random.chance(RESTART_CHANCE)) await project.bk("kill");
    const flag = `--affected=${isCommitted ? "HEAD~1" : "HEAD"}`;
    const listed = random.chance(0.25) ? (await project.bk("targets", "//...", flag)).stdout.split("\n") : undefined;
    const tested = instants(await testLog(project, flag), "TestResult").map(({ name }) => name);
    if (!isCommitted) commitAll(git);

    const before = keys;
    keys = await keysOfTests(project);
    const changed = [...keys.keys()].filter((name) => !keys.get(name) || keys.get(name) !== before.get(name));
    const missed = changed.filter((name) => !tested.includes(name) || (listed && !listed.includes(name)));
    assert.deepEqual(missed, [], `commit ${figures.commits + 1} of seed ${seed}, after ${made.join(" and ")}`);
    figures.tests += keys.size;
    figures.changed += changed.length;
    figures.selected += tested.length;
    progress(++figures.commits, figures);
  }
  return figures;
}

async function testLog(project, ...flags) {
  const path = `${project.home}/events.jsonl`;
  await project.bk("test", "//...", "--event-log", path, ...flags);
  return project
    .read(path)
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

/** The key under which each test's pass is found, which covers what it was observed to read. None if it had to run. */
async function keysOfTests(project) {
  const names = new Map();
  const keys = new Map();
  for (const { Event: event } of await testLog(project)) {
    const { ActionExecution: action, ExecutorStage: stage } = event?.data.SpanStart?.data ?? {};
    if (action?.name.category === "test.run") {
      const { label } = action.key.owner.TargetLabel;
      names.set(event.span_id, `${label.package}:${label.name}`);
      keys.set(names.get(event.span_id), undefined);
    }
    if (stage?.stage.CacheHit && names.has(event.parent_id)) {
      keys.set(names.get(event.parent_id), stage.stage.CacheHit.action_digest);
    }
  }
  return keys;
}
