// The `download_file` action. Its key is its checksums, so a file is fetched once whatever its URL or target.

import { TransientUserError, UserError } from "@bk/diagnostics";
import type { DownloadAction } from "../analysis/action.ts";
import { digestOf } from "../files/digest.ts";
import type { Attempt } from "./attempt.ts";
import type { Built } from "./built.ts";
import { collect, reuse } from "./jobs.ts";
import type { DownloadJob, JobResult } from "./threads/messages.ts";

const HTTP_DEFAULTS = { connect_timeout_ms: 15_000, read_timeout_ms: 30_000, max_redirects: 10 };

export function fetchFile(attempt: Attempt<DownloadAction>): Promise<Built[]> {
  const { ctx, action, services } = attempt;
  const { url, sha1, sha256, sha512, sizeBytes, isExecutable } = action;
  const key = digestOf(JSON.stringify(["download", sha1, sha256, sha512, sizeBytes, isExecutable]));
  const paths = attempt.outputPaths();
  return services.materializer.locks.hold([...paths, key], async () => {
    const reused = reuse(attempt, key);
    if (reused) return reused;
    const job: DownloadJob = {
      kind: "download",
      inherited: services.host.inherited(ctx.session),
      outputs: paths,
      url,
      sha1,
      sha256,
      sha512,
      sizeBytes,
      executable: isExecutable,
      connectTimeoutMs: httpSetting(attempt, "connect_timeout_ms"),
      readTimeoutMs: httpSetting(attempt, "read_timeout_ms"),
      maxRedirects: httpSetting(attempt, "max_redirects"),
    };
    services.outputs.forget(paths[0]);
    const result = await tryEachUrl(attempt, job);
    const outputs = await collect(attempt, paths, result.outputs);
    services.cache.set(key, { outputs: outputs.map(({ content }) => content) });
    return outputs;
  });
}

async function tryEachUrl(
  { ctx, action, services, progress }: Attempt<DownloadAction>,
  job: DownloadJob,
): Promise<JobResult> {
  const fetchFrom = (url: string): Promise<JobResult> =>
    services.pool.run({ ...job, url }, ctx, progress.watchJob(undefined));
  const urls = [action.url, ...action.mirrors];
  for (const url of urls.slice(0, -1)) {
    try {
      return await fetchFrom(url);
    } catch (error) {
      if (!(error instanceof TransientUserError)) throw error;
      ctx.session.warn({ message: error.message, remedy: "trying the next URL" });
    }
  }
  return fetchFrom(urls[urls.length - 1]);
}

function httpSetting({ ctx, services }: Attempt, name: keyof typeof HTTP_DEFAULTS): number {
  const value = services.setting(ctx, "http", name);
  if (value === undefined) return HTTP_DEFAULTS[name];
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new UserError(`\`[http] ${name}\` must be a whole number, but it is \`${value}\``);
}
