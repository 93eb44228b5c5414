// `write` and `write_json`.

import { createHash } from "node:crypto";
import { type Args, type CallSite, fail, List, p, type Thread, Tuple, t, type Value } from "@bk/starlark";
import type { UnloweredAction, WriteAction } from "../action.ts";
import { argumentsType, lowerArg } from "../args/argument.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { lowerJson, WriteJsonCliArgs, writeJsonCliArgsType } from "../args/json.ts";
import { NO_INPUTS, PRINTED_PATHS, resolveInputs, Scan } from "../args/scan.ts";
import type { ActionInput, BuildArtifact } from "../artifact.ts";
import { ArtifactRef, artifactType } from "../artifacts/artifact-ref.ts";
import { contentBasedParam, outputOf, outputParam } from "./outputs.ts";
import { PlannedWrite, type WriteCategory, type WriteStyle } from "./planned.ts";
import { type ActionRegistry, actionsType } from "./registry.ts";

const PLAIN: WriteStyle = { absolute: false, placeholders: false, isExecutable: false, pretty: false };

class Write implements UnloweredAction {
  constructor(
    readonly category: WriteCategory,
    private readonly outputs: readonly BuildArtifact[],
    private readonly content: Value,
    private readonly style: WriteStyle,
    readonly site: CallSite | undefined,
  ) {}

  lower(): WriteAction {
    const { category, outputs, content, style } = this;
    const inputs = this.inputs();
    return new PlannedWrite(
      category,
      outputs,
      inputs,
      category === "write_json" ? lowerJson(content) : lowerArg(content),
      style,
    );
  }

  private inputs(): ActionInput[] {
    const { content, style } = this;
    if (style.placeholders) return [];
    const scan = new Scan(PRINTED_PATHS);
    const { inputs } = this.category === "write_json" ? scan.addJson(content) : scan.add(content);
    for (const file of style.macroFiles ?? []) if (file.contentBased) inputs.add(file);
    return resolveInputs(inputs);
  }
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

function styleOf(given: Args<typeof sharedParams>, isExecutable: boolean, pretty: boolean): WriteStyle {
  const { absolute, use_dep_files_placeholder_for_content_based_paths: placeholders } = given;
  return absolute || placeholders || isExecutable || pretty ? { absolute, placeholders, isExecutable, pretty } : PLAIN;
}

function writeMacroFiles(
  registry: ActionRegistry,
  file: ArtifactRef,
  content: Value,
  count: number,
  style: WriteStyle,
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

export function declareWriteMethods(): void {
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
        const { sawArgAttribute, macroFileCount } = new Scan(NO_INPUTS).add(content);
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
        new Scan(NO_INPUTS).addJson(content);
        registry.add(
          new Write(
            "write_json",
            [registry.bind(file)],
            content,
            styleOf(given, false, given.pretty),
            thread.callSite(),
          ),
          content,
        );
        return given.with_inputs ? new WriteJsonCliArgs(file, content) : file;
      },
    );
}
