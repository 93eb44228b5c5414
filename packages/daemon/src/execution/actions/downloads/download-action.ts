// The `download_file` action. Its key is its checksums, so a file is fetched once whatever its URL or target.

import { readFileSync } from "node:fs";
import { TransientUserError, UserError } from "@bk/diagnostics";
import type { DownloadContext, PackageDownloads } from "@bk/ecosystems/hooks.ts";
import { downloadLocators, packageLocators } from "@bk/ecosystems/index.ts";
import type { DownloadSource } from "@bk/network/download-source.ts";
import type { DownloadAction } from "../../../analysis/action.ts";
import { digestOf } from "../../../files/digest.ts";
import { explainFailure, unlessAbsent } from "../../../files/disk.ts";
import type { Built } from "../../disk/built.ts";
import type { DownloadJob, JobResult } from "../../places/threads/messages.ts";
import type { Attempt } from "../attempt.ts";
import { collect, reuse } from "../outputs.ts";

const HTTP_DEFAULTS = { connect_timeout_ms: 15_000, read_timeout_ms: 30_000, max_redirects: 10 };

export function downloadKey({ sha1, sha256, sha512, sizeBytes, isExecutable }: DownloadAction): string {
  return digestOf(JSON.stringify(["download", sha1, sha256, sha512, sizeBytes, isExecutable]));
}

export function hasChecksum({ sha1, sha256, sha512 }: DownloadAction): boolean {
  return (sha1 ?? sha256 ?? sha512) !== undefined;
}

/** Without a checksum only a registry's release is known to stay the same. Anything else is fetched for each command. */
async function keyWithoutChecksum(attempt: Attempt<DownloadAction>): Promise<string | undefined> {
  const { isRelease, archives } = await locatePackage(attempt);
  if (!isRelease) attempt.services.distrust(attempt.action.key);
  const urls = archives.map(({ url }) => url.replace(/\/\/[^/]*@/, "//"));
  return isRelease ? digestOf(JSON.stringify([downloadKey(attempt.action), urls])) : undefined;
}

export async function fetchFile(attempt: Attempt<DownloadAction>): Promise<Built[]> {
  const { ctx, action, services } = attempt;
  const { url, sha1, sha256, sha512, sizeBytes, isExecutable, repositories } = action;
  const key = hasChecksum(action) ? downloadKey(action) : await keyWithoutChecksum(attempt);
  const listSources =
    repositories && downloadLocators[repositories.ecosystem](url, repositories.urls, downloadContext(attempt));
  const paths = attempt.outputPaths();
  return services.materializer.locks.hold(key ? [...paths, key] : paths, async () => {
    const reused = key && reuse(attempt, key);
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
      isOciRegistry: action.isOciRegistry,
      connectTimeoutMs: httpSetting(attempt, "connect_timeout_ms"),
      readTimeoutMs: httpSetting(attempt, "read_timeout_ms"),
      maxRedirects: httpSetting(attempt, "max_redirects"),
    };
    services.outputs.forget(paths[0]);
    const result = await (listSources
      ? tryEachSource(attempt, job, await listSources())
      : action.registryPackage
        ? tryEachRegistry(attempt, job)
        : tryEachUrl(attempt, job));
    const outputs = await collect(attempt, paths, result.outputs);
    if (key) services.cache.set(key, { outputs: outputs.map(({ content }) => content) });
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

function downloadContext({ ctx, services }: Attempt): DownloadContext {
  return {
    root: services.root,
    command: ctx.session,
    env: ctx.session.env,
    setting: (section, key) => services.setting(ctx, section, key),
    section: (name) => services.section(ctx, name),
    readFile(path) {
      try {
        return unlessAbsent(() => readFileSync(path));
      } catch (error) {
        throw explainFailure(error, `read ${path}`);
      }
    },
  };
}

function tryEachSource(
  attempt: Attempt,
  job: DownloadJob,
  sources: Iterable<DownloadSource | string>,
): Promise<JobResult> {
  return firstToSucceed(sources, (source) => {
    if (typeof source === "string") throw new TransientUserError(source);
    return runJob(attempt, job, source);
  });
}

function locatePackage(attempt: Attempt<DownloadAction>): Promise<PackageDownloads> {
  const { key, url, registryPackage } = attempt.action;
  if (!registryPackage) throw new Error(`${key} is no registry's package`);
  return packageLocators[registryPackage.ecosystem](registryPackage, url, downloadContext(attempt));
}

/** The manager's settings are no input: they decide where the bytes come from, and the checksum what they are. */
async function tryEachRegistry(attempt: Attempt<DownloadAction>, job: DownloadJob): Promise<JobResult> {
  const { archives, pages, inPage } = await locatePackage(attempt);
  return firstToSucceed([...archives, ...pages], async (source) => {
    if (!pages.includes(source)) return runJob(attempt, job, source);
    await runJob(attempt, { ...job, sha1: undefined, sha256: undefined, sha512: undefined }, source);
    const page = readFileSync(`${attempt.services.root}/${job.outputs[0]}`, "utf8");
    return runJob(attempt, job, inPage(source, page));
  });
}

async function firstToSucceed<Source>(
  sources: Iterable<Source>,
  fetch: (source: Source) => Promise<JobResult>,
): Promise<JobResult> {
  const failures: string[] = [];
  for (const source of sources) {
    try {
      return await fetch(source);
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
