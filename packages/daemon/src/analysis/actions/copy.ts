// The actions that copy or link artifacts, one at a time or as a directory.

import {
  builtin,
  fail,
  NativeType,
  namespace,
  p,
  type ReprParts,
  StarlarkObject,
  type Thread,
  type TypeInfo,
  t,
} from "@bk/starlark";
import { parentPath } from "../../project/paths.ts";
import type { CopyAction, DirectoryAction, UnloweredAction } from "../action.ts";
import type { ScannedInput } from "../args/scan.ts";
import { type BuildArtifact, SourceArtifact } from "../artifact.ts";
import {
  ArtifactRef,
  artifactType,
  checkRelativePath,
  type InputArtifact,
  type OutputRef,
} from "../artifacts/artifact-ref.ts";
import { contentBasedParam, making, outputOf, outputParam } from "./outputs.ts";
import { type ActionRegistry, actionsType } from "./registry.ts";

/** Sources are read only after analysis, when promise artifacts are known. */
class Copy implements UnloweredAction {
  constructor(
    private readonly output: BuildArtifact,
    private readonly from: InputArtifact,
    private readonly symlink: boolean,
    private readonly executable: boolean | undefined,
    private readonly isEarly?: boolean,
  ) {}

  get category(): string {
    return "copy";
  }

  lower(): CopyAction {
    const { output, from, symlink, executable, isEarly } = this;
    const source = from.artifact;
    return { kind: "copy", ...making(output, this.category, [source]), source, symlink, executable, isEarly };
  }
}

class Entry extends StarlarkObject {
  constructor(
    readonly from: InputArtifact,
    readonly symlink: boolean,
  ) {
    super();
  }

  get type(): TypeInfo {
    return assembledDirEntryType;
  }

  override reprParts(): ReprParts {
    return { open: `assembled_dir.${this.symlink ? "symlink" : "copy"}(`, close: ")", items: [this.from] };
  }
}

class Directory implements UnloweredAction {
  constructor(
    private readonly output: BuildArtifact,
    readonly category: string,
    private readonly paths: readonly string[],
    private readonly sources: readonly InputArtifact[],
    /** Whether all are symlinks, or whether each is. */
    private readonly symlinks: boolean | readonly boolean[],
    private readonly executable: boolean | undefined,
    private readonly purpose?: Pick<DirectoryAction, "unlessObserved" | "workingCopy">,
  ) {}

  lower(): DirectoryAction {
    const { output, category, paths, sources, symlinks, executable, purpose } = this;
    const entries = sources.map(({ artifact }, at) => ({
      path: paths[at],
      source: artifact,
      symlink: typeof symlinks === "boolean" ? symlinks : symlinks[at],
    }));
    const inputs = [...new Set(entries.map(({ source }) => source))];
    return { kind: "directory", ...making(output, category, inputs), entries, executable, ...purpose };
  }
}

interface Destination {
  readonly output: InputArtifact | OutputRef | string;
  readonly has_content_based_path: boolean | null;
  readonly executable_bit_override?: boolean | null;
}

function addDirectory(
  registry: ActionRegistry,
  category: string,
  given: Destination,
  paths: readonly string[],
  sources: readonly InputArtifact[],
  symlinks: boolean | readonly boolean[],
  thread: Thread,
): ArtifactRef {
  checkEntryPaths(paths, sources, category);
  const associated: ScannedInput[] = [];
  for (const source of sources) {
    source.toInput();
    if (source.associated.length > 0) for (const input of source.associated) associated.push(input);
  }
  const output = outputOf(registry, given.output, "directory", given.has_content_based_path, thread);
  registry.add(
    new Directory(
      registry.bind(output),
      category,
      paths,
      sources,
      symlinks,
      given.executable_bit_override ?? undefined,
    ),
  );
  return output.withAssociated(associated);
}

const SLASH_OR_NUL = /[/\0]/;

function checkEntryPaths(paths: readonly string[], sources: readonly InputArtifact[], action: string): void {
  const subject = `a path in \`${action}\``;
  let all: Set<string> | undefined;
  for (let at = 0; at < paths.length; at++) {
    const path = paths[at];
    const source = sources[at];
    if (source instanceof ArtifactRef && source.hasBaseName(path)) continue;
    if (path.length > "..".length && !SLASH_OR_NUL.test(path)) continue;
    checkRelativePath(path, subject);
    // Copies can be laid over each other, but nothing can be put inside a symlink.
    if (action === "copied_dir") continue;
    if (path === "") fail(`a path in \`${action}\` must not be empty`);
    all ??= new Set(paths);
    for (let above = parentPath(path); above !== ""; above = parentPath(above)) {
      if (all.has(above)) fail(`the paths in \`${action}\` must not overlap, but \`${path}\` is inside \`${above}\``);
    }
  }
}

const linkParams = { has_content_based_path: contentBasedParam };
const copyParams = {
  ...linkParams,
  executable_bit_override: p
    .named(t.noneOr(t.bool))
    .default(null)
    .doc("Sets or clears the executable bit of each file."),
};

for (const [name, symlink, shape, doc] of [
  ["copy_file", false, "either", "Copies a file or a directory."],
  ["copy_dir", false, "directory", "Copies a directory."],
  ["symlink_file", true, "either", "Makes a relative symlink to a file or a directory."],
  ["symlink_dir", true, "either", "The same as `symlink_file`."],
] as const) {
  const params = {
    dest: outputParam,
    src: p.either(artifactType),
    ...((symlink ? linkParams : copyParams) as typeof copyParams),
  };
  actionsType.method({ name, doc, params, returns: artifactType }, ({ registry }, given, thread) => {
    const { dest, src } = given;
    src.toInput();
    const output = outputOf(registry, dest, shape, given.has_content_based_path, thread);
    registry.add(new Copy(registry.bind(output), src, symlink, given.executable_bit_override ?? undefined));
    return output.withAssociated(src.associated);
  });
}

for (const [name, symlink, doc] of [
  [
    "copied_dir",
    false,
    'Makes a directory of copies. Directories that overlap merge, a later file wins, and `""` is the top.',
  ],
  ["symlinked_dir", true, "Makes a directory of relative symlinks."],
] as const) {
  const srcs = p.either(t.dict(t.string, artifactType)).doc("What to put at each path.");
  const params = { output: outputParam, srcs, ...(symlink ? linkParams : copyParams) };
  actionsType.method({ name, doc, params, returns: artifactType }, ({ registry }, given, thread) => {
    const { srcs } = given;
    return addDirectory(
      registry,
      name,
      given as Destination,
      srcs.keys().slice(),
      srcs.values().slice(),
      symlink,
      thread,
    );
  });
}

actionsType.method(
  {
    name: "early_copy",
    doc: "Copies a file that its command renames into place when it is whole. What reads the copy can start before that command ends. Buck2 does not have it.",
    params: { dest: outputParam, src: p.either(artifactType) },
    returns: artifactType,
  },
  ({ registry }, { dest, src }, thread) => {
    src.toInput();
    const output = outputOf(registry, dest, "file", false, thread);
    registry.add(new Copy(registry.bind(output), src, false, false, true));
    return output;
  },
);

actionsType.method(
  {
    name: "offered_files",
    doc: "Gives a hidden input for source files that a command may read. Where it is observed, only those that it does read count. Anywhere else, as in the sandbox or on a remote worker, they are all its inputs. Buck2 does not have it.",
    params: { output: outputParam, srcs: p.either(t.sequence(artifactType)) },
    returns: artifactType,
  },
  ({ registry }, given, thread) => {
    const sources = given.srcs.items.slice();
    const generated = sources.find(
      (source) => !(source instanceof ArtifactRef && source.root instanceof SourceArtifact),
    );
    if (generated) fail(`\`offered_files\` takes only source files, but ${generated} is generated`);
    const output = outputOf(registry, given.output, "directory", false, thread);
    const paths = sources.map((_, index) => `${index}`);
    registry.add(
      new Directory(registry.bind(output), "offered_files", paths, sources, true, undefined, { unlessObserved: true }),
    );
    return output;
  },
);

const layersParam = p.named(t.sequence(t.tupleOf(t.string, artifactType))).optional();
const patternParam = p.named(t.noneOr(t.string)).default(null);

actionsType.method(
  {
    name: "working_copy",
    doc: "Gives a hidden input by which a command or a test gets a private, writable copy of the project's sources, at `$BK_WORKING_COPY`. Only what it reads there counts. Such a command runs on this machine, and not in the sandbox. Buck2 does not have it.",
    params: {
      output: outputParam,
      shared_layers: layersParam.doc("Like `layers`, and below them, for large ones that commands rarely write to."),
      layers: layersParam.doc('Artifacts to lay over the sources in turn, each with its path, or `""` for the root.'),
      variables: patternParam.doc("A regular expression for the names of inherited variables that count."),
      discards: patternParam.doc("A regular expression for paths that `changes_output` leaves out."),
      documents: patternParam.doc(
        "A regular expression for paths. If the command looks at such a file but does not open it, it counts only whether the file is there, empty or executable.",
      ),
      mentions: p
        .named(t.dict(t.string, t.string))
        .optional()
        .doc(
          "Regular expressions for paths, each with one for text. In a file that the command opens, what the groups of the second match are names of inherited variables that count.",
        ),
    },
    returns: artifactType,
  },
  ({ registry }, given, thread) => {
    const shared = given.shared_layers?.items ?? [];
    const layers = [...shared, ...(given.layers?.items ?? [])].map(({ items }) => items as [string, InputArtifact]);
    const paths = layers.map(([path]) => path);
    for (const path of paths) checkRelativePath(path, "the path of a layer");
    const sources = layers.map(([, source]) => source);
    for (const source of sources) source.toInput();
    const [variables, discards, documents] = [given.variables, given.discards, given.documents].map(checkedPattern);
    const texts = given.mentions?.values() ?? [];
    const mentions = given.mentions?.shareKeys().map((path, index) => [path, texts[index]] as const);
    mentions?.flat().forEach(checkedPattern);
    const output = outputOf(registry, given.output, "file", false, thread);
    const workingCopy = { sharedLayers: shared.length, variables, discards, documents, mentions };
    registry.add(
      new Directory(registry.bind(output), "working_copy", paths, sources, false, undefined, { workingCopy }),
    );
    return output;
  },
);

function checkedPattern(pattern: string | null): string | undefined {
  try {
    return pattern === null ? undefined : new RegExp(pattern).source;
  } catch (error) {
    return fail((error as Error).message);
  }
}

export const assembledDirEntryType = new NativeType<Entry>({
  name: "AssembledDirEntry",
  doc: "What `assembled_dir.copy` and `assembled_dir.symlink` return.",
});

actionsType.method(
  {
    name: "assembled_dir",
    doc: "Makes a directory of both copies and symlinks.",
    params: { output: outputParam, contents: p.named(t.dict(t.string, assembledDirEntryType)), ...linkParams },
    returns: artifactType,
  },
  ({ registry }, given, thread) => {
    const entries = given.contents.values();
    const sources = entries.map(({ from }) => from);
    const symlinks = entries.map(({ symlink }) => symlink);
    return addDirectory(registry, "assembled_dir", given, given.contents.shareKeys(), sources, symlinks, thread);
  },
);

export const assembledDirNamespace = namespace(
  { name: "assembled_dir", doc: "The entries of `ctx.actions.assembled_dir`." },
  ["copy", "symlink"].map((name) =>
    builtin(
      {
        name,
        doc: `A ${name} of the artifact.`,
        params: { artifact: p.either(artifactType) },
        returns: assembledDirEntryType,
      },
      ({ artifact }) => new Entry(artifact, name === "symlink"),
    ),
  ),
);
