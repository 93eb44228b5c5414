// What CI systems hear of a command: its summary, GitHub's annotations and job page, and an OpenTelemetry trace.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { dirname } from "node:path";
import { after, test } from "node:test";
import grpc from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { createProject } from "../support/project.js";

const RULES = `
def _step(ctx):
    out = ctx.actions.declare_output("out")
    inputs = [dep[DefaultInfo].default_outputs for dep in ctx.attrs.deps]
    ctx.actions.run(cmd_args("sh", "-c", ctx.attrs.script, out.as_output(), hidden = inputs), category = "step")
    return [DefaultInfo(default_output = out)]

def _check(ctx):
    inputs = [dep[DefaultInfo].default_outputs for dep in ctx.attrs.deps]
    return [DefaultInfo(), ExternalRunnerTestInfo(type = "custom", command = [cmd_args("sh", "-c", ctx.attrs.script, hidden = inputs)])]

_ATTRS = {"deps": attrs.list(attrs.dep(), default = []), "script": attrs.string(default = ': > "$0"')}
step = rule(impl = _step, attrs = _ATTRS)
check = rule(impl = _check, attrs = _ATTRS)
`;
const project = createProject({
  "rules.bzl": RULES,
  "a,b.c": "",
  BUCK: `load(":rules.bzl", "check", "step")
step(name = "first")
step(name = "second", deps = [":first"])
step(name = "compile", script = "echo 'a,b.c:3:7: error: 100% wrong' >&2; exit 1")
check(name = "passes", deps = [":second"], script = ":")
check(name = "cases", script = """cat > "$XML_OUTPUT_FILE" <<'END'
<testsuite><testcase name="good"/><testcase name="später"><skipped/></testcase>
<testcase name="bad|&lt;b&gt;" file="a,b.c" line="9"><failure message="1 != 2 \`\`\`"/></testcase></testsuite>
END
exit 1""")
check(name = "flaky", script = "mkdir $HOME/ran && exit 1; exit 0")
`,
  "broken/BUCK": "\nundefined_name()\n",
});
const page = `${project.home}/page.md`;
const github = { env: { GITHUB_ACTIONS: "true", GITHUB_STEP_SUMMARY: page, GITHUB_WORKSPACE: dirname(project.root) } };
const annotationsIn = ({ stderr }) => stderr.split("\n").filter((line) => line.startsWith("::"));

test("the summary, the annotations and the job's page have the failures, cases and flakes", async () => {
  const result = await project.run("test", "//:", "--retries=1", github);
  assert.equal(result.exitCode, 32, result.stderr);
  const [failure, flake, ...others] = annotationsIn(result);
  assert.match(failure, /^::error file=project\/a%2Cb\.c,line=9,title=bad\|<b> of root\/\/%3Acases failed::1 != 2/);
  assert.match(flake, /^::warning title=root\/\/%3Aflaky is flaky::/);
  assert.deepEqual(others, []);

  const summary = await project.json("log", "summary", "--format=json");
  assert.deepEqual([summary.exit_code, summary.failures, summary.flakes], [32, ["root//:cases"], ["root//:flaky"]]);
  assert.deepEqual(summary.test_counts, { pass: 1, fail: 1, timeout: 0, flaky: 1, cached: 0 });
  assert.deepEqual(summary.case_counts, { pass: 1, fail: 1, skip: 1, flaky: 0 });
  assert.ok(summary.critical_path.some(({ kind }) => kind === "action"));

  const { stdout: markdown } = await project.bk("log", "summary", "--format=markdown");
  assert.equal(project.read(page), `\n${markdown}`);
  assert.match(markdown, /^### `bk test \/\/: --retries=1` failed with exit code 32/);
  assert.match(
    markdown,
    /#### Failed tests.*`bad\|<b>` at `a,b\.c:9`\n\n````text\n1 != 2 ```.*#### Flaky.*#### Critical/s,
  );
});

test("the summary counts cache hits", async () => {
  await project.bk("test", "//:passes");
  const { cache, test_counts } = await project.json("log", "summary", "--format=json");
  assert.deepEqual([cache, test_counts.cached], [{ hits: 1, remote_hits: 0, misses: 0, hit_rate: 1 }, 1]);
});

test("errors of build files and of compilers are annotations on their lines", async () => {
  const result = await project.fails("build", "//broken:", "//:compile", "--keep-going", github);
  const [compile, load] = annotationsIn(result).sort();
  assert.match(compile, /^::error file=project\/a%2Cb\.c,line=3,col=7,title=action failed%3A.*::100%25 wrong$/);
  assert.match(load, /^::error file=project\/broken\/BUCK,line=2,col=1,title=.*::error: .*undefined_name.*%0A/);
  assert.equal(result.stdout, "");
});

test("a query adds nothing to the page, and a page that cannot be written fails nothing", async () => {
  const before = project.read(page);
  await project.bk("targets", "//:first", github);
  assert.equal(project.read(page), before);
  const { stderr } = await project.bk("build", "//:first", {
    env: { ...github.env, GITHUB_STEP_SUMMARY: project.home },
  });
  assert.match(stderr, /warning: cannot report to GitHub Actions/);
});

/** The fields of OTLP's messages that these tests read. */
const REQUEST = protobuf
  .parse(`syntax = "proto3";
    message Request { repeated ResourceSpans resource_spans = 1; }
    message ResourceSpans { repeated ScopeSpans scope_spans = 2; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span {
      bytes trace_id = 1; bytes span_id = 2; bytes parent_span_id = 4; string name = 5;
      fixed64 start_time_unix_nano = 7; fixed64 end_time_unix_nano = 8; Status status = 15;
    }
    message Status { string message = 2; int32 code = 3; }`)
  .root.lookupType("Request");
const spansOf = ({ resourceSpans }) =>
  resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans));

/** It hands each request to whoever waits for one, and answers only when told to. */
const collector = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray());
  collector.emit("trace", { request, body, answer: (status = 200) => response.writeHead(status).end() });
}).listen(0, "127.0.0.1");
await once(collector, "listening");
after(() => collector.close().closeAllConnections());
const url = `http://127.0.0.1:${collector.address().port}`;

test("--otlp sends the spans as one trace, and the command does not wait for the collector", async () => {
  const sent = once(collector, "trace");
  await project.fails("build", "//:compile", "--otlp", url, "--write-build-id", `${project.home}/id`);
  const [{ request, body, answer }] = await sent;
  answer();
  assert.deepEqual([request.url, request.headers["content-type"]], ["/v1/traces", "application/x-protobuf"]);
  const spans = spansOf(REQUEST.decode(body));
  const parentOf = ({ parentSpanId }) => spans.find(({ spanId }) => spanId.equals(Buffer.from(parentSpanId)));
  const execution = spans.find(({ name }) => name === "Local Execute");
  const [action, root] = [parentOf(execution), parentOf(parentOf(execution))];
  assert.deepEqual([action.name, action.status.code], ["root//:compile (step)", 2]);
  assert.deepEqual([root.name, root.status.message, parentOf(root)], ["bk build", "exit code 3", undefined]);
  const id = project.read(`${project.home}/id`).replaceAll("-", "");
  for (const span of spans) {
    const [start, end] = [span.startTimeUnixNano, span.endTimeUnixNano].map((time) => Number(time) / 1e6);
    assert.ok(span.traceId.toString("hex") === id && start <= end && Math.abs(end - Date.now()) < 3_600_000, span.name);
  }
});

test("the standard variables count once the config opts in", async () => {
  const [traceId, parentId] = ["ab".repeat(16), "cd".repeat(8)];
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `${url}/base`,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_EXPORTER_OTLP_HEADERS: "authorization=Bearer%20secret",
    OTEL_SERVICE_NAME: "builds",
    TRACEPARENT: `00-${traceId}-${parentId}-01`,
  };
  const sent = once(collector, "trace");
  await project.bk("targets", "//:first", { env });
  await project.bk("test", "//:passes", "-c", "bk.otlp=true", { env });
  const [{ request, body, answer }] = await sent;
  answer();
  assert.deepEqual([request.url, request.headers.authorization], ["/base/v1/traces", "Bearer secret"]);
  assert.match(`${body}`, /"service.name","value":\{"stringValue":"builds"/);
  const spans = spansOf(JSON.parse(body));
  const root = spans.find(({ parentSpanId }) => parentSpanId === parentId);
  assert.deepEqual([root.name, root.traceId], ["bk test", traceId]);
  assert.ok(spans.some(({ name }) => name === "root//:passes (test)"));
});

test("`bk log otlp` waits for the answer, also over gRPC", async (t) => {
  collector.once("trace", ({ answer }) => answer(400));
  const refused = await project.run("log", "otlp", "--otlp", url);
  assert.match(refused.stderr, /the collector did not take the trace: Bad Request/);
  assert.equal(refused.exitCode, 2);

  const server = new grpc.Server();
  t.after(() => server.forceShutdown());
  const received = [];
  const path = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
  const take = ({ request }, done) => done(null, received.push(...spansOf(request)));
  server.register(
    path,
    take,
    () => Buffer.alloc(0),
    (bytes) => REQUEST.decode(bytes),
    "unary",
  );
  const credentials = grpc.ServerCredentials.createInsecure();
  const port = await new Promise((bound) => server.bindAsync("127.0.0.1:0", credentials, (_, port) => bound(port)));
  const { stderr } = await project.bk("log", "otlp", `--otlp=grpc://127.0.0.1:${port}`);
  assert.match(stderr, new RegExp(`Sent ${received.length} spans of: bk test`));
});

test("--otlp without a URL is refused", async () => {
  assert.match((await project.fails("build", "//:first", "--otlp=localhost:4318")).stderr, /--otlp needs a URL/);
});
