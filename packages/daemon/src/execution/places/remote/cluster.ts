// The remote servers as one command sees them: its client, its transfers, and what it has been warned of.

import { ExecutionKind } from "@bk/protocol";
import type { Ctx, Invocation } from "../../../events/invocation.ts";
import { type Content, walkContent } from "../../../files/content.ts";
import type { Digest } from "../../../files/digest.ts";
import { isWithin } from "../../../project/paths.ts";
import {
  type Caller,
  type FailureKind,
  isRemoteFailure,
  type RemoteAction,
  type RemoteClient,
  RemoteFailure,
  type RemoteResult,
  type Transfer,
} from "../../../remote/api.ts";
import type { RemoteSettings } from "../../../remote/settings.ts";
import type { Store } from "../../../store/store.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { flatten } from "../../disk/built.ts";
import { escapes, PathIndex } from "../../disk/symlinks.ts";
import type { Policy } from "./policy.ts";

export class Cluster {
  private readonly warned = new Set<FailureKind>();
  private readonly uploads = new Set<Promise<void>>();
  /** Blobs that the server sent with other bytes. */
  private readonly corrupt = new Set<Digest>();

  constructor(
    readonly policy: Policy,
    readonly settings: RemoteSettings,
    readonly store: Store,
    readonly session: Invocation,
    readonly client: () => Promise<RemoteClient>,
  ) {}

  caller({ action, ctx }: Attempt, signal = ctx.signal): Caller {
    const { target, configuration } = action.key.owner.label;
    const { traceId: invocationId } = this.session;
    return { signal, invocationId, mnemonic: action.category, target: `${target}`, configuration: configuration.text };
  }

  /** For work that the build can do without. It rethrows what is no failure of the server. */
  tolerate(
    error: unknown,
    consequence = "bk builds on this machine what the server cannot give, if that is allowed",
  ): undefined {
    if (!isRemoteFailure(error)) throw error;
    const { kind, message, remedy } = error;
    if (!this.warned.has(kind)) this.session.warn({ message, remedy, context: [consequence] });
    this.warned.add(kind);
    return undefined;
  }

  /** Asks for all the actions at once, and gives the first result that will do. */
  async lookUp(
    attempt: Attempt,
    prepare: () => Promise<RemoteAction[]>,
    accepts: (result: RemoteResult) => boolean,
  ): Promise<{ index: number; result: RemoteResult } | undefined> {
    if (attempt.ignoresCache) return undefined;
    try {
      const [client, actions] = [await this.client(), await prepare()];
      attempt.progress.enter({ CacheQuery: { action_digest: actions[0].digest } });
      const results = await Promise.all(actions.map((action) => client.lookUp(action, this.caller(attempt))));
      for (const [index, result] of results.entries()) {
        if (!result || !accepts(result)) continue;
        checkLinks(attempt, result.outputs);
        attempt.progress.executionKind = ExecutionKind.actionCache;
        attempt.progress.enter({ CacheHit: { action_digest: actions[index].digest, remote: true } });
        return { index, result };
      }
      return undefined;
    } catch (error) {
      return this.tolerate(error);
    }
  }

  /** Brings into the store the files of what belongs at `path`. */
  async download({ signal }: Ctx, path: string, contents: readonly Content[]): Promise<void> {
    const span = this.session.span("ReDownload", { path });
    let moved: Transfer | undefined;
    try {
      moved = await (await this.client()).download(contents, { signal, invocationId: this.session.traceId });
    } catch (error) {
      if (isRemoteFailure(error, "corrupt")) this.noteCorrupt(error);
      throw error;
    } finally {
      span.end({ digests_downloaded: moved?.digests.length ?? 0, bytes_downloaded: moved?.bytes ?? 0 });
    }
  }

  /** What fails to arrive is made again. Eviction is how a cache works, so it gets no warning. */
  async tryToDownload(ctx: Ctx, path: string, content: Content): Promise<void> {
    await this.download(ctx, path, [content]).catch(
      (error) => isRemoteFailure(error, "evicted") || this.tolerate(error),
    );
  }

  wasCorrupt(content: Content): boolean {
    return this.corrupt.size > 0 && holdsAny(content, this.corrupt);
  }

  /** Logs an upload. */
  async upload({ progress }: Attempt, what: "inputs" | "result", send: () => Promise<Transfer>): Promise<void> {
    const span = this.session.span("ReUpload", { key: progress.data.key, name: progress.data.name, what });
    let moved: Transfer | undefined;
    try {
      moved = await send();
    } finally {
      span.end({ digests_uploaded: moved?.digests.length ?? 0, bytes_uploaded: moved?.bytes ?? 0 });
    }
  }

  /** No action waits for it, but the command does. Its failure is only a warning. */
  inBackground(upload: Promise<void>): void {
    const remedy = "the build goes on, but its results are not all in the remote cache";
    const settled: Promise<void> = upload
      .catch((error: unknown) => this.tolerate(error, remedy))
      .catch((error: unknown) => {
        if (!this.session.signal.aborted) this.session.warn({ message: `an upload failed: ${error}`, remedy });
      })
      .finally(() => this.uploads.delete(settled));
    this.uploads.add(settled);
  }

  async settle(): Promise<void> {
    while (this.uploads.size > 0) await Promise.all(this.uploads);
  }

  private noteCorrupt({ digests }: RemoteFailure): void {
    for (const digest of digests) this.corrupt.add(digest);
  }
}

export function holdsAny(content: Content, digests: ReadonlySet<Digest>): boolean {
  for (const [, part] of walkContent(content, "")) if (part.kind === "file" && digests.has(part.digest)) return true;
  return false;
}

// Which symlinks a shared result may hold. One to any other file would mean something else on each machine.

/** The first symlink among the action's outputs that leads neither into the output directory nor to a declared input. */
export function strayLink(
  attempt: Attempt,
  outputs: readonly (Content | undefined)[],
): { path: string; destination: string } | undefined {
  if (outputs.every((content) => content?.kind === "file")) return undefined;
  const paths = attempt.outputPaths();
  let inputs: PathIndex | undefined;
  for (const [index, content] of outputs.entries()) {
    for (const destination of content ? escapes(content, paths[index] ?? "") : []) {
      if (isWithin(destination, attempt.services.outDir)) continue;
      inputs ??= new PathIndex(flatten(attempt.inputs));
      if (destination.startsWith("/") || !inputs.locate(destination)) return { path: paths[index], destination };
    }
  }
  return undefined;
}

/** Refuses a server's result that has such a symlink. */
export function checkLinks(attempt: Attempt, outputs: readonly (Content | undefined)[]): void {
  const stray = strayLink(attempt, outputs);
  if (!stray) return;
  const link = `a symlink to ${JSON.stringify(stray.destination)}, which is neither an output nor an input`;
  throw new RemoteFailure("corrupt", `the server's result for \`${stray.path}\` has ${link}`);
}
