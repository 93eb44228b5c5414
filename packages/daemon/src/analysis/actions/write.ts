// `write` and `write_json`.

import { createHash } from "node:crypto";
import { type Args, type CallSite, fail, List, p, type Thread, Tuple, t, type Value } from "@bk/starlark";
import type { WriteAction } from "../action.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { CommandLine, withPlaceholder } from "../args/command-line.ts";
import { renderJson, WriteJsonCliArgs, writeJsonCliArgsType } from "../args/json.ts";
import { argumentsType } from "../args/kinds.ts";
import { rendering } from "../args/rendering.ts";
import { resolveInputs, Scan } from "../args/scan.ts";
import type { ActionInput, BuildArtifact } from "../artifact.ts";
import { ArtifactRef, artifactType } from "../artifacts/artifact-ref.ts";
import { DEP_FILES_PLACEHOLDER, type PathResolver } from "../layout.ts";
import type { ActionKey } from "../owner.ts";
import { contentBasedParam, outputOf, outputParam } from "./outputs.ts";
import { actionsType, type Registry } from "./registry.ts";

interface Style {
  readonly absolute: boolean;
  readonly placeholders: boolean;
  readonly isExecutable: boolean;
  readonly pretty: boolean;
  /** The file of each `$(@macro)`, in order. */
  readonly macroFiles?: readonly BuildArtifact[];
}

const PLAIN: Style = { absolute: false, placeholders: false, isExecutable: false, pretty: false };

class Write implements WriteAction {
  constructor(
    readonly category: "write" | "write_json" | "write_macros_to_file",
    readonly outputs: readonly BuildArtifact[],
    private readonly content: Value,
    private readonly style: Style,
    private readonly site: CallSite | undefined,
  ) {}

  get kind(): "write" {
    return "write";
  }

  get key(): ActionKey {
    return this.outputs[0].action;
  }

  get identifier(): string {
    return this.outputs[0].path;
  }

  get isExecutable(): boolean {
    return this.style.isExecutable;
  }

  inputs(): ActionInput[] {
    const { content, style } = this;
    if (style.placeholders) return [];
    const { inputs } = this.category === "write_json" ? new Scan(true).addJson(content) : new Scan(true).add(content);
    for (const file of style.macroFiles ?? []) if (file.contentBased) inputs.add(file);
    return resolveInputs(inputs);
  }

  render(paths: PathResolver): string[] {
    return rendering(paths, this.site, () => this.texts(paths));
  }

  private texts(resolver: PathResolver): string[] {
    const { content, style } = this;
    const paths = style.placeholders ? withPlaceholder(resolver, DEP_FILES_PLACEHOLDER) : resolver;
    if (this.category === "write_json") return [renderJson(content, paths, style)];
    if (this.category === "write_macros_to_file") return this.renderMacros(paths);
    const files = [...(style.macroFiles ?? [])];
    const macroFile = (): BuildArtifact => files.shift() ?? failLateMacro();
    return [new CommandLine(paths, { absolute: style.absolute, macroFile }).add(content).args.join("\n")];
  }

  /** Renders the whole content, since the `relative_to` around a macro applies to its file too. */
  private renderMacros(resolver: PathResolver): string[] {
    const texts: string[] = [];
    const contentHash = (artifact: BuildArtifact): string =>
      artifact.action === this.key ? DEP_FILES_PLACEHOLDER : resolver.contentHash(artifact);
    const macroFile = (text: () => string): BuildArtifact => this.outputs[texts.push(text()) - 1] ?? failLateMacro();
    const { outDir, root, cells } = resolver;
    new CommandLine({ outDir, root, cells, contentHash }, { macroFile }).add(this.content);
    return texts;
  }
}

function failLateMacro(): never {
  return fail(
    "a `$(@…)` macro cannot be inside a transitive set, or be added to a `cmd_args` after `write` has seen it",
  );
}

const sharedParams = {
  with_inputs: p.named(t.bool).default(false).doc("The result brings along the artifacts that the file names."),
  absolute: p.named(t.bool).default(false).doc("Writes absolute paths, so other checkouts cannot share what uses it."),
  has_content_based_path: contentBasedParam,
  use_dep_files_placeholder_for_content_based_paths: p
    .named(t.bool)
    .default(false)
    .doc("Writes a fixed word for the hash in each content-based path."),
};

function styleOf(given: Args<typeof sharedParams>, isExecutable: boolean, pretty: boolean): Style {
  const { absolute, use_dep_files_placeholder_for_content_based_paths: placeholders } = given;
  return absolute || placeholders || isExecutable || pretty ? { absolute, placeholders, isExecutable, pretty } : PLAIN;
}

function writeMacroFiles(
  registry: Registry,
  file: ArtifactRef,
  content: Value,
  count: number,
  style: Style,
  thread: Thread,
): ArtifactRef[] {
  if (count === 0) return [];
  const directory = `__macros/${createHash("sha1").update(file.fullPath).digest("hex")}`;
  const files = Array.from(
    { length: count },
    (_, at) => new ArtifactRef(registry.declare(`${directory}/${at}.macro`, false, file.contentBased, thread)),
  );
  const { placeholders } = style;
  registry.add(
    new Write("write_macros_to_file", registry.bindAll(files), content, { ...PLAIN, placeholders }, thread.callSite()),
  );
  return files;
}

/** Checks the content of a write, and reports on it, without requiring any artifact to be bound yet. */
class Survey extends Scan {
  constructor() {
    super(true);
  }

  override wants(contentBased: boolean, input: object): boolean {
    super.wants(contentBased, input);
    return false;
  }
}

actionsType
  .method(
    {
      name: "write",
      doc: "Writes a file. The arguments in `content` are joined by newlines.",
      params: {
        output: outputParam,
        content: p.either(argumentsType),
        is_executable: p.named(t.bool).default(false),
        allow_args: p
          .named(t.bool)
          .default(false)
          .doc("Allows values of `attrs.arg`. The result is then a pair: the file, and the files of `$(@…)` macros."),
        ...sharedParams,
      },
      returns: t.union(artifactType, t.tupleOf(artifactType, t.list(artifactType))),
    },
    ({ registry }, given, thread) => {
      const file = outputOf(registry, given.output, "file", given.has_content_based_path, thread);
      const content = given.content instanceof List ? CmdArgs.of(given.content) : given.content;
      const { sawArgAttribute, macroFileCount } = new Survey().add(content);
      if (sawArgAttribute && !given.allow_args) {
        fail("the content holds the value of an `attrs.arg`", { remedy: "pass `allow_args = True`" });
      }
      const style = styleOf(given, given.is_executable, false);
      const macros = writeMacroFiles(registry, file, content, macroFileCount, style, thread);
      const macroFiles = macros.map((macro) => macro.bound() as BuildArtifact);
      const inputs = given.with_inputs ? new Scan().add(content).inputs : [];
      registry.add(
        new Write(
          "write",
          [registry.bind(file)],
          content,
          macros.length > 0 ? { ...style, macroFiles } : style,
          thread.callSite(),
        ),
        content,
      );
      const result = file.withAssociated([...inputs, ...macroFiles]);
      return given.allow_args ? new Tuple([result, new List(macros)]) : result;
    },
  )
  .method(
    {
      name: "write_json",
      doc:
        "Writes a value as JSON. Structs, records and providers become objects, and an artifact its path. A " +
        "`cmd_args` becomes a list of strings, or one string if it has a `delimiter`.",
      params: {
        output: outputParam,
        content: p.either(t.any),
        pretty: p.named(t.bool).default(false).doc("Indents it."),
        ...sharedParams,
      },
      returns: t.union(artifactType, writeJsonCliArgsType),
    },
    ({ registry }, given, thread) => {
      const { content } = given;
      const file = outputOf(registry, given.output, "file", given.has_content_based_path, thread).withAssociated([]);
      new Survey().addJson(content);
      registry.add(
        new Write("write_json", [registry.bind(file)], content, styleOf(given, false, given.pretty), thread.callSite()),
        content,
      );
      return given.with_inputs ? new WriteJsonCliArgs(file, content) : file;
    },
  );
