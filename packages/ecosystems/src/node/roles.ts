// What each script of a package.json is for, judged by its name and its commands.
//
// Running the wrong script could start a server or publish something, so an unrecognised one is only for `bk run`.

export type Role = "build" | "test" | "run";

export interface PackageScript {
  readonly name: string;
  readonly command: string;
  readonly role: Role;
  /** An install lifecycle script, such as `prepare`, which runs before the other scripts. */
  readonly isSetUp: boolean;
  /** Patterns such as `//...` skip it, since it is a part or a variant of another script. */
  readonly isSecondary: boolean;
  /** A test that runs cases, unlike a linter or a type checker. */
  readonly hasCases: boolean;
  /** The other scripts of its package that it runs. */
  readonly calls: readonly string[];
  /** If it does nothing but run scripts in all packages of the workspace, their names. */
  readonly delegates: readonly string[] | undefined;
  /** It runs scripts of other packages, and orders them itself. */
  readonly isRecursive: boolean;
  /** Each command's words, if the script (with its hooks and callees) only runs other packages' scripts. */
  readonly forwards: readonly (readonly string[])[] | undefined;
  /** The environment variables that its commands expand, as in `$API_URL`. */
  readonly variables: readonly string[];
}

const wordPattern = (alternatives: string): RegExp => new RegExp(`(^|[^a-z])(${alternatives})($|[^a-z])`);

const INTERACTIVE_NAME = wordPattern(
  "dev|start|serve|watch|preview|publish|release|deploy|upload|fix|write|updates?|outdated|bump|clean|debug|inspect|open|bench|benchmark|staged",
);
/** In a build's name, as in `build:dev`, these words name a mode rather than an interactive command. */
const MODE_NAME = wordPattern("dev|preview|release|debug|bench|benchmark");
const INTERACTIVE_COMMANDS = [
  /\s--(watch(All)?(?![= ]false)|fix|write|apply|open|serve|inspect(-brk)?|update(Snapshot|-snapshots)?)(?![\w-])/,
  // Mocha's `--ui` only selects a test interface.
  /\s--ui(?![\w-]|[= ](bdd|tdd|exports|qunit)\b)/,
  /\b(tsc|rollup|webpack|vitest|babel|mocha|prettier)\s([^&|;]*\s)?-w\b/,
  /\b(jest|vitest)\s([^&|;]*\s)?-u\b/,
  /\b(vitest|next|vite|nuxt|astro|tsx|cypress) (dev|watch|start|serve|preview|open|bench)(\s|$)/,
  /\b(p?npm|changeset|lerna)\s([^&|;]*\s)?publish(\s|$)/,
  /\b(nodemon|semantic-release|release-it|gh-pages|(git|docker) push|(wrangler|vercel|netlify|firebase) deploy)\b/,
];
const AUTOFIX_FLAGS = /\s--(write|fix|apply)(?![\w-])|(?<=prettier)\s-w\b/g;
/** Skips variables that bk or the shell sets, or that only hold paths of this machine. */
const EXPANDED_VARIABLE = /\$\{?(?!(?:npm_\w+|PATH|HOME|PWD|OLDPWD|INIT_CWD|TMPDIR)\b)([A-Za-z]\w*)/g;
const BUILD_NAME = /^(build|compile|bundle|generate|codegen)($|[^a-z])|[^a-z]build$/;
const TEST_NAME = wordPattern("tests?|spec|unit|e2e|coverage");
const CHECK_NAME = wordPattern("lint|eslint|stylelint|typecheck|typechecks|check|checks|tsc|types|typings");
const FORMAT_CHECK = /\b(prettier|oxfmt)\b[^&|;]*\s(--check|-c|-l|--list-different)\b|\bdprint check\b/;
const VARIANT_NAME = wordPattern("coverage|cov|ci|all|e2e|browser");
const RUNS_CASES = /\b(vitest|jest|react-scripts test)\b|\s--test\b/;
/** Commands that install git hooks, or only check which package manager is running. */
const NO_PART_OF_INSTALLING = /husky|lefthook|git-?hooks|hooksPath|only-allow|\bvp config\b/;
const RECURSIVE =
  /\b(turbo|lerna|nx)\s|\bpnpm\b[^&|;]*\s(-r|--recursive|--filter|-F)\b|\bnpm\b[^&|;]*\s(--workspaces?|-ws?)\b/;
const DELEGATES =
  /^(?:(?:npx |pnpm (?:exec )?)?(?:turbo|lerna)(?: run)?|nx run-many (?:-t|--targets?)|pnpm(?: run)?|npm(?: run)?) ([\w:. -]+)$/;
/** Flags that change neither which packages run a script, nor what it gets. */
const HARMLESS_FLAGS =
  /\s(-r|--recursive|--workspaces|-ws|--if-present|--parallel|--stream|--(no-)?color|--silent|--aggregate-output|--reporter[= ]\S+|--no-bail|--continue|--all|--(workspace-)?concurrency[= ]\S+)(?=\s|$)/g;

/** `chosen` gives a configured role. An unrecognised script is a build if a task depends on it (`isWanted`). */
export function describeScripts(
  commands: Readonly<Record<string, string>>,
  chosen: (name: string) => Role | undefined,
  isWanted: (name: string) => boolean,
): PackageScript[] {
  const names = Object.keys(commands);
  const calledBy = new Map(names.map((name) => [name, directCalls(name, commands)]));
  const scripts = names.map((name): PackageScript => {
    const reached = new Set([name]);
    for (const each of reached) for (const next of calledBy.get(each) ?? []) reached.add(next);
    const text = Array.from(reached, (each) => commands[each]).join(" ; ");
    const setUp = chosen(name) === "run" ? undefined : setUpCommand(name, text, commands);
    const role = chosen(name) ?? (setUp ? "build" : roleOf(name, text, commands, isWanted(name)));
    const runsCases =
      RUNS_CASES.test(text) || (TEST_NAME.test(splitCamelCase(name)) && !CHECK_NAME.test(splitCamelCase(name)));
    const hasHooks = [`pre${name}`, `post${name}`].some((hook) => hook in commands);
    return {
      name,
      command: setUp ?? commands[name],
      role,
      isSetUp: setUp !== undefined,
      isSecondary: false,
      hasCases: role === "test" && runsCases,
      calls: [...reached].slice(1),
      delegates: hasHooks ? undefined : delegatesOf(commands[name]),
      isRecursive: RECURSIVE.test(text),
      forwards: chosen(name) ? undefined : forwardsOf([...reached], commands),
      variables: Array.from(text.matchAll(EXPANDED_VARIABLE), ([, variable]) => variable),
    };
  });
  return scripts.map((script) => ({ ...script, isSecondary: !chosen(script.name) && isSecondary(script, scripts) }));
}

function roleOf(name: string, text: string, commands: Readonly<Record<string, string>>, isWanted: boolean): Role {
  const spaced = splitCamelCase(name);
  const isHook = Object.hasOwn(commands, /^(?:pre|post)(.+)/.exec(name)?.[1] ?? "");
  // What `npm init` writes.
  if (isHook || /no test specified/.test(text)) return "run";
  const isBuild = BUILD_NAME.test(spaced) && !/^(test|lint|check)/.test(spaced);
  // A build may well format what it has generated, and a test may start with `eslint --fix`. Both change only the copy.
  const mayAutofix = isBuild || (TEST_NAME.test(spaced) && !CHECK_NAME.test(spaced));
  const judged = mayAutofix ? text.replace(AUTOFIX_FLAGS, "") : text;
  if (INTERACTIVE_COMMANDS.some((pattern) => pattern.test(judged))) return "run";
  if (INTERACTIVE_NAME.test(isBuild ? spaced.replace(MODE_NAME, " ") : spaced)) return "run";
  if (isBuild) return "build";
  if (TEST_NAME.test(spaced) || CHECK_NAME.test(spaced) || FORMAT_CHECK.test(text)) return "test";
  return isWanted ? "build" : "run";
}

function isSecondary(script: PackageScript, all: readonly PackageScript[]): boolean {
  const { name, role, command, isSetUp } = script;
  if (role === "run" || isSetUp || name === "build" || name === "test") return false;
  const peers = all.filter((other) => other.role === role && other !== script && !other.isSetUp);
  if (role === "build") return peers.some((other) => other.name === "build" || other.calls.includes(name));
  const isVariant = (each: PackageScript): boolean => VARIANT_NAME.test(splitCamelCase(each.name));
  if (isVariant(script)) return /e2e|browser/.test(name) || peers.some((other) => !isVariant(other));
  // One that runs `test` and more is left out in favour of its parts.
  if (script.calls.includes("test")) return true;
  return peers.some((other) =>
    other.calls.includes(name)
      ? other.name === "test" || !(isVariant(other) || other.calls.includes("test"))
      : other.name === "test" && `${command} `.startsWith(`${other.command} `),
  );
}

/** What bk runs of a script that the manager would run when installing. */
function setUpCommand(name: string, text: string, commands: Readonly<Record<string, string>>): string | undefined {
  if (!["preinstall", "install", "postinstall", "prepare"].includes(name) || RECURSIVE.test(text)) return undefined;
  if ("build" in commands && (wordPattern("build").test(commands[name]) || commands[name] === commands.build))
    return undefined;
  const parts = commands[name].split("&&");
  const kept = parts.filter((part) => !NO_PART_OF_INSTALLING.test(part));
  // Only a plain list of commands can be taken apart.
  if (kept.length < parts.length && /[|;()[]/.test(commands[name])) return undefined;
  return kept.join("&&").trim() || undefined;
}

function directCalls(name: string, commands: Readonly<Record<string, string>>): string[] {
  const mentioned = commands[name].split(/&&|\|\||;/).flatMap((part) => {
    const [, runner, rest] = /\b(p?npm|yarn|run-[sp]|npm-run-all2?|concurrently|node --run)\s(.*)/.exec(part) ?? [];
    if (!runner || RECURSIVE.test(part)) return [];
    const given = rest.split(/[\s"']+/).filter((word) => word && !/^(-|run$|run-script$)/.test(word));
    return /^(p?npm|yarn|node)( |$)/.test(runner)
      ? given.slice(0, 1)
      : given.map((word) => word.replace(/^p?npm:/, ""));
  });
  const patterns = mentioned.map((word) => new RegExp(`^${word.replace(/[^\w*]/g, "\\$&").replace(/\*+/g, ".*")}$`));
  return Object.keys(commands).filter(
    (other) => other === `pre${name}` || other === `post${name}` || patterns.some((pattern) => pattern.test(other)),
  );
}

function delegatesOf(command: string): string[] | undefined {
  const names = RECURSIVE.test(command) && DELEGATES.exec(command.trim().replace(HARMLESS_FLAGS, ""))?.[1].split(/ +/);
  return names && !names.some((name) => name.startsWith("-") || name === "exec") ? names : undefined;
}

function forwardsOf(names: readonly string[], commands: Readonly<Record<string, string>>): string[][] | undefined {
  const isCall = (part: string): boolean => names.includes(/^\s*p?npm (?:run )?(\S+)\s*$/.exec(part)?.[1] ?? "");
  const parts = names.flatMap((name) => commands[name].split("&&")).filter((part) => !isCall(part));
  const isForward = (part: string): boolean => RECURSIVE.test(part) && !/[;|]|(?<!^\s*p?npm)\sexec\s/.test(part);
  return parts.length > 0 && parts.every(isForward) ? parts.map((part) => part.split(/[\s"'=,]+/)) : undefined;
}

/** `typeCheck` becomes `type check`. */
function splitCamelCase(name: string): string {
  return name.replace(/(?<=[a-z])[A-Z]/g, " $&").toLowerCase();
}
