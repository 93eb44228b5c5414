// A Python package index on loopback, and projects that use it in place of PyPI.

import { execFile, execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { listen, NO_NETWORK_SETTINGS } from "./network.js";
import { createProject, temporaryDirectory } from "./project.js";

/** The module `tiny_backend`, which packs the tests' wheels and is also a build backend. */
const BACKEND = fs.readFileSync(join(import.meta.dirname, "tiny_backend.py"), "utf8");

export const TINY_BUILD_SYSTEM = '[build-system]\nrequires = ["tiny-backend"]\nbuild-backend = "tiny_backend"\n';
/** uv has this backend built in. */
export const UV_BUILD_SYSTEM = '[build-system]\nrequires = ["uv_build"]\nbuild-backend = "uv_build"\n';

export function pyproject(name, rest = "") {
  return `[project]\nname = "${name}"\nversion = "1.0"\nrequires-python = ">=3.8"\n${rest}\n`;
}

/**
 * Writes archives into a new directory. Each package is `{ name, version, metadata, files, tag }`, or has `sdist: true`,
 * or is the name of a package of the machine, which is packed again with all that it needs.
 */
export function packPackages(packages) {
  const directory = temporaryDirectory();
  execFileSync("python3", ["-B", join(import.meta.dirname, "tiny_backend.py"), directory], {
    input: JSON.stringify(packages),
  });
  return directory;
}

/** Gives the index's URL. */
export async function servePackages(packages) {
  const directory = packPackages([...packages, { name: "tiny-backend", files: { "tiny_backend.py": BACKEND } }]);
  const files = new Map(fs.readdirSync(directory).map((name) => [name, fs.readFileSync(join(directory, name))]));
  const links = Array.from(files, ([name, bytes]) => ({
    project: name.split("-")[0].replaceAll("_", "-").toLowerCase(),
    html: `<a href="/files/${name}#sha256=${createHash("sha256").update(bytes).digest("hex")}">${name}</a>`,
  }));
  const server = http.createServer(({ url }, response) => {
    const [, kind, name] = url.split("/");
    const page = links.flatMap(({ project, html }) => (project === name ? html : [])).join("\n");
    const body = kind === "files" ? files.get(name) : page;
    response.writeHead(body ? 200 : 404, { "content-type": "text/html" }).end(body);
  });
  return `http://${(await listen(server)).host}/simple`;
}

/** A repository that is no project yet. `options` are as for `createProject`, with `index`. */
export function createUvRepository(files, { index = "http://127.0.0.1:1/simple", ...options } = {}) {
  const env = {
    ...NO_NETWORK_SETTINGS,
    PYTHONDONTWRITEBYTECODE: "",
    UV_CACHE_DIR: temporaryDirectory(),
    UV_DEFAULT_INDEX: index,
    UV_PYTHON_DOWNLOADS: "never",
    ...options.env,
  };
  const project = createProject(files, { ...options, env });
  if (!options.from) project.write({ ".buckconfig": null, ".buckroot": null });
  project.uv = (...args) => promisify(execFile)("uv", args, { cwd: project.root, env: project.env });
  return project;
}
