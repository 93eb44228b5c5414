// What actions take from the machine rather than from the project: the client's environment, and programs on PATH.

import { accessSync, constants, realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import { statIfPresent } from "../files/disk.ts";
import type { Family, Node } from "../graph/index.ts";
import { sameData } from "../graph/sameness.ts";
import type { KeyParts } from "./key.ts";
import { behindRustup } from "./rustup.ts";
import { behindXcodeShim } from "./xcode.ts";

/** A key of the root cell's configuration. */
export type Setting = (ctx: Ctx, section: string, key: string) => string | undefined;

type ClientEnvironment = Invocation["env"];

/** They would make an action's own tools load the user's libraries. Buck2 withholds the same. */
const WITHHELD = ["PYTHONPATH", "PYTHONHOME", "PYTHONSTARTUP", "LD_LIBRARY_PATH", "LD_PRELOAD"];
const CLIENT_SHELL_STATE = ["_", "OLDPWD"];
const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

export class Host {
  /** The variables that `[bk] action_env` names. */
  readonly keyVariables: Node<KeyParts["inherited"]>;
  private env: ClientEnvironment = {};
  /** Synchronous. Of the client's environment, by name. */
  readonly variables: Family<string, string | undefined>;
  /** Synchronous. The file that a program's name leads to, after every symlink. */
  readonly realPrograms: Family<string, string | undefined>;
  /** The client for which every probe has just been found to hold. */
  private confirmed: ClientEnvironment | undefined;
  private readonly programs: Family<string, string | undefined>;
  /** How each node that has been computed would come out for another client, and how it did come out. */
  private readonly probes = new Map<Node<unknown>, [(env: ClientEnvironment) => string | undefined, string?]>();
  private readonly encoded = new WeakMap<Invocation, string>();

  constructor(
    graph: BuildGraph,
    private readonly root: string,
    setting: Setting,
  ) {
    this.variables = graph.family({
      name: "variable",
      compute: (name) => this.probe(this.variables.node(name), (env) => env[name]),
      fingerprint: (value) => (value === undefined ? "" : `=${value}`),
    });
    this.programs = graph.family({
      name: "program",
      compute: (key) => {
        const [name, declaredPath] = key.split("\0");
        return this.probe(this.programs.node(key), (env) => this.find(name, declaredPath, env));
      },
      fingerprint: (path) => path ?? "",
    });
    this.realPrograms = graph.family({
      name: "real program",
      compute: (name) =>
        this.probe(this.realPrograms.node(name), (env) => {
          const path = name.includes("/") ? resolve(root, name) : this.find(name, undefined, env);
          return path && isProgram(path) ? realpathSync(path) : undefined;
        }),
      fingerprint: (path) => path ?? "",
    });
    this.keyVariables = graph
      .family<undefined, KeyParts["inherited"]>({
        name: "action_env",
        compute: (_, ctx) => {
          const names = new Set(setting(ctx, "bk", "action_env")?.match(/[^\s,]+/g));
          return [...names].sort().flatMap((name) => {
            const value = ctx.getSync(this.variables.node(name));
            return value === undefined ? [] : [[name, value] as const];
          });
        },
        equals: sameData,
      })
      .node(undefined);
  }

  /** Synchronous. The absolute path of the program that `name` starts, on the action's own PATH if it declares one. */
  program(name: string, declaredPath: string | undefined): Node<string | undefined> {
    return this.programs.node(declaredPath === undefined ? name : `${name}\0${declaredPath}`);
  }

  /** The nodes that do not hold for this client, now. */
  changes({ env }: Invocation): Node<unknown>[] {
    const changed = [...this.probes].filter(([, [probe, seen]]) => probe(env) !== seen).map(([node]) => node);
    this.confirmed = changed.length === 0 ? env : undefined;
    return changed;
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
      for (const name of [...WITHHELD, ...CLIENT_SHELL_STATE]) delete env[name];
      json = JSON.stringify({ PATH: DEFAULT_PATH, ...env, PWD: this.root, BK_NODE: process.execPath });
      this.encoded.set(invocation, json);
    }
    return json;
  }

  private probe(node: Node<unknown>, probe: (env: ClientEnvironment) => string | undefined): string | undefined {
    const seen = probe(this.env);
    this.probes.set(node, [probe, seen]);
    this.confirmed = undefined;
    return seen;
  }

  private find(name: string, declaredPath: string | undefined, env: ClientEnvironment): string | undefined {
    const candidates = (declaredPath ?? env.PATH ?? DEFAULT_PATH)
      .split(":")
      .map((each) => resolve(this.root, each, name));
    // What an action's own PATH finds in buck-out is among its inputs, and may not be on disk yet.
    const isInput = (path: string): boolean => declaredPath !== undefined && path.startsWith(`${this.root}/buck-out/`);
    const found = candidates.find((path) => !isInput(path) && isProgram(path));
    return found && behindXcodeShim(behindRustup(found, this.root, env), env);
  }
}

function isProgram(path: string): boolean {
  try {
    if (!statIfPresent(path)?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
