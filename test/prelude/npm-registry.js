// An npm registry on loopback, with made-up packages and those of this repository's node_modules.

import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { basename, dirname, join } from "node:path";
import { after } from "node:test";
import { REPOSITORY, temporaryDirectory } from "../support/project.js";

/** For a project whose npm must know only what the test tells it. */
export const NPM_ENV = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((name) => (/^npm_config_/i.test(name) ? [[name, undefined]] : [])),
  ),
  no_proxy: "127.0.0.1",
  NO_PROXY: "127.0.0.1",
};

/** It answers only requests with that `authorization`, if one is given. `tarballPath` is its layout. */
export async function startRegistry({
  authorization,
  tarballPath = (name, version) => `/${name}/-/${basename(name)}-${version}.tgz`,
} = {}) {
  const tarballs = new Map();
  const pages = new Map();
  const requests = [];
  const server = createServer(({ url, headers }, response) => {
    requests.push(url);
    const body = tarballs.get(url) ?? JSON.stringify(pages.get(decodeURIComponent(url.slice(1))));
    if (headers.authorization !== authorization) response.writeHead(401).end();
    else response.writeHead(body ? 200 : 404).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;

  /** Returns the package's entry for a lock file. */
  function serve(name, version, directory, tarFlags) {
    const tarball = execFileSync("tar", [tarFlags, "-", basename(directory)], {
      cwd: dirname(directory),
      maxBuffer: 2 ** 30,
    });
    tarballs.set(tarballPath(name, version), tarball);
    return { version, integrity: `sha512-${hash("sha512", tarball, "base64")}` };
  }

  return {
    url,
    tarballs,
    tarballPath,
    requests,

    /** `files` maps names to text, or to `{ symlink }`. */
    publish(name, version, files = {}, manifest = {}) {
      const directory = join(temporaryDirectory(), "package");
      fs.mkdirSync(directory);
      const all = { "package.json": JSON.stringify({ name, version, ...manifest }), ...files };
      for (const [file, content] of Object.entries(all)) {
        fs.mkdirSync(dirname(join(directory, file)), { recursive: true });
        if (content.symlink) fs.symlinkSync(content.symlink, join(directory, file));
        else fs.writeFileSync(join(directory, file), content);
      }
      const entry = serve(name, version, directory, "-czf");
      const dist = { tarball: url + tarballPath(name, version), integrity: entry.integrity };
      const versions = { ...pages.get(name)?.versions, [version]: { name, version, ...manifest, dist } };
      pages.set(name, { name, versions, "dist-tags": { latest: version } });
      return entry;
    },

    /** Stands in for each locked package that is installed here. They are not compressed, which would take seconds. */
    mirror(lock) {
      for (const [path, entry] of Object.entries(lock.packages)) {
        if (path === "" || !fs.existsSync(join(REPOSITORY, path))) continue;
        Object.assign(entry, serve(path.replace("node_modules/", ""), entry.version, join(REPOSITORY, path), "-cf"));
      }
      return lock;
    },
  };
}
