// A module proxy in a directory, and repositories that use it in place of Go's.

import { execFile, execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { createProject, temporaryDirectory } from "./project.js";

/** Maps `PATH@VERSION` to a module's files, and gives a value for GOPROXY. */
export function serveModules(modules) {
  const [proxy, trees] = [temporaryDirectory(), temporaryDirectory()];
  for (const [id, given] of Object.entries(modules)) {
    const [path, version] = id.split("@");
    const files = { "go.mod": `module ${path}\ngo 1.21\n`, ...given };
    for (const [name, text] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(trees, id, name)), { recursive: true });
      fs.writeFileSync(join(trees, id, name), text);
    }
    const versions = join(proxy, path, "@v");
    fs.mkdirSync(versions, { recursive: true });
    fs.appendFileSync(join(versions, "list"), `${version}\n`);
    fs.writeFileSync(join(versions, `${version}.info`), JSON.stringify({ Version: version }));
    fs.writeFileSync(join(versions, `${version}.mod`), files["go.mod"]);
    execFileSync("zip", ["-qrD", join(versions, `${version}.zip`), id], { cwd: trees });
  }
  return `file://${proxy}`;
}

/** A repository that is no project yet. `options` are as for `createProject`, with `proxy`. */
export function createGoRepository(files, { proxy = "off", ...options } = {}) {
  const own = { GOFLAGS: "", GOMODCACHE: "", GOPATH: "", GOPROXY: proxy, GOSUMDB: "off", GOTOOLCHAIN: "local" };
  const project = createProject(files, { ...options, env: { ...own, ...options.env } });
  if (!options.from || !fs.existsSync(join(options.from, ".buckconfig")))
    project.write({ ".buckconfig": null, ".buckroot": null });
  project.go = (...args) => promisify(execFile)("go", args, { cwd: project.root, env: project.env });
  return project;
}
