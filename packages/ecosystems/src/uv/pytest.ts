// Finds the files that `pytest` would collect when it is started in a directory with no arguments.

import { posix } from "node:path";
import { parseToml } from "@bk/formats/toml.ts";
import picomatch from "picomatch";
import type { Inputs } from "../importing.ts";
import { directoryOf, joinPaths, relativePath } from "../manifests.ts";
import { MANIFEST, readManifest } from "./pyproject.ts";

const DEFAULTS = {
  addopts: [],
  norecursedirs: ["*.egg", ".*", "_darcs", "build", "CVS", "dist", "node_modules", "venv", "{arch}"],
  python_files: ["test_*.py", "*_test.py"],
  testpaths: [],
} satisfies Record<string, string[]>;

/** Plugins that are known to collect no files of their own. */
const PLAIN_PLUGIN =
  /^pytest-(asyncio|benchmark|cov|django|env|httpx|mock|randomly|rerunfailures|subtests|sugar|timeout|trio|xdist)$/;
const OTHER_COLLECTORS = /^(pytest-|nbval$|nbmake$|sybil$|tavern$|xdoctest$)/;
/** In a `conftest.py`, or the entry point of a project that is a plugin. */
const ADDS_COLLECTORS =
  /pytest_collect_(file|directory)|pytest_plugins|doctestmodules|addinivalue_line\(\s*.python_files|pytest11/;
const TAKES_PATH = /^--(basetemp|confcutdir|cov|cov-config|deselect|ignore|ignore-glob|junit-?xml|rootdir)$/;

type Settings = Readonly<Record<string, unknown>>;

export class PytestRun {
  /** The file with its settings, if there is one. */
  readonly configFile: string | undefined;
  private readonly settings: Settings;
  private readonly isStart: ((path: string) => boolean) | undefined;
  private readonly isSkipped: (path: string) => boolean;
  private readonly isTest: (path: string) => boolean;
  private readonly ignored: readonly string[];

  constructor(
    private readonly inputs: Inputs,
    readonly directory: string,
  ) {
    let found = settingsIn(inputs, directory);
    for (let above = directory; !found && above !== ""; found = settingsIn(inputs, above)) above = directoryOf(above);
    [this.configFile, this.settings] = found ?? [undefined, {}];
    const starts = this.hasOwnConfig ? this.words("testpaths").map((path) => joinPaths(path)) : [];
    // pytest collects from its directory if none of them exists.
    const exists = (path: string): boolean =>
      /[*?[]/.test(path) || inputs.isFile(joinPaths(directory, path)) || !!inputs.list(joinPaths(directory, path));
    this.isStart = starts.some(exists) && !starts.includes("") ? picomatch(starts, GLOB) : undefined;
    this.isSkipped = matcher(this.words("norecursedirs"));
    this.isTest = matcher(this.words("python_files"));
    const options = this.options().flatMap((word) => word.split(/(?<=^--ignore)=/));
    this.ignored = options.filter((_, at) => options[at - 1] === "--ignore").map((path) => joinPaths(directory, path));
  }

  get hasOwnConfig(): boolean {
    return this.configFile !== undefined && directoryOf(this.configFile) === this.directory;
  }

  /** A `conftest.py` may still leave it out, which its target then finds. */
  collects(file: string): boolean {
    return file.endsWith(".py") && this.isTest(file) && this.reaches(file);
  }

  /** Whether it may find tests in files that are not named like tests, such as doctests or those of a plugin. */
  mayCollectOthers(files: readonly string[], packages: Iterable<string>): boolean {
    const isLinkedDirectory = (file: string): boolean =>
      posix.extname(file) === "" && !this.inputs.isFile(file) && this.reaches(file);
    const addsFiles = (file: string): boolean =>
      /(^|\/)(conftest\.py|pyproject\.toml)$/.test(file)
        ? ADDS_COLLECTORS.test(this.inputs.text(file) ?? "")
        : (/(^|\/)test[^/]*\.txt$/.test(file) &&
            this.reaches(file) &&
            /^\s*>>> /m.test(this.inputs.text(file) ?? "")) ||
          (!!this.isStart?.(this.below(file)) && /\.(py|rst|txt)$/.test(file) && !this.isTest(file));
    return (
      this.options().some((word, at, all) => !TAKES_PATH.test(all[at - 1] ?? "") && this.widens(word, all[at + 1])) ||
      this.inputs.variable("PYTEST_PLUGINS") !== undefined ||
      [...packages].some((name) => OTHER_COLLECTORS.test(name) && !PLAIN_PLUGIN.test(name)) ||
      files.some((file) => addsFiles(file) || isLinkedDirectory(file))
    );
  }

  /** Whether an argument may have pytest collect more. A path does, wherever `testpaths` lead. */
  private widens(word: string, next = ""): boolean {
    if (word.startsWith("-p")) return !(word.slice(2) || next).startsWith("no:");
    if (word.startsWith("-")) return /^--(doctest|pyargs|override-ini|config-file)|^-[oc]/.test(word);
    const path = joinPaths(this.directory, word.split("::")[0]);
    return this.inputs.isFile(path) ? !this.collects(path) : !!this.inputs.list(path) && !this.reaches(path);
  }

  private options(): string[] {
    return [...this.words("addopts"), ...splitWords(this.inputs.variable("PYTEST_ADDOPTS") ?? "")];
  }

  private reaches(file: string): boolean {
    if (this.below(file).startsWith("../")) return false;
    for (let path = file; path !== this.directory; path = directoryOf(path)) {
      if (this.isStart?.(this.below(path))) return true;
      if (this.ignored.includes(path) || (path !== file && this.isSkipped(path))) return false;
    }
    return this.isStart === undefined;
  }

  private below(path: string): string {
    return relativePath(this.directory, path);
  }

  private words(key: keyof typeof DEFAULTS): string[] {
    const value = this.settings[key] ?? DEFAULTS[key];
    return Array.isArray(value) ? value.map(String).filter(Boolean) : splitWords(String(value));
  }
}

function splitWords(text: string): string[] {
  const words = text.match(/(?:[^\s"']|"[^"]*"|'[^']*')+/g) ?? [];
  return words.map((word) => word.replace(/(["'])(.*?)\1/g, "$2")).filter(Boolean);
}

/** Python's patterns have only `*`, `?` and `[…]`. */
const GLOB = { dot: true, nobrace: true, noextglob: true, nonegate: true };

/** A pattern matches the end of a path. If it has a slash, its `*` matches one too. */
function matcher(patterns: readonly string[]): (path: string) => boolean {
  const ofNames = patterns.filter((pattern) => !pattern.includes("/"));
  const ofPaths = patterns.filter((pattern) => pattern.includes("/")).map((pattern) => `*/${pattern}`);
  const [matchesName, matchesPath] = [picomatch(ofNames, GLOB), picomatch(ofPaths, { ...GLOB, bash: true })];
  return (path) => matchesName(posix.basename(path)) || matchesPath(`top/${path}`);
}

/** Tries the files in pytest's order. */
function settingsIn(inputs: Inputs, directory: string): [file: string, Settings] | undefined {
  for (const name of ["pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini", MANIFEST, "tox.ini", "setup.cfg"]) {
    const file = joinPaths(directory, name);
    const text = inputs.text(file);
    if (text === undefined) continue;
    const table = name === MANIFEST ? readManifest(inputs, directory).data.tool?.pytest : undefined;
    const settings = name.endsWith("pytest.toml")
      ? parseToml<{ pytest?: Settings }>(file, text).pytest
      : name === MANIFEST
        ? ((table?.ini_options as Settings | undefined) ?? table)
        : iniSection(text, name === "setup.cfg" ? "tool:pytest" : "pytest");
    if (settings || name.includes("pytest")) return [file, settings ?? {}];
  }
  return undefined;
}

/** A value goes on over the indented lines after it, which INI libraries for JavaScript do not know. */
function iniSection(text: string, name: string): Settings | undefined {
  const sections = text.replace(/^\s*[#;].*/gm, "").split(/^\[/m);
  const section = sections.slice(1).find((each) => each.startsWith(`${name}]`));
  const entries = section?.matchAll(/^(\w+)[ \t]*[=:](.*(?:[\r\n]+[ \t].*)*)/gm);
  return entries && Object.fromEntries(Array.from(entries, ([, key, value]) => [key, value]));
}
