// `ctx.output`.

import {
  checkUnfoldedSize,
  containedIn,
  Dict,
  describeValue,
  encodeJson,
  fail,
  List,
  NativeType,
  p,
  Sequence,
  type StarlarkObject,
  str,
  type Thread,
  t,
  type Value,
  work,
} from "@bk/starlark";
import { isArgument } from "../../analysis/args/argument.ts";
import { resolveInputs, Scan } from "../../analysis/args/scan.ts";
import { artifactType, InputArtifact } from "../../analysis/artifacts/artifact-ref.ts";
import { andThen } from "../../graph/context.ts";
import { type ScriptRoot, ScriptRun } from "../run.ts";
import { BuildResult } from "../values/results.ts";
import {
  EnsuredArtifact,
  EnsuredGroup,
  ensuredArtifactType,
  ensuredGroupType,
  flattenInputs,
  pathOfArtifact,
} from "./ensured.ts";

/** Gives the value that is printed for an ensured one. */
type Replace = (object: StarlarkObject) => Value | undefined;
type Format = (replace: Replace) => string;

function rootOf(thread: Thread): ScriptRoot {
  return ScriptRun.of(thread).requireRoot("ctx.output");
}

/** Formats twice if the first attempt meets a group whose artifacts are not known yet. */
function render(run: ScriptRun, format: Format): string | Promise<string> {
  const unknown = new Set<EnsuredGroup>();
  const replace: Replace = (object) => {
    if (object instanceof EnsuredArtifact) return pathOfArtifact(run.scope, object.artifact, object.absolute);
    if (!(object instanceof EnsuredGroup)) return undefined;
    if (!object.artifacts) unknown.add(object);
    return object.members();
  };
  const text = format(replace);
  const again = async (): Promise<string> => {
    for (const group of unknown) group.artifacts = await flattenInputs(run, group.inputs);
    return `${format(replace)}\n`;
  };
  return unknown.size === 0 ? `${text}\n` : again();
}

function words(values: readonly Value[], separator: string): Format {
  return (replace) => {
    const show = (value: Value): string[] => {
      if (value instanceof EnsuredGroup) return (replace(value) as List).items.flatMap(show);
      return [str(value instanceof EnsuredArtifact ? (replace(value) ?? null) : value)];
    };
    return values.flatMap(show).join(separator);
  };
}

function json(value: Value, pretty: boolean): Format {
  return (replace) => encodeJson(value, { indent: pretty ? "  " : undefined, replace });
}

function print(thread: Thread, format: Format): null | Promise<null> {
  const { transcript } = rootOf(thread);
  return andThen(render(ScriptRun.of(thread), format), (text) => {
    transcript.printed.push(text);
    return null;
  });
}

function stream(thread: Thread, format: Format, after: Sequence<EnsuredArtifact | EnsuredGroup>): null | Promise<null> {
  const { transcript, onStream } = rootOf(thread);
  const waitsOn = resolveInputs(
    after.items.flatMap((each) => (each instanceof EnsuredGroup ? each.inputs : each.artifact)),
  );
  return andThen(render(ScriptRun.of(thread), format), (text) => {
    const entry = { index: transcript.streams.length, text, waitsOn };
    transcript.streams.push(entry);
    if (waitsOn.length === 0) onStream(entry);
    return null;
  });
}

function ensure({ ensured }: ScriptRoot, value: InputArtifact): EnsuredArtifact {
  const { root } = value.known("ensure");
  if ("bound" in root && !root.bound) {
    fail(`cannot ensure \`${root.path}\`: no action makes it yet`, { remedy: "declare the action first" });
  }
  for (const input of [value.artifact, ...value.associated]) ensured.add(input);
  return new EnsuredArtifact(value.artifact);
}

function ensureAll(root: ScriptRoot, value: Value): Value {
  work(1);
  if (value instanceof BuildResult) return new List(value.artifacts.map((artifact) => ensure(root, artifact)));
  if (value instanceof Dict) return Dict.from(value.entries().map(([key, item]) => [key, ensureAll(root, item)]));
  if (value instanceof Sequence) {
    return new List(
      value.items.map((item) => (item instanceof InputArtifact ? ensure(root, item) : ensureAll(root, item))),
    );
  }
  if (typeof value === "string" || !isArgument(value)) {
    fail(`\`ensure_multiple\` takes artifacts, build results or a command line, but got ${describeValue(value)}`);
  }
  const { inputs } = new Scan().add(value);
  for (const input of inputs) root.ensured.add(input);
  return new EnsuredGroup([...inputs]);
}

const textParams = { args: p.rest(t.any), sep: p.named(t.string).default(" ") };
const jsonParams = { value: p.either(t.any), pretty: p.named(t.bool).default(true) };
const wait_on = p
  .named(t.sequence(t.union(ensuredArtifactType, ensuredGroupType)))
  .default(List.empty)
  .doc("Holds the line back until these are built.");

export const outputType = new NativeType({ name: "bxl.OutputStream", doc: "The command's stdout, and what it builds." })
  .waitingMethod(
    {
      name: "print",
      doc: "Prints a line once the script has succeeded and all that it ensured is built.",
      params: textParams,
    },
    (_, { args, sep }, thread) => print(thread, words(args.items, sep)),
  )
  .waitingMethod({ name: "print_json", doc: "As `print`, in JSON.", params: jsonParams }, (_, args, thread) =>
    print(thread, json(args.value, args.pretty)),
  )
  .waitingMethod({ name: "stream", doc: "Prints a line now.", params: { ...textParams, wait_on } }, (_, args, thread) =>
    stream(thread, words(args.args.items, args.sep), args.wait_on),
  )
  .waitingMethod(
    { name: "stream_json", doc: "As `stream`, in JSON.", params: { ...jsonParams, wait_on } },
    (_, args, thread) => stream(thread, json(args.value, args.pretty), args.wait_on),
  )
  .method(
    {
      name: "ensure",
      doc: "Has the command build the artifact, and put it on disk.",
      params: { artifact: p.either(artifactType) },
      returns: ensuredArtifactType,
    },
    (_, { artifact }, thread) => ensure(rootOf(thread), artifact),
  )
  .method(
    {
      name: "ensure_multiple",
      doc: "As `ensure`. A list or a `bxl.BuildResult` gives a list, a dict of those a dict, and a command line a group.",
      params: { artifacts: p.either(t.any) },
    },
    (_, { artifacts }, thread) => {
      checkUnfoldedSize([artifacts], containedIn);
      return ensureAll(rootOf(thread), artifacts);
    },
  );
