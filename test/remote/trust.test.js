// Builds through TLS and with credentials, and against a server that means harm.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { describe, test } from "node:test";
import { decode, encode, fromWire } from "../../packages/daemon/src/remote/grpc/messages.ts";
import { needs, temporaryDirectory } from "../support/project.js";
import { step, stepProject, WHERE } from "../support/remote.js";
import { makeCertificates, startGateway } from "./support/gateway.js";
import { Code, finished, startMock } from "./support/mock.js";
import { startServer } from "./support/server.js";

const server = await startServer();
const project = stepProject(step("where", WHERE, { srcs: ["version"] }));
let version = 0;

/** Builds a new action with these keys of `[buck2_re_client]`, and says where it ran. */
async function build(keys, ...args) {
  const lines = Object.entries(keys).map(([key, value]) => `${key} = ${value}\n`);
  project.write({ ".buckconfig.local": `[buck2_re_client]\n${lines.join("")}`, version: `${version++}` });
  const { stdout, ...rest } = await project.run("build", ":where", "--show-full-simple-output", ...args);
  return { ...rest, place: rest.exitCode === 0 && project.read(stdout.trim()).trim() };
}

function expectLocal({ place, stderr }, warning) {
  assert.equal(place, "local", stderr);
  assert.match(stderr, warning);
  assert.equal(stderr.match(/warning/g).length, 1, stderr);
}

describe("TLS", needs("openssl"), () => {
  const keys = temporaryDirectory();
  const trusting = { tls_ca_certs: "$KEYS/ca.pem" };
  const through = (gateway, settings) => build(settings, "--remote-executor", gateway.url, { env: { KEYS: keys } });

  test("the server must have a certificate for its name from a known authority", async () => {
    const gateway = await startGateway(server.port, makeCertificates(keys));
    expectLocal(await through(gateway, {}), /failed the TLS handshake.*certificate.*\n.*`.* tls_ca_certs`/);
    expectLocal(
      await through({ url: gateway.url.replace("grpcs", "grpc") }, { retries: 0 }),
      /if the server needs TLS/,
    );
    expectLocal(await through({ url: server.url.replace("grpc", "grpcs") }, {}), /if the server has no TLS/);
    expectLocal(
      await through({ url: gateway.url.replace("localhost", "127.0.0.1") }, trusting),
      /TLS handshake.*altnames.*\n.*by a name that its certificate has/,
    );
    assert.deepEqual(gateway.calls, []);
    assert.equal((await through(gateway, trusting)).place, "remote");
  });

  test("the authorities are those of the command's environment, whoever started the daemon", async () => {
    const gateway = await startGateway(server.port, makeCertificates(keys));
    const using = (env) => build({}, "--remote-executor", gateway.url, { env });
    await project.bk("kill");
    const NODE_EXTRA_CA_CERTS = join(keys, "ca.pem");
    assert.equal((await using({ NODE_EXTRA_CA_CERTS })).place, "remote");
    expectLocal(await using({}), /failed the TLS handshake/);
    assert.equal((await using({ SSL_CERT_FILE: relative(project.root, NODE_EXTRA_CA_CERTS) })).place, "remote");
  });

  test("a server that wants the client's certificate gets it", async () => {
    const gateway = await startGateway(server.port, { ...makeCertificates(keys), requestCert: true });
    expectLocal(await through(gateway, trusting), /could not connect/);
    assert.deepEqual(gateway.calls, []);
    assert.equal((await through(gateway, { ...trusting, tls_client_cert: "$KEYS/client.pem" })).place, "remote");
  });
});

test("a refused credential is reported once, is tried once, and is written nowhere", async () => {
  const gateway = await startGateway(server.port);
  gateway.intercept = (_, { authorization }) =>
    authorization === "Bearer right-secret" ? {} : { code: Code.UNAUTHENTICATED, message: `bad ${authorization}` };
  const keys = { http_headers: "Authorization: Bearer $TOKEN" };
  const using = (TOKEN, ...flags) => build(keys, "--remote-executor", gateway.url, ...flags, { env: { TOKEN } });
  const written = [];

  const refused = await using("wrong-secret");
  expectLocal(refused, /refused bk's credentials \(UNAUTHENTICATED: bad \*\*\*\)/);
  assert.deepEqual(gateway.calls, ["GetCapabilities"]);
  written.push(refused, await project.log());
  const failed = await using("wrong-secret", "--remote-only");
  assert.deepEqual([failed.exitCode, /refused bk's credentials/.test(failed.stderr)], [2, true]);
  written.push(failed, await project.log());
  assert.equal((await using("right-secret")).place, "remote");
  written.push(await project.log());

  const folders = [project.path("buck-out"), project.cacheDir, project.env.BK_RUNTIME_DIR];
  for (const entry of folders.flatMap((folder) => fs.readdirSync(folder, { recursive: true, withFileTypes: true }))) {
    if (entry.isFile()) written.push(fs.readFileSync(join(entry.parentPath, entry.name), "latin1"));
  }
  assert.ok(!/(wrong|right)-secret/.test(JSON.stringify(written)));
});

test("a server that is only a cache gets the result, and no secret that the command printed", async () => {
  const mock = await startMock({}, { execution: undefined });
  const printing = stepProject(step("prints", 'echo "using $API_TOKEN" >&2; : > "$0"'));
  const env = { API_TOKEN: "printed-secret" };
  const { stderr } = await printing.bk("build", ":prints", "--remote-executor", mock.url, { env });
  assert.match(stderr, /warning: .*only a cache/);
  const [{ result }] = mock.requests("updateActionResult");
  assert.equal(`${mock.blobs.get(fromWire(result.stderrDigest))}`, "using <hidden>\n");
});

const linking = (name, to) => ({ symlinks: [{ name, target: relative(`/${dirname(name)}`, `/${to}`) }] });

function answerWith(mock, resultFor) {
  mock.on.execute = ({ actionDigest }) => {
    const { commandDigest } = decode("Action", mock.blobs.get(fromWire(actionDigest)));
    const { outputPaths } = decode("Command", mock.blobs.get(fromWire(commandDigest)));
    return [finished({ result: resultFor(outputPaths[0]) })];
  };
}

test("a result may link to an input of its action", async () => {
  const mock = await startMock();
  answerWith(mock, (name) => linking(name, "version"));
  assert.equal((await build({}, "--remote-executor", mock.url)).place, `${version - 1}`);
});

test("a result that tries to write outside its outputs is refused, and the command runs here", async () => {
  const mock = await startMock();
  const outside = temporaryDirectory();
  const digest = mock.put("payload");
  const tree = (root) => mock.put(encode("Tree", { root: encode("Directory", root) }));
  const wayOut = `${"../".repeat(30)}${outside}/x`;
  for (const [resultFor, complaint] of [
    [
      (name) => ({
        files: [
          { name, digest },
          { name: wayOut, digest },
        ],
      }),
      /which is not an output/,
    ],
    [
      (name) => ({ directories: [{ name, treeDigest: tree({ files: [{ name: wayOut, digest }] }) }] }),
      /no file's name/,
    ],
    [(name) => ({ symlinks: [{ name, target: outside }] }), /outside the project/],
    [(name) => linking(name, ".buckconfig.local"), /"\.buckconfig\.local", which is neither an output nor an input/],
    [(name) => linking(name, "."), /neither an output nor an input/],
  ]) {
    answerWith(mock, resultFor);
    expectLocal(await build({}, "--remote-executor", mock.url), complaint);
  }
  assert.deepEqual(fs.readdirSync(outside), []);
});
