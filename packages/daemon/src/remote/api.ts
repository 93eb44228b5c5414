// What the rest of bk sees of a remote cluster. The client itself is loaded by `connect`, and only then.

import type { Content, DirectoryContent } from "../files/content.ts";
import type { Digest } from "../files/digest.ts";
import type { Store } from "../store/store.ts";
import type { RemoteSettings } from "./settings.ts";

/** Every path is relative to the project's root. */
export interface RemoteCommand {
  readonly argv: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  /** It must be a directory of `inputs`. */
  readonly cwd?: string;
  readonly inputs: DirectoryContent;
  readonly outputs: readonly string[];
  /** Those of `outputs` that are known to be directories. Only servers of API 2.0 are told. */
  readonly directoryOutputs?: ReadonlySet<string>;
  readonly platform: ReadonlyMap<string, string>;
  readonly timeoutSeconds?: number;
  readonly doNotCache?: boolean;
  /** Enters the digest, and nothing else. A command that has one only names a result, and is never executed. */
  readonly salt?: string;
}

export interface RemoteAction {
  readonly digest: Digest;
  readonly command: RemoteCommand;
  /** The encoded `Action` and `Command`. */
  readonly messages: readonly Buffer[];
}

/** On whose behalf a request is made. The server shows these in its own reports. */
export interface Caller {
  /** When it is aborted, the request rejects with its reason. */
  readonly signal?: AbortSignal;
  readonly invocationId: string;
  readonly mnemonic?: string;
  readonly target?: string;
  readonly configuration?: string;
}

export interface CommandResult {
  /** In the order of the command's `outputs`; undefined for one that was not written. */
  readonly outputs: readonly (Content | undefined)[];
  readonly stdout: string;
  readonly stderr: string;
  /** Any text that bk wants to keep with a result. A server may drop it. */
  readonly note?: string;
}

/** The names and symlinks in `outputs` have been checked. Their files are still on the server. */
export interface RemoteResult extends CommandResult {
  readonly exitCode: number;
  readonly timedOut: boolean;
  readonly isCached: boolean;
  readonly worker: string;
  /** The server's note for people, such as a link to the action. */
  readonly message: string;
  /** By the server's clock, in milliseconds since 1970. */
  readonly times: { readonly queued?: number; readonly started?: number; readonly finished?: number };
}

/** What a call itself moved. A blob that two calls want counts for the first. */
export interface Transfer {
  readonly digests: readonly Digest[];
  readonly bytes: number;
}

export type ExecutionStage = "queued" | "executing";

export interface ExecuteOptions {
  readonly skipCache?: boolean;
  onStage?(stage: ExecutionStage): void;
}

/**
 * Any number of calls may run at once: the client merges, batches, bounds and retries them. They reject with a
 * `RemoteFailure`. A file to upload is read from the store, or else from its path in the project, and is checked.
 */
export interface RemoteClient {
  /** Encodes the command as the executor wants it, or the cache if no worker will run it. */
  prepare(command: RemoteCommand, caller: Caller): Promise<RemoteAction>;
  /** Undefined for a miss, as which a cached failure and a result whose trees are gone also count. */
  lookUp(action: RemoteAction, caller: Caller): Promise<RemoteResult | undefined>;
  /** Sends whatever the server lacks of the action and its inputs. */
  uploadInputs(action: RemoteAction, caller: Caller): Promise<Transfer>;
  /** Rejects if the server is only a cache. */
  requireExecutor(caller: Caller): Promise<void>;
  /** Call `uploadInputs` first. Inputs that the server has lost since are sent again, and busy workers waited for. */
  execute(action: RemoteAction, caller: Caller, options?: ExecuteOptions): Promise<RemoteResult>;
  /** Stores the result of a command that succeeded here, with its outputs but without its inputs. */
  uploadResult(action: RemoteAction, result: CommandResult, caller: Caller): Promise<Transfer>;
  /** Brings into the store those files of `contents` that it lacks. */
  download(contents: readonly Content[], caller: Caller): Promise<Transfer>;
  /** Those of the blobs that the server lacks now. Asking extends the life of the others. */
  findMissing(digests: readonly Digest[], caller: Caller): Promise<Digest[]>;
  /** The directory that a `Tree` or a `Directory` message describes, checked for lying at `path`. */
  readDirectory(digest: Digest, form: "tree" | "directory", path: string, caller: Caller): Promise<DirectoryContent>;
  /** After a server has failed, calls fail at once for a while. This ends that, as a new command should. */
  forgetFailures(): void;
  close(): void;
}

/** `root` is the project's. Nothing is sent before the first call. */
export async function connect(settings: RemoteSettings, store: Store, root: string): Promise<RemoteClient> {
  const { createClient } = await import("./remote.lazy.ts");
  return createClient(settings, store, root);
}

// The ways in which remote work fails, as far as a caller can act on the difference.

export type FailureKind =
  /** No answer, even after retries. */
  | "unavailable"
  /** The server does not accept the credential, or bk does not accept the server's certificate. */
  | "refused"
  /** The blobs in `digests` are not on the server, and, if they were to be uploaded, not here either. */
  | "evicted"
  /** The server sent bytes that do not match `digests`, or a result that is malformed or unsafe. */
  | "corrupt"
  /** The server cannot do what was asked, and asking again would not help. */
  | "rejected";

/** The message is a whole sentence for people, and holds no secret. */
export class RemoteFailure extends Error {
  override readonly name = "RemoteFailure";

  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly digests: readonly Digest[] = [],
    readonly remedy?: string,
  ) {
    super(message);
  }
}

/** Instead of `instanceof`, since the client's bundle has a copy of the class. */
export function isRemoteFailure(error: unknown, kind?: FailureKind): error is RemoteFailure {
  return error instanceof Error && error.name === "RemoteFailure" && (!kind || (error as RemoteFailure).kind === kind);
}
