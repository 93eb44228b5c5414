// The properties and methods of artifacts.

import { posix } from "node:path";
import { type NativeType, p, t, type Value } from "@bk/starlark";
import { labelType, labelValue } from "../../configuration/starlark/values.ts";
import { baseName } from "../../project/paths.ts";
import { SourceArtifact } from "../artifact.ts";
import {
  ArtifactRef,
  artifactType,
  type InputArtifact,
  OutputDeclaration,
  outputArtifactType,
  toOutput,
} from "./artifact-ref.ts";

/** The members that inputs and outputs share. */
function declarePathMembers<T extends Value>(type: NativeType<T>, inputOf: (self: T) => InputArtifact): void {
  type
    .property(
      {
        name: "short_path",
        doc: "A source's path in its package, or the name that an output was given.",
        type: t.string,
      },
      (self) => inputOf(self).shortPath,
    )
    .property({ name: "basename", doc: "The last part of its path.", type: t.string }, (self) => nameOf(inputOf(self)))
    .property({ name: "extension", doc: 'Such as `".c"`, or `""`.', type: t.string }, (self) =>
      posix.extname(nameOf(inputOf(self))),
    )
    .property({ name: "is_source", doc: "Whether it is a file of the project.", type: t.bool }, (self) => {
      const input = inputOf(self);
      return input instanceof ArtifactRef && input.root instanceof SourceArtifact;
    })
    .property(
      {
        name: "owner",
        doc: "The target that makes it. `None` for a source or an unbound output.",
        type: t.noneOr(labelType),
      },
      (self) => {
        const { root } = inputOf(self).known("read the `owner` of");
        return root instanceof OutputDeclaration && root.bound ? labelValue(root.owner.label.providers()) : null;
      },
    );
}

function nameOf(input: InputArtifact): string {
  return input instanceof ArtifactRef ? input.baseName : baseName(input.shortPath);
}

export function declareArtifactMembers(type: NativeType<InputArtifact>): void {
  declarePathMembers(type, (self) => self);
  type
    .method({ name: "as_output", doc: "Marks it as written by a command.", returns: outputArtifactType }, toOutput)
    .method(
      {
        name: "project",
        doc: "The file or directory at `path` inside this directory.",
        params: {
          path: p.positional(t.string),
          hide_prefix: p.named(t.bool).default(false).doc("Makes `path` alone the `short_path`."),
        },
        returns: artifactType,
      },
      (self, { path, hide_prefix }) => self.known("project").project(path, hide_prefix),
    )
    .method(
      {
        name: "with_associated_artifacts",
        doc: "The same artifact, which brings these along wherever it is an input, but not what they would bring.",
        params: { artifacts: p.either(t.list(artifactType)) },
        returns: artifactType,
      },
      (self, { artifacts }) => {
        const known = self.known("associate artifacts with");
        return known.withAssociated([...known.associated, ...artifacts.items.map((artifact) => artifact.toInput())]);
      },
    )
    .method(
      { name: "without_associated_artifacts", doc: "The same artifact, on its own.", returns: artifactType },
      (self) => (self instanceof ArtifactRef ? self.withAssociated([]) : self),
    );
}

export function declareArtifactTypes(): void {
  declareArtifactMembers(artifactType);
  declarePathMembers(outputArtifactType, (self) => self.input);
  outputArtifactType.method(
    { name: "as_input", doc: "The artifact that `as_output` was called on.", returns: artifactType },
    (self) => self.input,
  );
}
