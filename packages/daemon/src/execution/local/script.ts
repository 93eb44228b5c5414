// The shell text that a launcher is fed. A user's text reaches it only inside single quotes.

export type Environment = Readonly<Record<string, string>>;

export interface Command {
  readonly argv: readonly string[];
  /** Added to the launcher's environment. */
  readonly env: Environment;
  /** Relative to the launcher's directory. */
  readonly cwd?: string;
}

/** Names that some shell gives a meaning to, resets or refuses to assign. */
const SHELL_VARIABLE =
  /^(_|BASH.*|DIRSTACK|EPOCH.*|EUID|FUNCNAME|GROUPS|HISTCMD|IFS|LINENO|OPT(ARG|ERR|IND)|PIPESTATUS|PPID|PS[0-4]|S?RANDOM|SECONDS|SHELLOPTS|UID)$/;

const DASH_BUILTINS = new Set(
  `. : [ alias bg break cd chdir command continue echo eval exec exit export false fc fg getopts hash jobs kill local
  printf pwd read readonly return set shift test times trap true type ulimit umask unalias unset wait`.split(/\s+/),
);

/**
 * Descriptor 3 is a pipe that the daemon never writes to. It closes when an action is cancelled and when the daemon
 * dies, however it dies; a watchdog then ends the launcher's descendants and every process group that they lead.
 */
const WATCHDOG = `
end_tree() {
  kill -s STOP "$1"
  for child in $(cat /proc/"$1"/task/*/children || pgrep -P "$1"); do end_tree "$child"; done
  [ "$1" = $$ ] || kill -s KILL -- "-$1" "$1"
}
( (trap '' HUP INT TERM; PATH=$PATH:/usr/bin:/bin; read -r _ <&3; end_tree $$; kill -s KILL 0) </dev/null >/dev/null & )
exec 3<&-
unset -f end_tree
trap : HUP INT TERM
trap 'set -- cut' USR1
`;

/** Even a plain word, which could otherwise be a keyword or an assignment. */
function quote(text: string): string {
  return `'${text.includes("'") ? text.replaceAll("'", "'\\''") : text}'`;
}

/** The paths of a launcher's named pipes. */
export interface Pipes {
  readonly stdout: string;
  readonly stderr: string;
  readonly status: string;
}

export function pipesIn(folder: string): Pipes {
  return { stdout: `${folder}/stdout`, stderr: `${folder}/stderr`, status: `${folder}/status` };
}

/** Starts the watchdog and makes the named pipes; prints one status line. */
export function setupScript(pipes: Pipes, path: string | undefined): string {
  const search = path ? `PATH=$PATH:${quote(path)}\n` : "";
  return `${search}${WATCHDOG}mkfifo -m 600 ${Object.values(pipes).map(quote).join(" ")}; echo $?\n`;
}

/** Opens the pipes and sets the environment that all commands share; prints one status line, now to its pipe. */
export function connectScript(pipes: Pipes, env: Environment): string {
  const redirect = `exec 4>${quote(pipes.stdout)} 5>${quote(pipes.stderr)} >${quote(pipes.status)}`;
  return `${redirect}; unset PATH PWD OLDPWD SHLVL; ${exportPlain(env)}echo $?\n`;
}

/** The variables that a shell cannot pass on faithfully. */
export function oddVariables(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !isPlain(name)));
}

/** Makes the shell search PATH again for programs that it has found before. */
export const FORGET_PROGRAMS = "hash -r; ";

/** Runs one command; prints its exit status. */
export function commandScript(command: Command, inheritedOdd: Environment, isDash: boolean): string {
  return `${commandLine(command, inheritedOdd, isDash)}; echo $?\n`;
}

/** For dash. Runs commands until SIGUSR1 comes, with a marker in both pipes after each; prints one status line. */
export function batchScript(commands: readonly Command[], inheritedOdd: Environment, marker: string): string {
  const report = `echo ${marker}$? >&4; echo ${marker}0 >&5`;
  const [first, ...rest] = commands.map((command) => `${commandLine(command, inheritedOdd, true)}; ${report}`);
  // The signal may come before the script is read, so it is forgotten at the end. One that comes later costs a batch.
  return `${first}\n${rest.map((line) => `case $# in 0) ${line};; esac\n`).join("")}set --; echo 0\n`;
}

function commandLine({ argv, env, cwd }: Command, inheritedOdd: Environment, isDash: boolean): string {
  const odd = Object.entries({ ...inheritedOdd, ...oddVariables(env) }).map(([name, value]) => `${name}=${value}`);
  const needsEnv = odd.length > 0 || argv[0].startsWith("-");
  const words = needsEnv ? ["/usr/bin/env", "--", ...odd, ...shielded(argv)] : argv;
  const line = `${words.map(quote).join(" ")} </dev/null >&4 2>&5 4>&- 5>&-`;
  if (cwd !== undefined) {
    return `(cd -P ${quote(`./${cwd}`)} 2>&5 && unset OLDPWD && { ${exportPlain(env)}exec ${line}; })`;
  }
  // dash starts a simple command with vfork and remembers where it is, which saves a sixth of a small action's time.
  if (isDash && !DASH_BUILTINS.has(words[0]) && env.PATH === undefined) return `${assignments(env)}${line}`;
  return `(${exportPlain(env)}exec ${line})`;
}

/** Replaces the shell by the command, which gets no other variables than its own. */
export function exactScript({ argv, env }: Command): string {
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  return `exec /usr/bin/env -i -- ${[...variables, ...shielded(argv)].map(quote).join(" ")}\n`;
}

/** `env` would take a program with `=` in its name for one more variable. */
function shielded(argv: readonly string[]): readonly string[] {
  return argv[0].includes("=") ? ["/usr/bin/nice", "-n", "0", "--", ...argv] : argv;
}

function isPlain(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name) && !SHELL_VARIABLE.test(name);
}

function assignments(env: Environment): string {
  let script = "";
  for (const name in env) if (isPlain(name)) script += `${name}=${quote(env[name])} `;
  return script;
}

function exportPlain(env: Environment): string {
  const script = assignments(env);
  return script && `export ${script}; `;
}
