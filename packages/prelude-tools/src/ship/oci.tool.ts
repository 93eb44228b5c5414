// The helper of `oci_image`. The base and each layer are steps of their own, so that an edit repeats only one layer.

import { constants, copyFileSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { readJson, runTool } from "../tool.ts";
import { type FileGroup, listContents, type ShippedFile, ShippedFiles } from "./contents.ts";
import {
  type BaseImage,
  type BaseRequest,
  type BaseTree,
  blobPath,
  type Descriptor,
  describeFile,
  followLinks,
  type ImagePlatform,
  MEDIA_TYPES,
  readBase,
  TAG_ANNOTATION,
} from "./oci-layout.ts";
import { type AccessRequest, accessFrom, checkAccessPaths, FIXED_TIME, writeTar } from "./write-tar.ts";

interface LayerRequest extends AccessRequest {
  readonly step: "layer";
  readonly groups: readonly FileGroup[];
  readonly isThirdParty: boolean;
  readonly tree: string | null;
  /** A directory for the blob and its `Layer`. */
  readonly out: string;
}

interface ImageRequest {
  readonly step: "image";
  readonly base: { readonly layout: string; readonly summary: string } | null;
  readonly layers: readonly string[];
  readonly platform: ImagePlatform;
  readonly tag: string;
  /** In `command` and `env`, U+0000 stands for `directory` and a slash. */
  readonly program: {
    readonly directory: string;
    readonly name: string;
    readonly command: readonly string[] | null;
    readonly env: readonly string[];
  } | null;
  readonly entrypoint: readonly string[] | null;
  readonly cmd: readonly string[] | null;
  readonly env: readonly string[];
  readonly labels: Readonly<Record<string, string>>;
  readonly ports: readonly string[];
  readonly user: string | null;
  readonly workingDirectory: string | null;
  readonly out: string;
  readonly digest: string;
}

interface Layer {
  readonly descriptor: Descriptor;
  readonly diffId: string;
  readonly comment: string;
}

type Request = (BaseRequest & { step: "base"; summary: string; tree: string }) | LayerRequest | ImageRequest;

const [LAYER_BLOB, LAYER_NOTE] = ["layer.tar.gz", "layer.json"];

runTool<Request>(async (request) => {
  if (request.step === "layer") return writeLayer(request);
  if (request.step === "image") return writeImage(request);
  const { base, tree } = await readBase(request);
  writeFileSync(request.summary, JSON.stringify(base));
  writeFileSync(request.tree, JSON.stringify(tree));
});

async function writeLayer(request: LayerRequest): Promise<void> {
  const { groups, isThirdParty, out } = request;
  const tree = request.tree === null ? undefined : readJson<BaseTree>(request.tree);
  const [directories, links] = [new Map(tree?.directories), new Map(tree?.links)];
  const all = listContents(groups);
  if (!isThirdParty) checkAccessPaths(request, all);

  const moved = movedAlong(links, all);
  // The two layers must not clash either.
  const [both, own] = [new ShippedFiles(), new ShippedFiles()];
  for (const member of moved) {
    const { path, kind, source } = member;
    if (posix.basename(path).startsWith(".wh."))
      throw new Error(`an image cannot hold /${path}: such a name removes a file`);
    if (kind !== "directory" && directories.has(path))
      throw new Error(`${source} would replace the base's directory /${path}`);
    both.add(member);
    if (member.isThirdParty === isThirdParty) own.add(member);
  }
  const written = new Map(moved.map(({ path }, at) => [path, all[at]]));
  const members = own.sorted();
  const accessOf = accessFrom(request);
  mkdirSync(out, { recursive: true });
  const blob = join(out, LAYER_BLOB);
  const diffId = await writeTar(blob, members, {
    isCompressed: true,
    accessOf(member) {
      const ofBase = directories.get(member.path);
      return { ...ofBase, ...accessOf(written.get(member.path) ?? member, !ofBase) };
    },
  });
  const layer: Layer = {
    descriptor: { mediaType: `${MEDIA_TYPES.layer}+gzip`, ...(await describeFile(blob)) },
    diffId: `sha256:${diffId}`,
    comment: isThirdParty ? "third-party files" : "the project's files",
  };
  // An image without a base needs one layer, even an empty one.
  writeFileSync(join(out, LAYER_NOTE), JSON.stringify(members.length > 0 || (!tree && !isThirdParty) ? layer : null));
}

/** Puts each member where the base's links lead. A relative symlink still reaches the member that it was written for. */
function movedAlong(links: ReadonlyMap<string, string>, members: readonly ShippedFile[]): ShippedFile[] {
  const places = new Map(
    members.map(({ path, kind }) => {
      const { dir, base } = posix.parse(path);
      return [path, kind === "directory" ? followLinks(path, links) : posix.join(followLinks(dir, links), base)];
    }),
  );
  return members.map((member) => {
    const path = places.get(member.path) ?? member.path;
    if (member.kind !== "symlink" || path === member.path || member.target.startsWith("/")) return { ...member, path };
    const end = places.get(posix.resolve("/", member.path, "..", member.target).slice(1));
    const target = end === undefined ? member.target : posix.relative(posix.dirname(`/${path}`), `/${end}`) || ".";
    return { ...member, path, target };
  });
}

async function writeImage(request: ImageRequest): Promise<void> {
  const { out, platform, tag } = request;
  mkdirSync(join(out, "blobs", "sha256"), { recursive: true });
  const addBlob = (path: string, { digest }: Descriptor): void =>
    copyFileSync(path, blobPath(out, digest), constants.COPYFILE_FICLONE);
  const addJson = async (mediaType: string, content: object): Promise<Descriptor> => {
    const staged = join(out, "staged");
    writeFileSync(staged, JSON.stringify(content));
    const descriptor = { mediaType, ...(await describeFile(staged)) };
    renameSync(staged, blobPath(out, descriptor.digest));
    return descriptor;
  };

  const base = request.base ? readJson<BaseImage>(request.base.summary) : undefined;
  // One layer may be listed twice.
  for (const layer of new Map(base?.layers.map((each) => [each.digest, each])).values())
    addBlob(blobPath(request.base?.layout ?? "", layer.digest), layer);
  const own = request.layers.flatMap((directory) => {
    const layer = readJson<Layer | null>(join(directory, LAYER_NOTE));
    if (layer && !base?.layers.some(({ digest }) => digest === layer.descriptor.digest))
      addBlob(join(directory, LAYER_BLOB), layer.descriptor);
    return layer ?? [];
  });

  const created = FIXED_TIME.toISOString().replace(".000", "");
  const earlier = base?.config.history?.length ? base.config.history : (base?.layers.map(() => ({ created })) ?? []);
  const config = await addJson(MEDIA_TYPES.config, {
    created,
    ...platform,
    variant: platform.variant ?? base?.config.variant,
    config: runSettings(request, base),
    rootfs: { type: "layers", diff_ids: [...(base?.config.rootfs.diff_ids ?? []), ...own.map(({ diffId }) => diffId)] },
    history: [...earlier, ...own.map(({ comment }) => ({ created, created_by: "bk", comment }))],
  });
  const layers = [...(base?.layers ?? []), ...own.map(({ descriptor }) => descriptor)];
  const manifest = await addJson(MEDIA_TYPES.manifest, {
    schemaVersion: 2,
    mediaType: MEDIA_TYPES.manifest,
    config,
    layers,
  });
  const manifests = [{ ...manifest, platform, annotations: { [TAG_ANNOTATION]: tag } }];
  writeFileSync(join(out, "index.json"), JSON.stringify({ schemaVersion: 2, mediaType: MEDIA_TYPES.index, manifests }));
  writeFileSync(join(out, "oci-layout"), JSON.stringify({ imageLayoutVersion: "1.0.0" }));
  writeFileSync(request.digest, `${manifest.digest}\n`);
}

/** As in a Dockerfile, they add to those of the base, and a new entry point drops its `Cmd`. */
function runSettings(request: ImageRequest, base: BaseImage | undefined): object {
  const inherited = base?.config.config ?? {};
  const start = request.entrypoint ? { words: request.entrypoint, env: [] } : startOf(request.program, base);
  const variables = [...(inherited.Env ?? []), ...(start?.env ?? []), ...request.env];
  const ports = request.ports.map((port) => [port.includes("/") ? port : `${port}/tcp`, {}]);
  return {
    ...inherited,
    ...(start && { Entrypoint: start.words, Cmd: undefined }),
    ...(request.cmd && { Cmd: request.cmd }),
    Env: [...new Map(variables.map((each) => [each.split("=")[0], each])).values()],
    ...(ports.length > 0 && { ExposedPorts: { ...inherited.ExposedPorts, ...Object.fromEntries(ports) } }),
    ...(Object.keys(request.labels).length > 0 && { Labels: { ...inherited.Labels, ...request.labels } }),
    ...(request.user !== null && { User: request.user }),
    ...(request.workingDirectory !== null && { WorkingDir: request.workingDirectory }),
  };
}

/** A base without a shell cannot run the program's script, so it gets the script's command. */
function startOf(
  program: ImageRequest["program"],
  base: BaseImage | undefined,
): { words: string[]; env: string[] } | undefined {
  if (!program) return undefined;
  const folder = posix.join("/", program.directory, "/");
  if (!program.command || !base || base.hasShell) return { words: [folder + program.name], env: [] };
  const absolute = (word: string): string => word.replaceAll("\0", () => folder);
  return { words: program.command.map(absolute), env: program.env.map(absolute) };
}
