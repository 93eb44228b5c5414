// `download_file` where there is a server: a file that is in the remote cache is fetched only if something needs it.

import type { DownloadAction } from "../../../analysis/action.ts";
import { LOCAL_EXECUTOR } from "../../../configuration/platforms/execution-platform.ts";
import type { Content } from "../../../files/content.ts";
import { digestHash, digestOf } from "../../../files/digest.ts";
import type { RemoteAction, RemoteCommand } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { downloadKey, fetchFile, hasChecksum } from "../../actions/downloads/fetch.ts";
import { reuse } from "../../actions/outputs.ts";
import type { Built } from "../../disk/built.ts";
import type { Cluster } from "./cluster.ts";
import { asDownload } from "./commands.ts";
import { cacheUse } from "./placement.ts";
import { publish } from "./publish.ts";

export async function shareDownload(cluster: Cluster, attempt: Attempt<DownloadAction>): Promise<Built[]> {
  const { action, services } = attempt;
  if (!hasChecksum(action)) return fetchFile(attempt);
  const { readsCache, maxUploadBytes } = cacheUse(cluster.policy, attempt.owner.executor ?? LOCAL_EXECUTOR);
  const key = downloadKey(action);
  const command = asDownload(key);
  const reused = reuse(attempt, key);
  // bk has not checked a hit against the checksums, so only builds that trust this server get it.
  const hitKey = digestOf(`${key} ${cluster.settings.actionCache.target}`);
  const remembered = reused ? undefined : reuse(attempt, hitKey);
  if (remembered) return remembered;
  const found = !reused && readsCache ? await lookUp(cluster, attempt, command) : undefined;
  if (found) {
    services.cache.set(hitKey, { outputs: [found], isRemote: true });
    return attempt.linkedOutputs([found]);
  }
  const outputs = reused ?? (await fetchFile(attempt));
  const result = { outputs: outputs.map(({ content }) => content), stdout: "", stderr: "", wasCached: Boolean(reused) };
  publish(cluster, attempt, command, result, maxUploadBytes);
  return outputs;
}

async function lookUp(
  cluster: Cluster,
  attempt: Attempt<DownloadAction>,
  command: RemoteCommand,
): Promise<Content | undefined> {
  const { sha256 } = attempt.action;
  const prepare = async (): Promise<RemoteAction[]> => [
    await (await cluster.client()).prepare(command, cluster.caller(attempt)),
  ];
  const hit = await cluster.lookUp(
    attempt,
    prepare,
    ({ outputs: [content] }) => content?.kind === "file" && (!sha256 || digestHash(content.digest) === sha256),
  );
  return hit?.result.outputs[0];
}
