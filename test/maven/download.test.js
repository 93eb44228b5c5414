// `mvn:` URLs at download time: the buckconfig, and Maven's settings without Maven.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { dirname } from "node:path";
import { beforeEach, test } from "node:test";
import { hash, mavenProject, mirrorXml, serveRepository, writeSettings } from "../support/maven.js";

const [origin, mirror, other] = await Promise.all([serveRepository(), serveRepository(), serveRepository()]);
const project = mavenProject(
  {},
  { env: { PATH: "", MAVEN_HOME: "", http_proxy: "", https_proxy: "", HTTP_PROXY: "" } },
);
const LOGIN = `Basic ${btoa("me:hunter2")}`;
const IN_CENTRAL = `repositories = {"central": "${origin.url}"}`;
const serverXml = (id, password, more = "") =>
  `<servers><server><id>${id}</id><username>me</username><password>${password}</password>${more}</server></servers>`;

beforeEach(() => {
  writeSettings(project, "");
  for (const repository of [origin, mirror, other]) Object.assign(repository, { requests: [], intercept: () => false });
});

let version = 0;
/** Declares //get:jar for a new file, since one that has been downloaded never is again. Returns its path. */
function declare(repository, attributes = IN_CENTRAL, prefix = "") {
  const path = `g/a/${++version}/a-${version}.jar`;
  repository?.put(path, path);
  const url = `mvn:${prefix}g:a:jar:${version}`;
  project.write({
    "get/BUCK": `remote_file(name = "jar", url = "${url}", sha256 = "${hash("sha256", path)}", ${attributes})`,
  });
  return path;
}

async function assertArrives(path, ...args) {
  assert.equal(project.read(await project.output("//get:jar", ...args)), path);
}

test("repositories are tried in turn and quietly, and a failure names each", async () => {
  const both = `repositories = {"corp": "${other.url}/", "central": "${origin.url}"}`;
  declare(origin, both);
  assert.doesNotMatch((await project.bk("build", "//get:jar")).stderr, /404/);
  assert.deepEqual([other.requests.length, origin.requests.length], [1, 1]);
  const path = declare(undefined, both);
  const { stderr } = await project.fails("build", "//get:jar");
  for (const { url } of [other, origin]) assert.ok(stderr.includes(`${url}/${path}: the server answered 404`), stderr);
});

test("a build of a snapshot lies in the snapshot's folder", async () => {
  const path = "g/a/1.0-rc-SNAPSHOT/a-1.0-rc-20240101.120000-3-linux.jar";
  origin.put(path, path);
  const url = `mvn:${origin.url}:g:a:jar:linux:1.0-rc-20240101.120000-3`;
  project.write({ "get/BUCK": `remote_file(name = "jar", url = "${url}", sha256 = "${hash("sha256", path)}")` });
  await assertArrives(path);
});

test("old Buck's and Buck2's settings give the repository", async () => {
  await assertArrives(declare(origin, ""), "-c", `download.maven_repo=${origin.url}`, "-c", "download.in_build=true");
  const named = ["-c", `maven_repositories.first=${other.url}`, "-c", `maven_repositories.central=${mirror.url}`];
  await assertArrives(declare(mirror, ""), ...named);
  await assertArrives(declare(mirror), ...named);
  await assertArrives(declare(other, "", `${origin.url}:`), "-c", `http.maven_repo_override=${other.url}`);
});

test("mirrors match by Maven's rules", async () => {
  const patterns = {
    central: mirror,
    "corp,central": mirror,
    "*": mirror,
    "*,!central": origin,
    "external:*": origin,
    corp: origin,
  };
  for (const [pattern, expected] of Object.entries(patterns)) {
    writeSettings(project, mirrorXml(mirror.url, pattern));
    await assertArrives(declare(expected));
  }
  for (const [layouts, expected] of Object.entries({ p2: origin, "p2,default": mirror })) {
    const only = `</url><mirrorOfLayouts>${layouts}</mirrorOfLayouts>`;
    writeSettings(project, mirrorXml(mirror.url).replace("</url>", only));
    await assertArrives(declare(expected));
  }
  const exactWins = mirrorXml(other.url, "*", "all") + mirrorXml(mirror.url, "central");
  writeSettings(project, exactWins.replace("</mirrors><mirrors>", ""));
  await assertArrives(declare(mirror));

  writeSettings(project, mirrorXml(mirror.url).replace("</url>", "</url><blocked>true</blocked>"));
  declare(mirror);
  assert.match((await project.fails("build", "//get:jar")).stderr, /the mirror `mirror` of Maven's settings blocks/);
});

test("a mirror may be a folder, and an active profile may move a repository", async () => {
  const path = declare();
  project.write({ [`../home/folder/${path}`]: path });
  writeSettings(project, mirrorXml(`file://\${user.home}/folder`));
  await assertArrives(path);
  const profile = `<profile><id>p</id><repositories><repository><id>central</id><url>${other.url}</url></repository></repositories></profile>`;
  writeSettings(project, `<profiles>${profile}</profiles>`);
  await assertArrives(declare(origin));
  writeSettings(
    project,
    `<profiles>${profile}</profiles><activeProfiles><activeProfile>p</activeProfile></activeProfiles>`,
  );
  await assertArrives(declare(other));
});

test("credentials and headers go to their own server, and follow no redirect to another", async () => {
  const header =
    "<configuration><httpHeaders><property><name>Job-Token</name><value>tok3n</value></property></httpHeaders></configuration>";
  writeSettings(project, mirrorXml(`${mirror.url}/old`) + serverXml("mirror", `\${env.PASS}`, header));
  mirror.intercept = ({ url }, response) =>
    response.writeHead(302, { location: url.startsWith("/old") ? url.slice(4) : other.url + url }).end();
  await assertArrives(declare(other), { env: { PASS: "hunter2" } });
  const sent = ({ requests }) => requests.map(({ headers }) => `${headers.authorization} ${headers["job-token"]}`);
  assert.deepEqual(sent(mirror), [`${LOGIN} tok3n`, `${LOGIN} tok3n`]);
  assert.deepEqual(sent(other), ["undefined undefined"]);
});

test("no message or log has a mirror's address or a password, and changing them downloads nothing again", async () => {
  writeSettings(project, mirrorXml(mirror.url) + serverXml("mirror", "hunter2"));
  const path = declare();
  const { stderr } = await project.fails("build", "//get:jar");
  assert.match(stderr, /from the mirror `mirror`: the server answered 404/);
  const failed = JSON.stringify(await project.log());
  mirror.put(path, path);
  await assertArrives(path);
  const said = stderr + failed + JSON.stringify(await project.log());
  for (const secret of [mirror.url, "hunter2", LOGIN.slice(6)]) assert.ok(!said.includes(secret), secret);

  writeSettings(project, mirrorXml(other.url));
  await project.bk("clean");
  await assertArrives(path);
  assert.deepEqual(other.requests, []);
});

test("passwords that Maven has encrypted are read", async () => {
  // From `mvn --encrypt-master-password "master pw"` and `mvn --encrypt-password hunter2`.
  const master = "{uwY7TwmPOLkH6Zg8F7yoCls59FmI6++2//B1UezOnhc=}";
  writeSettings(project, serverXml("central", "since May {ulIH5pEK20QHFP4QcAL0DvIPVHXgwJFf8lnYvq4OqLg=}"));
  const path = declare(origin);
  assert.match((await project.fails("build", "//get:jar")).stderr, /cannot decrypt the password of `central`/);
  project.write({
    "../home/.m2/settings-security.xml": `<settingsSecurity><master>${master}</master></settingsSecurity>`,
  });
  await assertArrives(path);
  assert.equal(origin.requests[0].headers.authorization, LOGIN);
});

test("a proxy takes the hosts that it does not except", async (t) => {
  const logins = [];
  const proxy = createServer().on("connect", ({ headers }, socket) => {
    logins.push(headers["proxy-authorization"]);
    const upstream = connect(new URL(other.url).port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    for (const end of [socket, upstream]) end.unref().on("error", () => {});
    socket.pipe(upstream).pipe(socket);
  });
  t.after(() => proxy.close());
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  const proxyXml = (more) => `<proxies><proxy><host>127.0.0.1</host><port>${proxy.address().port}</port>
    <username>me</username><password>hunter2</password>${more}</proxy></proxies>`;
  for (const [more, expected] of [
    ["<nonProxyHosts>localhost</nonProxyHosts>", other],
    ["<nonProxyHosts>localhost|127.*</nonProxyHosts>", origin],
    ["<active>false</active>", origin],
  ]) {
    writeSettings(project, proxyXml(more));
    await assertArrives(declare(expected));
  }
  assert.deepEqual(logins, [LOGIN]);
  assert.equal(other.requests[0].headers["proxy-authorization"], undefined);
});

test("settings are read as people save them, and a mistake is placed but not quoted", async () => {
  const file = "../home/.m2/settings.xml";
  const body = `\r\n<!-- é -->\r\n<settings xmlns="urn:x">${mirrorXml(`\r\n\t<![CDATA[${mirror.url}]]> `)}</settings>`;
  const latin1 = Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${body}`, "latin1");
  for (const bytes of [latin1, `\ufeff${body}`, Buffer.from(`\ufeff${body}`, "utf16le")]) {
    project.write({ [file]: bytes });
    await assertArrives(declare(mirror));
  }
  project.write({ [file]: "<settings>\n<password>hunter2<x</password>" });
  declare(origin);
  const { stderr } = await project.fails("build", "//get:jar");
  assert.match(stderr, /settings.xml is not well-formed XML\n.*settings.xml:2:/);
  assert.doesNotMatch(stderr, /hunter2/);
});

test("the settings of an installed Maven apply too, and BK_MAVEN_SETTINGS replaces the user's", async () => {
  const settings = (url) => `<settings>${mirrorXml(url)}</settings>`;
  project.write({
    "../m/bin/mvn": "",
    "../m/bin/m2.conf": "",
    "../m/conf/settings.xml": settings(mirror.url),
    "ci.xml": settings(other.url),
  });
  const env = { MAVEN_HOME: `${dirname(project.root)}/m` };
  await assertArrives(declare(mirror), { env });
  await assertArrives(declare(other), { env: { ...env, BK_MAVEN_SETTINGS: "ci.xml" } });
  declare(origin);
  assert.match(
    (await project.fails("build", "//get:jar", { env: { BK_MAVEN_SETTINGS: "no.xml" } })).stderr,
    /no.xml, which does not exist/,
  );
});
