// A Maven repository on loopback, with small artifacts made on the spot, and projects that use it.

import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { zipSync } from "fflate";
import { QUICK_JVM } from "./jvm.js";
import { createProject, REPOSITORY } from "./project.js";

export const hash = (algorithm, bytes) => createHash(algorithm).update(bytes).digest("hex");

/** A jar with these entries, each of which holds `content`. */
export function jarOf(names, content = "") {
  return Buffer.from(
    zipSync(Object.fromEntries(names.map((name) => [name, Buffer.from(content)])), { mtime: "2020-01-02" }),
  );
}

/** `GROUP:NAME[:VERSION]`, then perhaps a space and more XML. */
function dependency(text) {
  const [, coordinates, more] = /^(\S+)(.*)$/s.exec(text);
  const [group, name, version] = coordinates.split(":");
  const versionXml = version ? `<version>${version}</version>` : "";
  return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId>${versionXml}${more}</dependency>`;
}

export function pomOf(coordinates, { deps = [], managed = [], xml = "" } = {}) {
  const [group, name, version] = coordinates.split(":");
  return `<project><modelVersion>4.0.0</modelVersion>
<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>${xml}
<dependencyManagement><dependencies>${managed.map(dependency).join("")}</dependencies></dependencyManagement>
<dependencies>${deps.map(dependency).join("\n")}</dependencies></project>`;
}

/** `directory` holds further files to serve. */
export async function serveRepository(directory) {
  const repository = new Repository(directory);
  await once(repository.server.listen(0, "127.0.0.1").unref(), "listening");
  repository.server.on("connection", (socket) => socket.unref());
  repository.url = `http://127.0.0.1:${repository.server.address().port}`;
  return repository;
}

class Repository {
  /** By path, without the first slash. */
  files = new Map();
  /** Each has `path` and `headers`. */
  requests = [];
  /** May answer a request itself, and then returns true. */
  intercept = () => false;

  constructor(directory) {
    this.server = createServer((request, response) => {
      const path = request.url.slice(1);
      this.requests.push({ path, headers: request.headers });
      if (this.intercept(request, response)) return;
      const onDisk = directory && join(directory, path);
      const body = this.files.get(path) ?? (onDisk && fs.existsSync(onDisk) ? fs.readFileSync(onDisk) : undefined);
      response.writeHead(body === undefined ? 404 : 200).end(body);
    });
  }

  put(path, body) {
    this.files.set(path, body).set(`${path}.sha1`, hash("sha1", body));
  }

  /**
   * Adds `GROUP:NAME:VERSION`. The options are those of `pomOf`, `classes`, and `files`: the ends of the names of the
   * files beside the POM. Returns the path of its jar.
   */
  add(coordinates, { files = [".jar", "-sources.jar"], classes, ...pom } = {}) {
    const [group, name, version] = coordinates.split(":");
    const folder = `${group.replaceAll(".", "/")}/${name}`;
    const stem = `${folder}/${version}/${name}-${version}`;
    this.put(`${stem}.pom`, pomOf(coordinates, pom));
    for (const end of files) this.put(stem + end, jarOf(classes ?? [`${folder}/C${end}.class`], coordinates));
    const poms = [...this.files.keys()].filter((path) => path.startsWith(`${folder}/`) && path.endsWith(".pom"));
    const versions = poms.map((path) => `<version>${path.split("/").at(-2)}</version>`).join("");
    this.put(
      `${folder}/maven-metadata.xml`,
      `<metadata><versioning><versions>${versions}</versions></versioning></metadata>`,
    );
    return `${stem}.jar`;
  }
}

export function mirrorXml(url, mirrorOf = "*", id = "mirror") {
  return `<mirrors><mirror><id>${id}</id><mirrorOf>${mirrorOf}</mirrorOf><url>${url}</url></mirror></mirrors>`;
}

export function writeSettings(project, xml, name = "settings.xml") {
  project.write({ [`../home/.m2/${name}`]: `<settings>${xml}</settings>` });
}

/** With the bundled prelude and the JDK on PATH. */
export function mavenProject(files, options = {}) {
  const example = (name) => fs.readFileSync(join(REPOSITORY, "examples", "java", name));
  return createProject(
    { ".buckconfig": example(".buckconfig"), "toolchains/BUCK": example("toolchains/BUCK"), ...files },
    { ...options, env: { ...QUICK_JVM, ...options.env } },
  );
}
