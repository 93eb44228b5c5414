// Uploads a result that was made on this machine, beside the build.

import { secrets } from "../../../events/secrets.ts";
import type { Content } from "../../../files/content.ts";
import { digestOf } from "../../../files/digest.ts";
import type { Caller, CommandResult, RemoteClient, RemoteCommand } from "../../../remote/api.ts";
import type { Table } from "../../../store/store.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { measure } from "../../disk/built.ts";
import type { Cluster } from "./cluster.ts";
import { strayLink } from "./cluster.ts";

/** For how long a result in the local cache is taken to be on the server too. */
const UPLOADED_FOR_MS = 24 * 60 * 60 * 1000;

/** Makes a result that has been uploaded known to those who look for it. */
export type ListResult = (client: RemoteClient, caller: Caller) => Promise<void>;

export interface LocalResult extends Omit<CommandResult, "outputs"> {
  readonly outputs: readonly Content[];
  /** It comes from the local cache, and is sent only if the server lacks it. */
  readonly wasCached?: boolean;
  readonly list?: ListResult;
}

/** Remembers what has been sent to a server. */
export class UploadLog {
  private readonly table: Table;

  constructor(private readonly cluster: Cluster) {
    this.table = cluster.store.table("uploaded-1");
  }

  isRecent(...name: unknown[]): boolean {
    return Date.now() - Number(this.table.get(this.keyOf(name)) ?? 0) < UPLOADED_FOR_MS;
  }

  note(...name: unknown[]): void {
    this.table.set(this.keyOf(name), `${Date.now()}`);
  }

  private keyOf(name: readonly unknown[]): string {
    const { actionCache, instanceName } = this.cluster.settings;
    return digestOf(JSON.stringify([actionCache.target, instanceName, ...name]));
  }
}

export function publish(
  cluster: Cluster,
  attempt: Attempt,
  command: RemoteCommand,
  result: LocalResult,
  maxBytes: number,
): void {
  const bytes = result.outputs.reduce((sum, content) => sum + measure(content).bytes, 0);
  if (bytes > maxBytes || strayLink(attempt, result.outputs)) return;
  const log = new UploadLog(cluster);
  const name = [[...command.platform], command.salt];
  if (result.wasCached && log.isRecent(...name)) return;
  // The action may be over by now, and its signal with it.
  const caller = cluster.caller(attempt, cluster.session.signal);
  const send = async (): Promise<void> => {
    const client = await cluster.client();
    const action = await client.prepare(command, caller);
    if (!result.wasCached || !(await client.lookUp(action, caller))) {
      const shared = { ...result, stdout: secrets.hide(result.stdout), stderr: secrets.hide(result.stderr) };
      await cluster.upload(attempt, "result", () => client.uploadResult(action, shared, caller));
    }
    await result.list?.(client, caller);
    log.note(...name);
  };
  cluster.inBackground(send());
}
