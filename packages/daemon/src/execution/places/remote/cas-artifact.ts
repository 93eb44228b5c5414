// The `cas_artifact` action: an output that is on the server already.

import { EnvironmentError, TransientUserError, UserError } from "@bk/diagnostics";
import type { CasAction } from "../../../analysis/action.ts";
import { type Content, fileContent } from "../../../files/content.ts";
import { type Digest, digestOf } from "../../../files/digest.ts";
import { isRemoteFailure, RemoteFailure } from "../../../remote/failure.ts";
import type { Attempt } from "../../actions/attempt.ts";
import { reuse } from "../../actions/outputs.ts";
import type { Built } from "../../disk/built.ts";
import type { Cluster } from "./cluster.ts";
import { checkLinks } from "./links.ts";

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
