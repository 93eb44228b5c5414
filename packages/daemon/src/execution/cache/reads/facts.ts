// A fact is one thing that a command learnt from the disk, such as "`./lib/a.h` has this digest" or "there is no
// `/usr/local/include/a.h`". It names paths so that it holds for any checkout.
//
// A recorded run may be reused only if all its facts still hold. That is right on these conditions:
// - The command's result depends on files only through their names, kinds, content and executable bit. One that prints
//   a file's mtime breaks it.
// - bk sees every read. A command that asks a server which was already running breaks it. Where bk knows that it is
//   blind, as in a persistent worker, it warns, and only the declared inputs count (`actions/observed-run.ts`).
// - A fact has the content that the command saw. bk hashes a file after the command has ended, so a header saved in
//   between would be recorded with its new text. `fact-finder.ts` compares the file's stamp, and such a run is not cached.
// - Nothing that matters is ignored. With `/opt/sdk` in `[bk] observe_ignore`, a change there goes unseen.
// - It would name the same paths again. An inherited variable such as CPATH breaks it, unless `action_env` names it.
//   PATH and HOME do not, because facts speak of "the program `cc`" and of `~/.netrc`.

import { posix } from "node:path";
import { digestOf } from "../../../files/digest.ts";
import type { Listing } from "../../../files/disk.ts";
import { ABSENT, type EntryState } from "../../../files/observed.ts";
import { isWithin } from "../../../project/paths.ts";

/** About a path of a working copy: what is there, the same without a file's content, the names in it, or all below it. */
export type CopiedFactKind = "copied entry" | "copied presence" | "copied listing" | "copied tree";

export type FactKind =
  | CopiedFactKind
  /** What is at a path. */
  | "entry"
  /** The names in a directory. */
  | "listing"
  /** What has this relative path in the directories above the project, as `node_modules` or `.git` is searched for. */
  | "above"
  /** Which file PATH gives for a program's name. */
  | "location"
  /** The content of that file, for a program that reads nothing from around itself. */
  | "program"
  /** The digest of an inherited variable, which the command itself said that it read. */
  | "variable"
  /** `[bk] observe_ignore` has this pattern, which hid a read. */
  | "ignored"
  /** The command changed a file that it had read. This never holds. */
  | "unsettled";

/**
 * It holds while `subject` is in `state`, or in the state `afterwards`, in which the command itself left it.
 *
 * A read of `/src/x` from the project `/src/app` may have been written as `../x`, which is another file for a checkout
 * elsewhere. So its fact gets a twin about `../x`, which also holds where nothing is at that path.
 */
export type Fact = readonly [kind: FactKind, subject: string, state: string, afterwards?: string];

const KIND_LETTERS: Record<Listing[number]["kind"], string> = {
  file: "f",
  directory: "d",
  symlink: "l",
  special: "s",
  misnamed: "s",
};
/** Left out of the root's listing, since they differ between two checkouts of one commit. */
const NOT_IN_ROOT = ["buck-out", ".git"];

/** A path is named `./in/project`, `../beside/project`, `~/in/home` or `/elsewhere`. */
export class PathNames {
  /** Absolute, nearest first, with "" for the machine's root. */
  readonly ancestors: string[] = [];

  constructor(
    readonly root: string,
    /** A real path. Empty or absent if there is none to speak of. */
    private readonly home: string | undefined,
  ) {
    for (let end = root.lastIndexOf("/"); end >= 0; end = end === 0 ? -1 : root.lastIndexOf("/", end - 1)) {
      this.ancestors.push(root.slice(0, end));
    }
  }

  nameOf(path: string): string {
    if (isWithin(path, this.root)) return `.${path.slice(this.root.length)}`;
    return this.home && isWithin(path, this.home) ? `~${path.slice(this.home.length)}` : path;
  }

  /**
   * The path from the project to something near it, which a command may have reached that way although it named it in
   * full, as Node does with `require("../x")`. Neither the system's directories nor the user's settings are near.
   */
  nameIfNear(path: string): string | undefined {
    const shared = isWithin(path, this.root) ? undefined : this.ancestors.find((above) => path.startsWith(`${above}/`));
    return !shared || path.startsWith(`${this.home}/.`) ? undefined : posix.relative(this.root, path);
  }

  pathOf(name: string): string {
    if (name.startsWith("/")) return name;
    return name.startsWith("~") ? `${this.home ?? ""}${name.slice(1)}` || "/" : posix.resolve(this.root, name);
  }

  /** The key of the path's node. */
  keyOf(path: string): string {
    return isWithin(path, this.root) ? path.slice(this.root.length + 1) : path;
  }

  /** A link's target may name the checkout. */
  portable(state: EntryState): string {
    return state.startsWith("l/") ? `L${this.nameOf(state.slice(1))}` : state;
  }

  /** `states` are those of `suffix` in each of the ancestors. */
  stateAbove(suffix: string, states: readonly EntryState[]): string {
    const describe = (state: EntryState, index: number): string[] =>
      state === ABSENT ? [] : [this.nameOf(`${this.ancestors[index]}/${suffix}`), state];
    return states.flatMap(describe).join("\0");
  }

  /** Each entry is the letter of its kind, and its name. */
  listingState(directory: string, entries: readonly string[] | undefined, hides: (path: string) => boolean): string {
    if (!entries) return ABSENT;
    const counts = (name: string): boolean =>
      !(directory === this.root && NOT_IN_ROOT.includes(name)) && !hides(posix.join(directory, name));
    const kept = entries.filter((entry) => counts(entry.slice(1)));
    // Node does not give the kind of an entry whose name is not UTF-8.
    return digestOf(
      kept
        .map((entry) => (entry.includes("\ufffd") ? entry.slice(1) : entry))
        .sort()
        .join("/"),
    );
  }
}

export function isAboutCopy([kind]: Fact): boolean {
  return kind.startsWith("copied ");
}

/** A digest, since the value may be a secret. */
export function variableState(value: string | undefined): string {
  return value === undefined ? ABSENT : digestOf(value);
}

export function entriesOf(listing: Listing | undefined): string[] | undefined {
  return listing?.map(({ kind, name }) => KIND_LETTERS[kind] + name);
}

/** The project-relative path of a file whose content the fact is about. */
export function projectFileOf([kind, subject, state]: Fact): string | undefined {
  const isFile = kind === "unsettled" || (kind === "entry" && /^[fxu?]/.test(state));
  return isFile && subject.startsWith("./") ? subject.slice(2) : undefined;
}
