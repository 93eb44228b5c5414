// The remote flags and settings, where there is no server or only one that hangs up. test/remote has a real one.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { after, test } from "node:test";
import { onPlatform, step, stepProject, WHERE } from "../support/remote.js";

const CAS = `
def _cas(ctx):
    return [DefaultInfo(ctx.actions.cas_artifact("out", "${"0".repeat(64)}:1", "", expires_after_timestamp = 0))]

cas = rule(impl = _cas, attrs = {})
`;
const project = stepProject(
  `load(":cas.bzl", "cas")\ncas(name = "cas")\n${step("a", WHERE)}${step("b", `${WHERE} # b`)}`,
  { "cas.bzl": CAS },
);

const broken = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
await once(broken, "listening");
after(() => broken.close());
const url = `grpc://127.0.0.1:${broken.address().port}`;
const NO_RETRIES = ["-c", "buck2_re_client.retries=0"];

test("a server that is down gets one warning, and the build runs here", async () => {
  const { stderr } = await project.bk("build", "//:a", "//:b", "--remote-executor", url, ...NO_RETRIES);
  assert.equal(stderr.match(/^warning: /gm).length, 1, stderr);
  assert.deepEqual((await project.ran()).commands, ["root//:a step", "root//:b step"]);
});

test("with --remote-only it is a failure of the machine", async () => {
  const flags = ["--remote-executor", url, ...NO_RETRIES];
  const { exitCode, stderr } = await project.run("build", "//:a", "--remote-only", ...flags);
  assert.equal(exitCode, 2);
  assert.match(stderr, /cannot run on this machine instead: `--remote-only` was given/);
  const limited = onPlatform({ local_enabled: true, remote_enabled: true, use_limited_hybrid: true });
  const failed = await project.run("build", "//:a", ...limited, ...flags);
  assert.equal(failed.exitCode, 2);
  assert.match(failed.stderr, /instead: .*`use_limited_hybrid = True`/);
});

test("--remote-only without a server is one error, even for what has been built", async () => {
  await project.bk("build", "//:a", "//:b");
  const { stderr } = await project.fails("build", "//:a", "//:b", "--remote-only");
  assert.equal(stderr.match(/`--remote-only` needs a server/g).length, 1, stderr);
});

test("a hybrid platform without a server builds here", async () => {
  const hybrid = onPlatform({ local_enabled: true, remote_enabled: true });
  assert.equal(project.read(await project.output("//:a", ...hybrid)), "local\n");
});

test("cas_artifact without a server says what to set", async () => {
  assert.match((await project.fails("build", "//:cas")).stderr, /needs a remote store.*\n.*--remote-cache URL/);
});

test("a variable that the settings lack is asked for again by the next command", async () => {
  const args = ["build", "//:a", "-c", `buck2_re_client.address=${url}`, "-c", "buck2_re_client.http_headers=a:$PASS"];
  assert.match((await project.fails(...args)).stderr, /`PASS`, which is not set/);
  await project.bk(...args, { env: { PASS: "word" } });
});

test("a URL in the config may use variables, and a wrong one is blamed on its line", async () => {
  const configured = stepProject(step("a", WHERE), { ".buckconfig.local": "[bk]\nremote_cache = $CACHE\n" });
  const using = (CACHE) => configured.run("build", "//:a", ...NO_RETRIES, { env: { CACHE } });
  assert.match((await using("http://a")).stderr, /`bk.remote_cache` has the scheme `http`.*\n.*\.buckconfig\.local:2/);
  assert.equal((await using(url)).exitCode, 0);
  assert.match((await using("http://b")).stderr, /`bk.remote_cache` has the scheme `http`/);
});

test("--remote-only says that [buck2_re_client] needs a platform", async () => {
  const { stderr } = await project.fails("build", "//:a", "--remote-only", "-c", `buck2_re_client.address=${url}`);
  assert.match(stderr, /`--remote-executor URL` works without such a config/);
});

test("a negative size in CommandExecutorConfig is refused", async () => {
  const platform = onPlatform({ local_enabled: true, remote_enabled: true, max_cache_upload_mebibytes: -1 });
  assert.match((await project.fails("build", "//:a", ...platform)).stderr, /mebibytes` cannot be negative/);
});
