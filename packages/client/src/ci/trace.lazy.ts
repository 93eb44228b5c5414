// Sends a command's log to an OpenTelemetry collector, as one trace. Only this bundle loads OpenTelemetry.

import { EnvironmentError, UserError } from "@bk/diagnostics";
import { collectorUrl, describeOwner, type LogEvent, outcomeOf, type Spans, timeOf } from "@bk/protocol";
import {
  type Attributes,
  defaultTextMapGetter,
  ROOT_CONTEXT,
  type Span,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import { type ExportResult, W3CTraceContextPropagator } from "@opentelemetry/core";
import {
  defaultResource,
  detectResources,
  envDetector,
  hostDetector,
  resourceFromAttributes,
} from "@opentelemetry/resources";
import {
  BasicTracerProvider,
  RandomIdGenerator,
  type ReadableSpan,
  type SpanExporter,
} from "@opentelemetry/sdk-trace-base";
import { shorten } from "../log/markdown.ts";
import type { OpenLog } from "../log/open-log.ts";
import { type LogStep, nameOf } from "../log/steps.ts";
import { hasFailed } from "../log/summary.ts";

/** The version in package.json, set by the bundler. */
declare const BK_VERSION: string;

/** With this limit on texts, a request stays under the 4 MiB that collectors take. */
const SPANS_PER_REQUEST = 512;
const MAX_TEXT_LENGTH = 1000;
const TRACES_PATH = "/v1/traces";

/** Without `url`, the standard variables name the collector. Returns the number of spans. */
export async function sendTrace(log: OpenLog, url: string | undefined): Promise<number> {
  const exporter = await chooseExporter(url);
  const ended: ReadableSpan[] = [];
  const random = new RandomIdGenerator();
  const ownId = log.header.trace_id.replaceAll("-", "");
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ "service.name": "bk", "service.version": BK_VERSION }))
      .merge(detectResources({ detectors: [hostDetector, envDetector] })),
    idGenerator: {
      generateTraceId: () => (/^[0-9a-f]{32}$/.test(ownId) ? ownId : random.generateTraceId()),
      generateSpanId: () => random.generateSpanId(),
    },
    // The library's own batches drop spans that come faster than they are sent, as those of a file do.
    spanProcessors: [{ onStart() {}, onEnd: (span) => ended.push(span), async forceFlush() {}, async shutdown() {} }],
  });
  const spans = new SpanMaker(provider, log);
  let count = 0;
  const send = async (): Promise<void> => {
    count += ended.length;
    await ended[0].resource.waitForAsyncAttributes?.();
    const { error } = await new Promise<ExportResult>((done) => exporter.export(ended.splice(0), done));
    if (error) throw new EnvironmentError(`the collector did not take the trace: ${error.message || error.name}`);
  };
  for (const { Event: event } of log.records()) {
    if (event) spans.add(event);
    if (ended.length >= SPANS_PER_REQUEST) await send();
  }
  spans.finish();
  if (ended.length > 0) await send();
  await exporter.shutdown();
  return count;
}

async function chooseExporter(written: string | undefined): Promise<SpanExporter> {
  const { env } = process;
  if (written === undefined && !env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT && !env.OTEL_EXPORTER_OTLP_ENDPOINT) {
    throw new UserError("no collector is named", { remedy: "add `--otlp URL`, or set OTEL_EXPORTER_OTLP_ENDPOINT" });
  }
  const url = written === undefined ? undefined : collectorUrl(written);
  const asked = env.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL || env.OTEL_EXPORTER_OTLP_PROTOCOL || "http/protobuf";
  const protocol = url?.protocol.startsWith("grpc") ? "grpc" : asked;
  if (protocol === "grpc") {
    const { OTLPTraceExporter } = await import("@opentelemetry/exporter-trace-otlp-grpc");
    return new OTLPTraceExporter({ url: url && `${url.protocol.endsWith("s:") ? "https" : "http"}://${url.host}` });
  }
  if (url && !url.pathname.endsWith(TRACES_PATH)) url.pathname = url.pathname.replace(/\/?$/, TRACES_PATH);
  const options = { url: url?.href };
  if (protocol === "http/json")
    return new (await import("@opentelemetry/exporter-trace-otlp-http")).OTLPTraceExporter(options);
  if (protocol === "http/protobuf") {
    return new (await import("@opentelemetry/exporter-trace-otlp-proto")).OTLPTraceExporter(options);
  }
  throw new UserError(`OTEL_EXPORTER_OTLP_PROTOCOL is \`${protocol}\`, but must be grpc, http/protobuf or http/json`);
}

/** Replays a log's events as spans. */
class SpanMaker {
  private readonly tracer;
  private readonly open = new Map<number, Span>();
  private root: Span | undefined;
  private latest = 0;

  constructor(
    provider: BasicTracerProvider,
    private readonly log: OpenLog,
  ) {
    this.tracer = provider.getTracer("bk", BK_VERSION);
  }

  add(event: LogEvent): void {
    const { SpanStart: start, SpanEnd: end, Instant: instant } = event.data;
    const time = timeOf(event);
    this.latest = Math.max(this.latest, time);
    if (start) this.open.set(event.span_id, this.begin(start.data, this.open.get(event.parent_id), time));
    if (instant) this.note(instant.data, this.open.get(event.parent_id), time);
    const span = end && this.open.get(event.span_id);
    if (!span || span === this.root) return;
    describeEnd(span, end.data);
    span.end(time);
    this.open.delete(event.span_id);
  }

  /** The command's span ends last, since only the log's last line has the exit code. */
  finish(): void {
    const exitCode = this.log.result?.exit_code;
    if (exitCode !== undefined) this.root?.setAttribute("process.exit.code", exitCode);
    if (exitCode !== 0) fail(this.root, exitCode === undefined ? "it has not ended" : `exit code ${exitCode}`);
    for (const span of this.open.values()) span.end(this.latest);
  }

  private begin(began: LogStep["began"], parent: Span | undefined, startTime: number): Span {
    const [kind] = Object.keys(began);
    const attributes: Attributes = { "bk.span.kind": kind };
    if (!this.root) {
      const { TRACEPARENT: traceparent, TRACESTATE: tracestate } = process.env;
      const outer = new W3CTraceContextPropagator().extract(
        ROOT_CONTEXT,
        { traceparent, tracestate },
        defaultTextMapGetter,
      );
      const [name = ""] = Object.keys(began.Command?.data ?? {});
      attributes["bk.trace_id"] = this.log.header.trace_id;
      attributes["process.command_line"] = brief(this.log.commandLine);
      const words = name.replace(/\B[A-Z]/g, "-$&").toLowerCase();
      this.root = this.tracer.startSpan(`bk ${words}`, { startTime, attributes }, outer);
      return this.root;
    }
    const action = began.ActionExecution;
    if (action) attributes["bk.target"] = describeOwner(action.key.owner, false);
    if (action) attributes["bk.action.category"] = action.name.category;
    const name = began.ExecutorStage ? stageName(began.ExecutorStage) : nameOf({ began });
    return this.tracer.startSpan(
      brief(name),
      { startTime, attributes },
      trace.setSpan(ROOT_CONTEXT, parent ?? this.root),
    );
  }

  private note(data: NonNullable<LogEvent["data"]["Instant"]>["data"], parent: Span | undefined, time: number): void {
    const { ActionError: actionError, Diagnostic: diagnostic, TestResult: test } = data;
    if (actionError) fail(parent, actionError.message);
    if (diagnostic) this.root?.addEvent(diagnostic.severity ?? "error", { message: brief(diagnostic.message) }, time);
    if (!test || !this.root) return;
    const attributes = {
      "bk.span.kind": "Test",
      "test.suite.name": test.name,
      "bk.test.status": test.status,
      "bk.test.cached": test.cached,
      "bk.test.cases": test.cases?.length,
    };
    const startTime = time - (test.cached ? 0 : test.duration_us / 1000);
    const span = this.tracer.startSpan(
      `${test.name} (test)`,
      { startTime, attributes },
      trace.setSpan(ROOT_CONTEXT, this.root),
    );
    if (hasFailed(test)) fail(span, test.reason ?? test.status);
    span.end(time);
  }
}

function describeEnd(span: Span, ended: NonNullable<LogStep["ended"]>): void {
  if (ended.ActionExecution) span.setAttribute("bk.action.outcome", outcomeOf(ended.ActionExecution));
  if (ended.Materialization) span.setAttribute("file.path", ended.Materialization.path);
  const error = (ended.Load ?? ended.LoadModule ?? ended.Analysis ?? ended.Materialization)?.error;
  if (error !== undefined) fail(span, error);
}

/** Such as `Local Execute` or `CacheHit`. */
function stageName({ stage }: Spans["ExecutorStage"]["start"]): string {
  const inner = "Local" in stage ? stage.Local.stage : "Re" in stage ? stage.Re.stage : {};
  return [...Object.keys(stage), ...Object.keys(inner)].join(" ");
}

function fail(span: Span | undefined, message: string): void {
  span?.setStatus({ code: SpanStatusCode.ERROR, message: brief(message) });
}

function brief(text: string): string {
  return shorten(text, MAX_TEXT_LENGTH, "…");
}
