// Repositories of npm and pnpm, whose packages come from a registry on loopback.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { NPM_ENV } from "../prelude/npm-registry.js";
import { createProject } from "./project.js";

/** `files` may hold objects, which are written as JSON. It has no .buckconfig unless it is copied `from` another. */
export function createNodeRepository(files, { registry, ...options } = {}) {
  const settings = { registry: registry?.url ?? "http://127.0.0.1:1", update_notifier: "false", fetch_retries: "0" };
  const env = Object.entries(settings).flatMap(([key, value]) => [
    [`npm_config_${key}`, value],
    [`pnpm_config_${key}`, value],
  ]);
  const project = createProject({}, { ...options, env: { ...NPM_ENV, CI: undefined, ...Object.fromEntries(env) } });
  if (!options.from) project.write({ ".buckconfig": null, ".buckroot": null });
  project.writeAll = (more) =>
    project.write(Object.fromEntries(Object.entries(more).map(([path, content]) => [path, asText(path, content)])));
  project.writeAll(files);
  project.native = (program, ...args) => promisify(execFile)(program, args, { cwd: project.root, env: project.env });
  return project;
}

function asText(path, content) {
  return path.endsWith(".json") && content && typeof content === "object" ? JSON.stringify(content, null, 2) : content;
}

/** The targets whose commands the last `bk` ran, as `//pkg:name`. */
export async function targetsThatRan(project) {
  return (await project.ran()).commands.map((action) => action.split(" ")[0].replace("root", ""));
}
