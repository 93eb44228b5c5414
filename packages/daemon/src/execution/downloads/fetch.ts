// The `download_file` action. Its key is its checksums, so a file is fetched once whatever its URL or target.

import { TransientUserError, UserError } from "@bk/diagnostics";
import type { DownloadAction } from "../../analysis/action.ts";
import { digestOf } from "../../files/digest.ts";
import type { Attempt } from "../attempt.ts";
import type { Built } from "../built.ts";
import { collect, reuse } from "../jobs.ts";
import { chooseRepositories, type MavenRepository } from "../maven/repositories.ts";
import type { DownloadJob, DownloadSource, JobResult } from "../threads/messages.ts";

const HTTP_DEFAULTS = { connect_timeout_ms: 15_000, read_timeout_ms: 30_000, max_redirects: 10 };

export function downloadKey({ sha1, sha256, sha512, sizeBytes, isExecutable }: DownloadAction): string {
  return digestOf(JSON.stringify(["download", sha1, sha256, sha512, sizeBytes, isExecutable]));
}

export function fetchFile(attempt: Attempt<DownloadAction>): Promise<Built[]> {
  const { ctx, action, services } = attempt;
  const { url, sha1, sha256, sha512, sizeBytes, isExecutable } = action;
  const key = downloadKey(action);
  const repositories = action.mavenRepositories && chooseRepositories(attempt, action.mavenRepositories);
  const paths = attempt.outputPaths();
  return services.materializer.locks.hold([...paths, key], async () => {
    const reused = reuse(attempt, key);
    if (reused) return reused;
    const job: DownloadJob = {
      kind: "download",
      inherited: services.host.inherited(ctx.session),
      cwd: ctx.session.absoluteCwd,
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
    const result = await (repositories ? tryEachRepository(attempt, job, repositories) : tryEachUrl(attempt, job));
    const outputs = await collect(attempt, paths, result.outputs);
    services.cache.set(key, { outputs: outputs.map(({ content }) => content) });
    return outputs;
  });
}

function runJob({ ctx, services, progress }: Attempt, job: DownloadJob, source: DownloadSource): Promise<JobResult> {
  return services.pool.run({ ...job, ...source }, ctx, progress.watchJob(undefined));
}

async function tryEachUrl(attempt: Attempt<DownloadAction>, job: DownloadJob): Promise<JobResult> {
  const { ctx, action } = attempt;
  const urls = [action.url, ...action.mirrors];
  for (const url of urls.slice(0, -1)) {
    try {
      return await runJob(attempt, job, { url });
    } catch (error) {
      if (!(error instanceof TransientUserError)) throw error;
      ctx.session.warn({ message: error.message, remedy: "trying the next URL" });
    }
  }
  return runJob(attempt, job, { url: urls[urls.length - 1] });
}

/** Maven's settings are no input: they decide where the bytes come from, and the checksum decides what they are. */
async function tryEachRepository(
  attempt: Attempt<DownloadAction>,
  job: DownloadJob,
  repositories: readonly MavenRepository[],
): Promise<JobResult> {
  const { mavenSources } = await import("../maven/sources.ts");
  const failures: string[] = [];
  for (const source of mavenSources(job.url, repositories, attempt.ctx.session.env, attempt.services.root)) {
    try {
      if (typeof source !== "string") return await runJob(attempt, job, source);
      failures.push(source);
    } catch (error) {
      // A file is usually in only one of them, so this is no cause for a warning.
      if (!(error instanceof TransientUserError)) throw error;
      failures.push(error.message);
    }
  }
  throw new TransientUserError(failures[0], { context: failures.slice(1) });
}

function httpSetting({ ctx, services }: Attempt, name: keyof typeof HTTP_DEFAULTS): number {
  const value = services.setting(ctx, "http", name);
  if (value === undefined) return HTTP_DEFAULTS[name];
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new UserError(`\`[http] ${name}\` must be a whole number, but it is \`${value}\``);
}
