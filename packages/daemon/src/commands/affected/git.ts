// Asks git how the work tree differs from its merge base with a revision.

import { execFile } from "node:child_process";
import { posix } from "node:path";
import { EnvironmentError, UserError } from "@bk/diagnostics";
import type { Invocation } from "../../events/invocation.ts";
import { withoutRepository } from "../../project/git-cells.ts";

/** A submodule is a directory. */
export type EntryKind = "file" | "symlink" | "directory";

export interface ChangedPath {
  /** Absolute. */
  readonly path: string;
  /** Absent if the base lacks it. */
  readonly before?: { readonly kind: EntryKind; readonly object: string };
}

const KINDS: Record<string, EntryKind> = { "100": "file", "120": "symlink", "160": "directory" };
const NO_SUCH_COMMIT = 1;

interface Answer {
  readonly status: number;
  readonly stdout: Buffer;
  readonly stderr: string;
}

export class Repository {
  private constructor(
    private readonly invocation: Invocation,
    /** Absolute. The project may be a folder of it. */
    private readonly top: string,
    /** The hash of the merge base. */
    readonly base: string,
  ) {}

  static async open(root: string, revision: string, invocation: Invocation): Promise<Repository> {
    const [place, merge] = await Promise.all([
      runGit(invocation, root, ["rev-parse", "--is-shallow-repository", "--show-cdup"]),
      runGit(invocation, root, ["merge-base", "--end-of-options", revision, "HEAD"]),
    ]);
    if (place.status !== 0) {
      throw new UserError("--affected needs the project to be in a git repository", { detail: place.stderr });
    }
    const [isShallow, up] = place.stdout.toString().split("\n");
    if (merge.status === 0) return new Repository(invocation, posix.resolve(root, up), merge.stdout.toString().trim());
    throw await explainNoBase(invocation, root, revision, isShallow === "true");
  }

  /** Uncommitted and untracked files too, but no ignored ones. A renamed file is there under both names. */
  async differences(): Promise<ChangedPath[]> {
    const diff = ["diff", "--raw", "-z", "--no-renames", "--no-abbrev", "--no-relative", "--ignore-submodules=none"];
    const [tracked, untracked] = await Promise.all([
      this.fields([...diff, this.base, "--"]),
      this.fields(["ls-files", "-z", "--others", "--exclude-standard", "--exclude=buck-out"]),
    ]);
    const found = new Map<string, ChangedPath["before"]>(untracked.map((path) => [this.absolute(path), undefined]));
    for (let at = 0; at < tracked.length; at += 2) {
      const [mode, , object] = tracked[at].slice(":".length).split(" ");
      const kind = KINDS[mode.slice(0, 3)];
      found.set(this.absolute(tracked[at + 1]), kind && { kind, object });
    }
    return Array.from(found, ([path, before]) => ({ path, before }));
  }

  /** The tracked ones, absolute. */
  async symlinks(): Promise<string[]> {
    const entries = await this.fields(["ls-files", "-z", "--stage"]);
    const links = entries.filter((entry) => KINDS[entry.slice(0, 3)] === "symlink");
    return links.map((entry) => this.absolute(entry.slice(entry.indexOf("\t") + 1)));
  }

  /** Absolute, with the top. */
  async directoriesOfBase(): Promise<Set<string>> {
    const paths = await this.fields(["ls-tree", "-z", "-r", "-d", "--name-only", this.base]);
    return new Set([this.top, ...paths.map((path) => this.absolute(path))]);
  }

  /** By object. One that the repository lacks is left out. */
  async contents(objects: readonly string[]): Promise<Map<string, Buffer>> {
    const contents = new Map<string, Buffer>();
    if (objects.length === 0) return contents;
    const output = await this.output(["cat-file", "--batch"], `${objects.join("\n")}\n`);
    for (let at = 0; at < output.length; ) {
      const start = output.indexOf("\n", at) + 1;
      const [object, , size] = output.toString("latin1", at, start - 1).split(" ");
      if (size !== undefined) contents.set(object, output.subarray(start, start + Number(size)));
      at = size === undefined ? start : start + Number(size) + "\n".length;
    }
    return contents;
  }

  private absolute(path: string): string {
    return posix.resolve(this.top, path);
  }

  private async fields(args: readonly string[]): Promise<string[]> {
    return (await this.output(args)).toString().split("\0").slice(0, -1);
  }

  private async output(args: readonly string[], input?: string): Promise<Buffer> {
    const { status, stdout, stderr } = await runGit(this.invocation, this.top, args, input);
    if (status !== 0) throw new EnvironmentError(`\`git ${args[0]}\` failed`, { detail: stderr });
    return stdout;
  }
}

async function explainNoBase(
  invocation: Invocation,
  root: string,
  revision: string,
  isShallow: boolean,
): Promise<UserError> {
  const ask = (...args: string[]): Promise<Answer> => runGit(invocation, root, args);
  const lacks = async (name: string): Promise<boolean> =>
    (await ask("rev-parse", "--verify", "--quiet", "--end-of-options", `${name}^{commit}`)).status === NO_SUCH_COMMIT;
  if (await lacks("HEAD"))
    return new UserError("--affected needs a commit to compare with, and the repository has none");

  const remotes = (await ask("remote")).stdout.toString().split("\n").filter(Boolean);
  const name = revision.replace(/[~^].*/, "");
  const named = remotes.find((remote) => name.startsWith(`${remote}/`));
  const remote = named ?? (remotes.includes("origin") ? "origin" : (remotes[0] ?? "origin"));
  const branch = named ? name.slice(named.length + 1) : name;
  // A clone of one branch has no rule that says where another one goes.
  const refspec = /^[0-9a-f]{40,64}$/.test(name) ? name : `${branch}:${named ? `refs/remotes/${name}` : branch}`;
  const lacksName = await lacks(name);
  const fetch = `git fetch ${isShallow ? "--unshallow " : ""}${remote}${lacksName || named ? ` ${refspec}` : ""}`;
  if (isShallow) {
    const lacking = lacksName ? `\`${revision}\`` : `the merge base of \`${revision}\` and HEAD`;
    return new UserError(`this shallow clone lacks ${lacking}, which --affected compares with`, {
      remedy: `run \`${fetch}\`, or clone the whole history: \`fetch-depth: 0\` on GitHub, \`GIT_DEPTH: 0\` on GitLab`,
    });
  }
  if (!(await lacks(revision))) return new UserError(`\`${revision}\` and HEAD have no commit in common`);
  const remedy = lacksName && remotes.length > 0 ? `if it is on the server, run \`${fetch}\`` : undefined;
  return new UserError(`--affected names \`${revision}\`, which is no commit of this repository`, { remedy });
}

function runGit({ env, signal }: Invocation, cwd: string, args: readonly string[], input = ""): Promise<Answer> {
  // Without optional locks, git leaves the index alone, and the user's own git never finds it locked.
  const options = { cwd, signal, env: { ...withoutRepository(env), GIT_OPTIONAL_LOCKS: "0" } };
  return new Promise((done, fail) => {
    const child = execFile(
      "git",
      args,
      { ...options, encoding: "buffer", maxBuffer: Infinity },
      (error, stdout, stderr) => {
        const status = error ? error.code : 0;
        if (typeof status === "number") done({ status, stdout, stderr: stderr.toString().trimEnd() });
        else fail(signal.aborted ? error : new EnvironmentError(`--affected cannot run git: ${error?.message}`));
      },
    );
    child.stdin?.on("error", () => {}).end(input);
  });
}
