// The actions that fetch their output where there is a server: `download_file` and `cas_artifact`.

import { EnvironmentError, TransientUserError, UserError } from "@bk/diagnostics";
import type { CasAction, DownloadAction } from "../../../analysis/action.ts";
import { LOCAL_EXECUTOR } from "../../../configuration/platforms/execution-platform.ts";
import { type Content, fileContent } from "../../../files/content.ts";
import { type Digest, digestHash, digestOf } from "../../../files/digest.ts";
import { isRemoteFailure, type RemoteAction, type RemoteCommand, RemoteFailure } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { downloadKey, fetchFile, hasChecksum } from "../../actions/downloads/download-action.ts";
import { reuse } from "../../actions/outputs.ts";
import type { Built } from "../../disk/built.ts";
import { type Cluster, checkLinks } from "./cluster.ts";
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

// The `cas_artifact` action: an output that is on the server already.

const SHA256_DIGITS = 64;

export async function fetchArtifact(cluster: Cluster, attempt: Attempt<CasAction>): Promise<Built[]> {
  const { ctx, action, services } = attempt;
  if (action.hash.length !== SHA256_DIGITS) throw new UserError("its digest is SHA-1, and bk's digests are SHA-256");
  const digest: Digest = `${action.hash}:${action.sizeBytes}`;
  const [path] = attempt.outputPaths();
  // Whether a symlink stays inside the project depends on the path.
  const key = digestOf(JSON.stringify(["cas", digest, action.shape, action.isExecutable, path]));
  const reused = reuse(attempt, key);
  if (reused) return reused;
  try {
    const content = await describe(cluster, attempt, digest, path);
    checkLinks(attempt, [content]);
    // It is performed without the cache when a download has failed, and then has to say why.
    if (attempt.ignoresCache) await cluster.download(ctx, path, [content]);
    services.cache.set(key, { outputs: [content], isRemote: true });
    return attempt.linkedOutputs([content]);
  } catch (error) {
    if (!isRemoteFailure(error)) throw error;
    if (error.kind !== "evicted") throw new EnvironmentError(error.message, { remedy: error.remedy });
    throw new TransientUserError(`the remote store does not have \`${error.digests[0] ?? digest}\``);
  }
}

async function describe(cluster: Cluster, attempt: Attempt<CasAction>, digest: Digest, path: string): Promise<Content> {
  const { shape, isExecutable } = attempt.action;
  const [client, caller] = [await cluster.client(), cluster.caller(attempt)];
  if (shape !== "file") return client.readDirectory(digest, shape, path, caller);
  const missing = cluster.store.has(digest) ? [] : await client.findMissing([digest], caller);
  if (missing.length > 0) throw new RemoteFailure("evicted", "the blob is missing", missing);
  return fileContent(digest, isExecutable);
}
