// An npm registry on loopback, with made-up packages and those of this repository's node_modules.

import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { basename, dirname, join } from "node:path";
import { after } from "node:test";
import { REPOSITORY, temporaryDirectory } from "../support/project.js";

export async function startRegistry() {
  const tarballs = new Map();
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    response.writeHead(tarballs.has(url) ? 200 : 404).end(tarballs.get(url));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  after(() => server.close().closeAllConnections());

  /** Returns the package's entry for a lock file. */
  function serve(name, version, directory, tarFlags) {
    const tarball = execFileSync("tar", [tarFlags, "-", basename(directory)], {
      cwd: dirname(directory),
      maxBuffer: 2 ** 30,
    });
    tarballs.set(`/${name}/-/${basename(name)}-${version}.tgz`, tarball);
    return { version, integrity: `sha512-${hash("sha512", tarball, "base64")}` };
  }

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,

    /** `files` maps names to text, or to `{ symlink }`. */
    publish(name, version, files = {}, manifest = {}) {
      const directory = join(temporaryDirectory(), "package");
      fs.mkdirSync(directory);
      const all = { "package.json": JSON.stringify({ name, version, ...manifest }), ...files };
      for (const [file, content] of Object.entries(all)) {
        if (content.symlink) fs.symlinkSync(content.symlink, join(directory, file));
        else fs.writeFileSync(join(directory, file), content);
      }
      return serve(name, version, directory, "-czf");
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
