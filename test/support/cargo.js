// A crate registry on loopback, and projects that use it in place of crates.io.

import { execFile, execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import http from "node:http";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { listen, NO_NETWORK_SETTINGS } from "./network.js";
import { createProject, temporaryDirectory } from "./project.js";

export function manifest(name, rest = "", version = "1.0.0") {
  return `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2021"\n${rest}\n`;
}

/** Each crate is `{ name, version, features, files }`. A name has at least four letters. */
export async function serveCrates(crates) {
  const served = new Map();
  for (const { name, version = "1.0.0", features = {}, files } of crates) {
    const [base, stem] = [temporaryDirectory(), `${name}-${version}`];
    const listed = Object.entries(features).map(([feature, implied]) => `${feature} = ${JSON.stringify(implied)}`);
    const all = { "Cargo.toml": manifest(name, `[features]\n${listed.join("\n")}`, version), ...files };
    for (const [path, text] of Object.entries(all)) {
      fs.mkdirSync(dirname(join(base, stem, path)), { recursive: true });
      fs.writeFileSync(join(base, stem, path), text);
    }
    const archive = execFileSync("tar", ["-czf", "-", stem], { cwd: base });
    const cksum = createHash("sha256").update(archive).digest("hex");
    const index = `/${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`;
    served.set(
      index,
      `${served.get(index) ?? ""}${JSON.stringify({ name, vers: version, deps: [], cksum, features })}\n`,
    );
    served.set(`/files/${name}/${version}/download`, archive);
  }
  const server = http.createServer(({ url }, response) =>
    response.writeHead(served.has(url) ? 200 : 404).end(served.get(url)),
  );
  const url = `http://${(await listen(server)).host}`;
  served.set("/config.json", JSON.stringify({ dl: `${url}/files` }));
  return url;
}

/** A repository that is no project yet. `options` are as for `createProject`, with `registry`. */
export function createCargoRepository(files, { registry = "http://127.0.0.1:1", ...options } = {}) {
  const home = options.env?.CARGO_HOME ?? temporaryDirectory();
  const source = `[source.crates-io]\nreplace-with = "test"\n[source.test]\nregistry = "sparse+${registry}/"\n`;
  fs.writeFileSync(join(home, "config.toml"), source);
  const env = { ...NO_NETWORK_SETTINGS, CARGO_HOME: home, CARGO_INCREMENTAL: "1", ...options.env };
  const project = createProject(files, { ...options, env });
  if (!options.from || !fs.existsSync(join(options.from, ".buckconfig")))
    project.write({ ".buckconfig": null, ".buckroot": null });
  project.cargo = (...args) => promisify(execFile)("cargo", args, { cwd: project.root, env: project.env });
  return project;
}
