// `bk maven publish`: hands built targets and their POMs to Maven's own deployer.

import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { UserError } from "@bk/diagnostics";
import type { CommandHost } from "../../hooks.ts";
import { withMaven } from "../bridge.ts";
import { fileNameOf, forMaven, formatCoordinates } from "../coordinates.ts";
import { buildTargets, type MavenModule, modulesOf } from "./modules.ts";

export interface PublishOptions {
  readonly args: readonly string[];
  readonly trailing: readonly string[];
  readonly isolationDir?: string;
  readonly repo?: string;
  readonly server?: string;
  readonly dryRun: boolean;
}

const DEFAULT_FOLDER = ".out/maven";
const DEFAULT_SERVER = "publish";

export async function publish(
  client: CommandHost,
  { args, trailing, isolationDir, repo, server, dryRun }: PublishOptions,
): Promise<number> {
  const root = client.projectRoot();
  const { PUBLISH_REPOSITORY, PUBLISH_USERNAME, PUBLISH_PASSWORD } = process.env;
  const url = repositoryUrl(client, repo || PUBLISH_REPOSITORY || join(root, DEFAULT_FOLDER));
  if (!PUBLISH_USERNAME !== !PUBLISH_PASSWORD) {
    throw new UserError("PUBLISH_USERNAME and PUBLISH_PASSWORD go together, but only one is set");
  }
  const flags = [...(isolationDir ? [`--isolation-dir=${isolationDir}`] : []), ...trailing];
  const targets = buildTargets(args.length > 0 ? args : ["//..."], flags);
  if (typeof targets === "number") return targets;
  const modules = modulesOf(targets);
  if (dryRun) {
    for (const { coordinates, files, pom } of modules) {
      client.printNote(
        `Would publish to ${url}: ${[...files.map(([each]) => each), coordinates].map(fileNameOf).join(", ")}`,
      );
      client.printLine(pom.trimEnd());
    }
    return 0;
  }
  const scratch = fs.mkdtempSync(join(tmpdir(), "bk-publish-"));
  process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));
  const requests = modules.map((module, index) => stage(module, join(scratch, String(index))));
  const destination = url.startsWith("file:") ? plainLink(fileURLToPath(url), scratch) : url;
  await withMaven(client, root, async (maven) => {
    for (const [index, { coordinates }] of modules.entries()) {
      await maven.ask("deploy", join(scratch, "local"), server ?? DEFAULT_SERVER, destination, ...requests[index]);
      client.printNote(`Published ${formatCoordinates({ ...coordinates, extension: "jar" })} to ${url}`);
    }
  });
  return 0;
}

function repositoryUrl(client: CommandHost, written: string): string {
  if (!/^(file:|[a-z][\w+.-]*:\/\/)/i.test(written))
    return pathToFileURL(resolve(client.workingDirectory(), written)).href;
  // The address is not repeated, since it may hold a password.
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (!url || !(url.protocol === "file:" ? url.host === "" : /^https?:$/.test(url.protocol))) {
    throw new UserError("the repository must be a folder, or a file:, http: or https: URL");
  }
  if (!url.username && !url.password && !url.search) return url.href;
  throw new UserError("the repository's URL must have no credentials or query in it", {
    remedy: "set PUBLISH_USERNAME and PUBLISH_PASSWORD, or name a <server> of settings.xml with --server",
  });
}

/** Maven garbles a folder's name that is not ASCII, so it gets the URL of a link. */
function plainLink(folder: string, scratch: string): string {
  const link = join(scratch, "repository");
  fs.mkdirSync(folder, { recursive: true });
  fs.symlinkSync(folder, link);
  return pathToFileURL(link).href;
}

/** Copies the files, which another build could change. Returns coordinates and paths in turn. */
function stage({ coordinates, files, pom }: MavenModule, folder: string): string[] {
  fs.mkdirSync(folder);
  for (const [each, path] of files) fs.copyFileSync(path, join(folder, fileNameOf(each)));
  fs.writeFileSync(join(folder, fileNameOf(coordinates)), pom);
  return [...files.map(([each]) => each), coordinates].flatMap((each) => [
    forMaven(each),
    join(folder, fileNameOf(each)),
  ]);
}
