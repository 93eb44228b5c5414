// Stored plans in the remote cache. A row is an entry whose text lists the bundles, and whose output is the latest.

import { fileContent } from "../../../files/content.ts";
import type { Digest } from "../../../files/digest.ts";
import { withBundle } from "../../../plans/shelf.ts";
import type { Caller } from "../../../remote/api.ts";
import { isRemoteFailure } from "../../../remote/api.ts";
import type { Cluster } from "./cluster.ts";
import { asPlanRow } from "./commands.ts";
import { UploadLog } from "./publish.ts";

export class SharedPlans {
  private readonly rows = new Map<string, Promise<string>>();
  private readonly fetches = new Map<Digest, Promise<void>>();
  private readonly caller: Caller;

  constructor(private readonly cluster: Cluster) {
    const { signal, traceId } = cluster.session;
    this.caller = { signal, invocationId: traceId, mnemonic: "plans" };
  }

  list(row: string): Promise<string> {
    const listing = this.rows.get(row) ?? this.read(row).catch((error: unknown) => this.passOver(error) ?? "");
    this.rows.set(row, listing);
    return listing;
  }

  fetch(bundle: Digest): Promise<void> {
    const download = async (): Promise<void> => {
      await (await this.cluster.client()).download([fileContent(bundle, false)], this.caller);
    };
    const fetching = this.fetches.get(bundle) ?? download().catch((error: unknown) => this.passOver(error));
    this.fetches.set(bundle, fetching);
    return fetching;
  }

  /** Two machines that do this at once may lose one of their bundles, which only costs a miss. */
  share(rows: ReadonlyMap<string, ReadonlySet<Digest>>): void {
    const { cluster, caller } = this;
    const log = new UploadLog(cluster);
    const send = async (row: string, bundles: readonly Digest[]): Promise<void> => {
      const client = await cluster.client();
      const action = await client.prepare(asPlanRow(row), caller);
      let listed = await this.read(row);
      for (const bundle of bundles) {
        listed = withBundle(listed, bundle);
        await client.uploadResult(
          action,
          { outputs: [fileContent(bundle, false)], stdout: listed, stderr: "" },
          caller,
        );
        log.note(row, bundle);
      }
    };
    for (const [row, bundles] of rows) {
      const isDue = (bundle: Digest): boolean =>
        !this.fetches.has(bundle) && !log.isRecent(row, bundle) && cluster.store.has(bundle);
      const due = [...bundles].filter(isDue);
      if (due.length > 0) cluster.inBackground(send(row, due));
    }
  }

  private async read(row: string): Promise<string> {
    const client = await this.cluster.client();
    return (await client.lookUp(await client.prepare(asPlanRow(row), this.caller), this.caller))?.stdout ?? "";
  }

  /** No warning: the platform may not use this server at all, and if it does, its actions say what is wrong. */
  private passOver(error: unknown): undefined {
    if (isRemoteFailure(error) || this.caller.signal?.aborted) return undefined;
    throw error;
  }
}
