// The reporter of a `ts_test`: turns Node's events into bk's, with places in the sources.

import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { relative, resolve } from "node:path";
import type { TestEvent } from "node:test/reporters";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { readOrigins } from "../tree.ts";
import { chooser, SEPARATOR, SESSION_VARIABLE, type Session, tell } from "./session.ts";

type Outcome = Extract<TestEvent, { type: "test:pass" | "test:fail" }>;

interface Place {
  readonly file?: string;
  readonly line?: number;
}

const FRAME = /(file:\/\/\/\S+?|\/[^\n()]+?):(\d+):(\d+)/g;
const NODES_FRAME = /^\s+at .*\bnode:.*\n?/gm;

class Reporter {
  private readonly origins;
  private readonly maps = new Map<string, SourceMap>();
  private readonly isChosen;
  /** The names of the suites and tests around the one that is being reported. */
  private readonly path: string[] = [];

  constructor(private readonly session: Session) {
    this.origins = session.origins === undefined ? undefined : readOrigins(session.origins);
    this.isChosen = chooser(session);
  }

  take(event: TestEvent): void {
    if (event.type === "test:start") this.path.splice(event.data.nesting, Infinity, event.data.name);
    if (event.type === "test:pass" || event.type === "test:fail") this.finish(event);
  }

  private finish({ type, data }: Outcome): void {
    const { session } = this;
    const script = data.file?.startsWith("file:") ? fileURLToPath(data.file) : data.file;
    const defined = this.placeOf(script ?? "", data.line, data.column);
    // Node reports a file as a test if it has none, or fails outside them.
    const isFile = data.nesting === 0 && resolve(data.name) === script;
    const isSuite = data.details.type === "suite";
    const parents = this.path.slice(0, data.nesting);
    const name = isFile ? (defined.file ?? relative(session.tree, script)) : [...parents, data.name].join(SEPARATOR);
    const error = type === "test:fail" ? data.details.error : undefined;
    const isOwnFailure = error && !("failureType" in error && error.failureType === "subtestsFailed");
    const isContainer = isFile ? error !== undefined : isSuite;
    if (isContainer && !isOwnFailure && !(isSuite && data.skip)) return;
    if (session.onlyLists && !(isContainer && error)) {
      tell(session, "list", name, { ...defined, path: isFile ? [] : [...parents, data.name] });
      return;
    }
    const skipReason = data.skip || data.todo;
    if (!this.isChosen(name) && (skipReason || !error)) return;
    const { message, places } = error ? this.explain(error) : { message: "", places: [] };
    tell(session, skipReason ? "skip" : error ? "fail" : "pass", name, {
      ...(places.find(({ file }) => file === defined.file) ?? defined),
      class: parents.join(SEPARATOR),
      ms: data.details.duration_ms,
      message: typeof skipReason === "string" ? skipReason : message,
      setup: isContainer,
      unfinished: isFile && error !== undefined && "signal" in error && error.signal !== null,
    });
  }

  private explain(error: Error): { message: string; places: Place[] } {
    const cause = error.cause ?? error;
    const text =
      cause instanceof Error ? (cause.stack ?? cause.message) : typeof cause === "string" ? cause : inspect(cause);
    const places: Place[] = [];
    const message = text.replace(NODES_FRAME, "").replace(FRAME, (frame, path: string, line, column) => {
      const place = this.placeOf(path.startsWith("file:") ? fileURLToPath(path) : path, Number(line), Number(column));
      if (!place.file) return frame;
      places.push(place);
      return `${place.file}:${place.line}`;
    });
    return { message, places };
  }

  private placeOf(script: string, line = 1, column = 1): Place {
    const name = relative(this.session.tree, script);
    if (!this.origins) return /^\.\.\/|node_modules\//.test(name) || script === "" ? {} : { file: name, line };
    const origin = this.origins.get(name);
    // With source maps, Node names the source itself.
    if (!origin) {
      const source = name.startsWith("../") ? relative(process.env.BK_PROJECT_ROOT ?? "", script) : name;
      return /^(?!\.\.\/|buck-out\/).*\.[cm]?tsx?$/.test(source) ? { file: source, line } : {};
    }
    if (!origin.map) return { file: origin.source, line };
    const map = this.maps.get(name) ?? new SourceMap({ ...origin.map, file: name, sourceRoot: "" });
    this.maps.set(name, map);
    const entry = map.findEntry(line - 1, column - 1);
    return { file: origin.source, line: "originalLine" in entry ? entry.originalLine + 1 : undefined };
  }
}

export async function* report(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const reporter = new Reporter(JSON.parse(readFileSync(`${process.env[SESSION_VARIABLE]}`, "utf8")));
  for await (const event of events) reporter.take(event);
  yield "";
}
