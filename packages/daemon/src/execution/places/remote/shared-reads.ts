// Finds the result of an observed run in the remote cache, in two steps as in the local one.
//
// The entry under the command's own key is a list of runs, each with the digests of its sets of facts. A machine looks
// for a run whose facts hold for it, and then asks for the result under a key that has those digests too.

import { directoryContent, fileContent } from "../../../files/content.ts";
import type { Digest } from "../../../files/digest.ts";
import type { Caller, RemoteClient, RemoteCommand } from "../../../remote/api.ts";
import { isRemoteFailure } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { Reads } from "../../cache/reads/read-sets.ts";
import { readsHold } from "../../cache/recorded-runs.ts";
import type { Cluster } from "./cluster.ts";

/** As many kinds of machine can share a server without displacing each other's results. */
const LISTED_RUNS = 16;
const DIGEST = /^[0-9a-f]{64}:\d{1,9}$/;

/** `list` names the entry. */
export async function findSharedReads(
  cluster: Cluster,
  attempt: Attempt,
  list: RemoteCommand,
): Promise<Reads | undefined> {
  const { readSets } = attempt.services;
  const [client, caller] = [await cluster.client(), cluster.caller(attempt)];
  for (const reads of await fetchList(client, list, caller)) {
    try {
      await client.download(
        readSets.missing(reads).map((digest) => fileContent(digest, false)),
        caller,
      );
    } catch (error) {
      if (!isRemoteFailure(error, "evicted")) throw error;
    }
    if (await readsHold(attempt, reads)) return reads;
  }
  return undefined;
}

/** Two machines that do this at once may lose one of their runs, which only costs a miss. */
export async function shareReads(
  client: RemoteClient,
  list: RemoteCommand,
  reads: Reads,
  caller: Caller,
): Promise<void> {
  const inputs = directoryContent(
    reads.map((digest, index) => ({ name: `${index}`, content: fileContent(digest, false) })),
  );
  await client.uploadInputs(await client.prepare({ ...list, inputs }, caller), caller);
  const others = (await fetchList(client, list, caller)).filter((other) => `${other}` !== `${reads}`);
  const stdout = JSON.stringify([reads, ...others].slice(0, LISTED_RUNS));
  await client.uploadResult(await client.prepare(list, caller), { outputs: [], stdout, stderr: "" }, caller);
}

async function fetchList(client: RemoteClient, list: RemoteCommand, caller: Caller): Promise<Reads[]> {
  const entry = await client.lookUp(await client.prepare(list, caller), caller);
  try {
    const runs: unknown[][] = JSON.parse(entry?.stdout ?? "[]");
    return runs.filter((run): run is Digest[] => run.length > 0 && run.every((digest) => DIGEST.test(`${digest}`)));
  } catch {
    return [];
  }
}
