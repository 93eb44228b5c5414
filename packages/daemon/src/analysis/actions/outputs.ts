// Declaring outputs, and the small methods of `ctx.actions` that make no action.

import {
  elementsOf,
  fail,
  NativeType,
  p,
  StarlarkObject,
  type Thread,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { joinPath } from "../../project/paths.ts";
import type { ActionBase } from "../action.ts";
import { NO_VALUES } from "../args/argument.ts";
import { ArtifactTag, artifactTagType } from "../args/tags.ts";
import type { ActionInput, BuildArtifact } from "../artifact.ts";
import {
  ArtifactRef,
  artifactType,
  checkRelativePath,
  type InputArtifact,
  OutputDeclaration,
  OutputRef,
  outputArtifactType,
  toOutput,
} from "../artifacts/artifact-ref.ts";
import { setDefinitionType } from "../sets/definition.ts";
import { checkChild, TransitiveSet, transitiveSetType } from "../sets/transitive-set.ts";
import { type ActionRegistry, actionsType } from "./registry.ts";

export const outputParam = p
  .either(t.union(artifactType, outputArtifactType, t.string))
  .doc("A declared output, or the name of a new one.");

export const contentBasedParam = p
  .named(t.noneOr(t.bool))
  .default(null)
  .doc("Puts a hash of the content in the path instead of the configuration, so that configurations can share it.");

/** The artifact that an action's `output` parameter stands for. */
export function outputOf(
  registry: ActionRegistry,
  given: InputArtifact | OutputRef | string,
  shape: "file" | "directory" | "either",
  contentBased: boolean | null,
  thread: Thread,
): ArtifactRef {
  if (typeof given === "string") {
    const isContentBased = contentBased ?? registry.settings.contentBasedActions;
    return new ArtifactRef(registry.declare(given, shape === "directory", isContentBased, thread));
  }
  const { input } = given instanceof OutputRef ? given : toOutput(given);
  if (contentBased !== null && contentBased !== input.contentBased) {
    const [declared, used] = contentBased ? ["False", "True"] : ["True", "False"];
    fail(
      `\`${input.fullPath}\` was declared with \`has_content_based_path = ${declared}\`, but is used with \`has_content_based_path = ${used}\``,
    );
  }
  if (shape === "file" && input.root instanceof OutputDeclaration && input.root.isDirectory) {
    fail(`\`${input.root.path}\` was declared with \`dir = True\`, but this action makes a file`);
  }
  return input;
}

class DigestConfig extends StarlarkObject {
  get type(): TypeInfo {
    return digestConfigType;
  }
}

export const digestConfigType = new NativeType<DigestConfig>({
  name: "DigestConfig",
  doc: "Which checksums bk can check, for a rule that knows several for a download.",
});

for (const [algorithm, allowed] of Object.entries({ sha1: true, sha256: true, blake3: false, blake3_keyed: false })) {
  const doc = `Always \`${allowed ? "True" : "False"}\`.`;
  digestConfigType.method({ name: `allows_${algorithm}`, doc, returns: t.bool }, () => allowed);
}

actionsType
  .method(
    {
      name: "declare_output",
      doc:
        "A new output in the target's own directory, which exactly one action must make. With two names the first is " +
        "a directory that keeps it apart from others, and only the second is its `short_path`.",
      params: {
        prefix: p.either(t.string),
        filename: p.either(t.string).optional(),
        dir: p.named(t.bool).default(false).doc("It must be a directory."),
        has_content_based_path: contentBasedParam,
      },
      returns: artifactType,
    },
    ({ registry }, { prefix, filename, dir, has_content_based_path }, thread) => {
      const directory = filename === undefined ? "" : prefix;
      const name = filename ?? prefix;
      if (name === "") fail("the name of an output cannot be empty");
      checkRelativePath(directory, "the path of an output");
      const contentBased = has_content_based_path ?? registry.settings.contentBasedDeclarations;
      const declaration = registry.declare(joinPath(directory, name), dir, contentBased, thread);
      return new ArtifactRef(declaration, "", declaration.path.length - name.length);
    },
  )
  .method(
    {
      name: "tset",
      doc: "A new node of a transitive set.",
      params: {
        definition: p.either(setDefinitionType),
        value: p.either(t.any).optional(),
        children: p.either(t.iterable).optional().doc("Sets of the same definition."),
      },
      returns: transitiveSetType,
    },
    ({ registry }, { definition, value, children }): Value => {
      definition.checkNamed();
      const checked = children ? elementsOf(children).map((child) => checkChild(definition, child)) : NO_VALUES;
      const set = new TransitiveSet(registry.owner, registry.sets.length, definition, value, checked);
      if (registry.sets.push(set) !== set.position + 1) fail("a projection or a reduction cannot make sets");
      return set;
    },
  )
  .method(
    { name: "artifact_tag", doc: "A new tag, for the `dep_files` of `run`.", returns: artifactTagType },
    () => new ArtifactTag(),
  )
  .method(
    { name: "digest_config", doc: "Which checksums bk can check.", returns: digestConfigType },
    () => new DigestConfig(),
  );

/** The common fields of an action that has one output. */
export function making(output: BuildArtifact, category: string, inputs: readonly ActionInput[] = []): ActionBase {
  return { key: output.action, category, identifier: output.path, outputs: [output], inputs };
}
