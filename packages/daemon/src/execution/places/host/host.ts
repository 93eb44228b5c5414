// What actions take from the machine rather than from the project: the client's environment, and programs on PATH.

import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import type { BuildGraph, Ctx, Invocation } from "../../../events/invocation.ts";
import { realPathOf, statIfPresent } from "../../../files/disk.ts";
import { sameData } from "../../../general/collections.ts";
import type { Family, Node } from "../../../graph/index.ts";
import type { KeyParts } from "../../cache/key.ts";
import { DEFAULT_PATH, findOnPath, isProgram, searchedDirectories } from "./find-program.ts";
import { behindRustup, behindXcodeShim } from "./proxies.ts";

/** A key of the root cell's configuration. */
export type Setting = (ctx: Ctx, section: string, key: string) => string | undefined;

type ClientEnvironment = Invocation["env"];
type Probe = (env: ClientEnvironment) => string | undefined;

/** They would make an action's own tools load the user's libraries. Buck2 withholds the same. */
export const WITHHELD = ["PYTHONPATH", "PYTHONHOME", "PYTHONSTARTUP", "LD_LIBRARY_PATH", "LD_PRELOAD"];
const CLIENT_SHELL_STATE = ["_", "OLDPWD"];
/** These decide which program a name stands for, and which file `~/.netrc` is. */
const FINDING_VARIABLES = ["PATH", "HOME", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN", "DEVELOPER_DIR"];

/**
 * One client's environment is live at a time, like one version of the files. Keys are made from it, so commands run
 * with its values of the variables that keys depend on, whichever client asked for them.
 */
export class Host {
  /** The variables that `[bk] action_env` names. */
  readonly keyVariables: Node<KeyParts["inherited"]>;
  /** Synchronous. Of the client's environment, by name. */
  readonly variables: Family<string, string | undefined>;
  /** Synchronous. The names of those that match a regular expression, with `=` between them. */
  readonly variableNames: Family<string, string | undefined>;
  /** Synchronous. By a name, a NUL and a project-relative directory: what tells that program from another version. */
  readonly programStamps: Family<string, string | undefined>;
  /** Synchronous. The file that a program's name leads to, after every symlink. */
  readonly realPrograms: Family<string, string | undefined>;
  /** Synchronous. Where a project-relative path leads, after every symlink. */
  readonly realPaths: Family<string, string | undefined>;
  private env: ClientEnvironment = {};
  private keyNames: readonly string[] = [];
  /** The client for which every probe has just been found to hold. */
  private confirmed: ClientEnvironment | undefined;
  private readonly programs: Family<string, string | undefined>;
  private readonly locations: Family<string, string | undefined>;
  /** How each node that has been computed would come out for another client, and how it did come out. */
  private readonly probes = new Map<Node<unknown>, [Probe, string?]>();
  private readonly encoded = new WeakMap<Invocation, string>();

  constructor(
    graph: BuildGraph,
    private readonly root: string,
    setting: Setting,
  ) {
    const probing = (name: string, probeFor: (key: string) => Probe): Family<string, string | undefined> => {
      const family: Family<string, string | undefined> = graph.family({
        name,
        pure: false,
        compute: (key) => this.probe(family.node(key), probeFor(key), this.env),
        fingerprint: (path) => path ?? "",
      });
      return family;
    };
    this.variables = graph.family({
      name: "variable",
      pure: false,
      compute: (name, { session }) =>
        this.probe(
          this.variables.node(name),
          (env) => env[name],
          FINDING_VARIABLES.includes(name) ? this.env : session.env,
        ),
      fingerprint: (value) => (value === undefined ? "" : `=${value}`),
    });
    this.variableNames = graph.family({
      name: "variable names",
      pure: false,
      compute: (pattern, { session }) =>
        this.probe(this.variableNames.node(pattern), namesMatching(new RegExp(pattern)), session.env),
      fingerprint: (names) => names ?? "",
    });
    this.programStamps = probing("program stamp", (key) => {
      const [name, cwd] = key.split("\0");
      return (env) => {
        const path = name.includes("/") ? resolve(root, cwd, name) : this.find(name, cwd, undefined, env);
        const stats = path && statIfPresent(path);
        return stats ? `${realpathSync(path)} ${stats.size} ${stats.mtimeMs}` : undefined;
      };
    });
    this.locations = probing(
      "program on PATH",
      (name) => (env) => findOnPath(name, searchedDirectories(env.PATH, root)),
    );
    this.programs = probing("program", (key) => {
      const [name, cwd, declaredPath] = key.split("\0");
      return (env) => this.find(name, cwd, declaredPath, env);
    });
    this.realPrograms = probing("real program", (name) => (env) => {
      const path = name.includes("/") ? resolve(root, name) : this.find(name, "", undefined, env);
      return path && isProgram(path) ? realpathSync(path) : undefined;
    });
    this.realPaths = probing("real path", (path) => () => realPathOf(join(root, path)));
    this.keyVariables = graph
      .family<undefined, KeyParts["inherited"]>({
        name: "action_env",
        pure: true,
        compute: (_, ctx) => {
          this.keyNames = [...new Set(setting(ctx, "bk", "action_env")?.match(/[^\s,]+/g))].sort();
          return this.keyNames.flatMap((name) => {
            const value = ctx.getSync(this.variables.node(name));
            return value === undefined ? [] : [[name, value] as const];
          });
        },
        equals: sameData,
      })
      .node(undefined);
  }

  get path(): string | undefined {
    return this.env.PATH;
  }

  /**
   * Synchronous. The absolute path of the program that `name` starts in the project-relative `cwd`, on the action's own
   * PATH if it declares one. For a mere proxy, it is the program behind that.
   */
  program(name: string, declaredPath: string | undefined, cwd = ""): Node<string | undefined> {
    return this.programs.node(declaredPath === undefined ? `${name}\0${cwd}` : `${name}\0${cwd}\0${declaredPath}`);
  }

  /** Synchronous. The file that the client's PATH gives for a name, in the project's root. */
  located(name: string): Node<string | undefined> {
    return this.locations.node(name);
  }

  /** The same, apart from the graph. */
  locateNow(name: string): string | undefined {
    return findOnPath(name, searchedDirectories(this.env.PATH, this.root));
  }

  /** Whether this client can share the live environment. A program that nobody has looked for yet counts too. */
  suits(invocation: Invocation): boolean {
    const { env, execution, nesting } = invocation;
    // A nested bk cannot wait, so it gets the programs of the command that it belongs to.
    const findsTheSame =
      !execution.runsActions || nesting || FINDING_VARIABLES.every((name) => env[name] === this.env[name]);
    return Boolean(findsTheSame) && this.changes(invocation).length === 0;
  }

  /** Call it while the graph is idle, and invalidate the nodes that it returns. */
  adopt(invocation: Invocation): Node<unknown>[] {
    const changed = this.confirmed === invocation.env ? [] : this.changes(invocation);
    for (const node of changed) this.probes.delete(node);
    this.env = invocation.env;
    return changed;
  }

  /** What this client's actions inherit, as JSON: a string crosses threads and compares cheaply. */
  inherited(invocation: Invocation): string {
    let json = this.encoded.get(invocation);
    if (json === undefined) {
      const env = { ...invocation.env };
      for (const name of [...FINDING_VARIABLES, ...this.keyNames]) env[name] = this.env[name];
      for (const name of [...WITHHELD, ...CLIENT_SHELL_STATE]) delete env[name];
      json = JSON.stringify({ ...env, PATH: env.PATH ?? DEFAULT_PATH, PWD: this.root, BK_NODE: process.execPath });
      this.encoded.set(invocation, json);
    }
    return json;
  }

  /** The nodes that do not hold for this client, now. */
  private changes({ env }: Invocation): Node<unknown>[] {
    const changed = [...this.probes].filter(([, [probe, seen]]) => probe(env) !== seen).map(([node]) => node);
    this.confirmed = changed.length === 0 ? env : undefined;
    return changed;
  }

  private probe(node: Node<unknown>, probe: Probe, env: ClientEnvironment): string | undefined {
    const seen = probe(env);
    this.probes.set(node, [probe, seen]);
    this.confirmed = undefined;
    return seen;
  }

  private find(
    name: string,
    cwd: string,
    declaredPath: string | undefined,
    env: ClientEnvironment,
  ): string | undefined {
    const directory = join(this.root, cwd);
    // What an action's own PATH finds in buck-out is among its inputs, and may not be on disk yet.
    const isInput = (each: string): boolean =>
      declaredPath !== undefined && resolve(each).startsWith(`${this.root}/buck-out/`);
    const searched = searchedDirectories(declaredPath ?? env.PATH, directory).filter((each) => !isInput(each));
    const found = findOnPath(name, searched);
    return found && behindXcodeShim(behindRustup(found, directory, env), env);
  }
}

function namesMatching(pattern: RegExp): Probe {
  return (env) =>
    Object.keys(env)
      .filter((name) => pattern.test(name))
      .sort()
      .join("=") || undefined;
}
