// The OCI image format: its documents, the directory that holds them, and reading a base image from such a directory.

import { createHash } from "node:crypto";
import { createReadStream, existsSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { extract, type Header } from "tar-stream";
import { decompress } from "../archives/decompress.ts";
import type { ModeAndOwner } from "./write-tar.ts";

export interface ImagePlatform {
  readonly os: string;
  readonly architecture: string;
  readonly variant?: string;
}

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly platform?: ImagePlatform;
  readonly annotations?: Readonly<Record<string, string>>;
}

export interface ImageConfig extends ImagePlatform {
  readonly config?: {
    readonly Env?: readonly string[] | null;
    readonly Labels?: Readonly<Record<string, string>> | null;
    readonly ExposedPorts?: Readonly<Record<string, object>> | null;
  } | null;
  readonly rootfs: { readonly type: "layers"; readonly diff_ids: readonly string[] | null };
  readonly history?: readonly object[] | null;
}

export const MEDIA_TYPES = {
  index: "application/vnd.oci.image.index.v1+json",
  manifest: "application/vnd.oci.image.manifest.v1+json",
  config: "application/vnd.oci.image.config.v1+json",
  layer: "application/vnd.oci.image.layer.v1.tar",
};

export const TAG_ANNOTATION = "org.opencontainers.image.ref.name";

export function blobPath(layout: string, digest: string): string {
  if (!/^sha256:[\da-f]{64}$/.test(digest)) throw new Error(`the base names \`${digest}\`, which is no SHA-256 digest`);
  return join(layout, "blobs", ...digest.split(":"));
}

export async function describeFile(path: string): Promise<Pick<Descriptor, "digest" | "size">> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return { digest: `sha256:${hash.digest("hex")}`, size: statSync(path).size };
}

// Reads and checks the image that another is built on.

export interface BaseRequest {
  readonly layout: string;
  readonly platform: ImagePlatform;
  readonly tag: string | null;
}

/** What a new layer must not disturb: a directory's entry there would replace a link, or reset a mode. */
export interface BaseTree {
  readonly directories: readonly (readonly [path: string, access: ModeAndOwner])[];
  readonly links: readonly (readonly [path: string, target: string])[];
}

export interface BaseImage {
  readonly config: ImageConfig;
  readonly layers: readonly Descriptor[];
  readonly hasShell: boolean;
}

interface Document {
  readonly manifests?: readonly Descriptor[];
  readonly config?: Descriptor;
  readonly layers?: readonly Descriptor[] | null;
}

/** What a platform without a variant means. */
const USUAL_VARIANTS: Readonly<Record<string, string | undefined>> = { amd64: "v1", arm: "v7", arm64: "v8" };
/** For a directory that has no entry of its own. */
const IMPLIED_DIRECTORY = { type: "directory", mode: 0o755, uid: 0, gid: 0 } as Header;
const MAX_LINKS = 40;
const WHITEOUT = ".wh.";
const OPAQUE = ".wh..wh..opq";

export async function readBase({ layout, platform, tag }: BaseRequest): Promise<{ base: BaseImage; tree: BaseTree }> {
  const index = join(layout, "index.json");
  if (!existsSync(index)) throw new Error(`the base ${layout} is no OCI layout: it has no index.json`);
  let document: Document = { manifests: withTag(parse<Document>(index).manifests ?? [], tag) };
  while (document.manifests) document = parse(await checkedBlob(layout, forPlatform(document.manifests, platform)));
  if (!document.config) throw new Error("the base's manifest has no `config`, so it is no OCI or Docker v2 image");
  const config = parse<ImageConfig>(await checkedBlob(layout, document.config));
  if (config.os !== platform.os || config.architecture !== platform.architecture)
    throw new Error(`the base is for ${showPlatform(config)}, but \`platform\` is ${showPlatform(platform)}`);
  const layers = (document.layers ?? []).map(asOciLayer);
  if ((config.rootfs?.diff_ids ?? []).length !== layers.length)
    throw new Error("the base's manifest and its config have different numbers of layers");

  const files = new Map<string, Header>();
  for (const layer of layers) applyLayer(files, await listLayer(await checkedBlob(layout, layer), layer));
  const ofType = (type: Header["type"]): [string, Header][] => [...files].filter(([, header]) => header.type === type);
  const tree: BaseTree = {
    directories: ofType("directory").map(([path, header]) => [path, accessIn(header)]),
    links: ofType("symlink").map(([path, { linkname }]) => [path, linkname]),
  };
  return { base: { config, layers, hasShell: files.has(followLinks("bin/sh", new Map(tree.links))) }, tree };
}

/** tar-stream leaves a large id in the pax header. */
function accessIn({ mode, uid, gid, pax }: Header): ModeAndOwner {
  const large = (pax ?? {}) as { uid?: string; gid?: string };
  return { mode: mode & 0o7777, uid: Number(large.uid ?? uid), gid: Number(large.gid ?? gid) };
}

/** Where a path of the image really is. */
export function followLinks(path: string, links: ReadonlyMap<string, string>): string {
  const pending = path.split("/");
  let reached = "/";
  let count = 0;
  for (let part = pending.shift(); part !== undefined; part = pending.shift()) {
    const next = posix.join(reached, part);
    const target = links.get(next.slice(1));
    if (target === undefined) reached = next;
    else {
      if (++count > MAX_LINKS) throw new Error(`the base's symlinks at /${path} go round in a circle`);
      if (target.startsWith("/")) reached = "/";
      pending.unshift(...target.split("/"));
    }
  }
  return reached.slice(1);
}

function parse<Shape>(path: string): Shape {
  try {
    return JSON.parse(readFileSync(path, "utf8")) ?? {};
  } catch (error) {
    throw new Error(`${path} of the base is not JSON: ${(error as Error).message}`);
  }
}

async function checkedBlob(layout: string, { digest, size }: Descriptor): Promise<string> {
  const path = blobPath(layout, digest);
  if (!existsSync(path)) throw new Error(`the base lacks ${path}`);
  const found = await describeFile(path);
  if (found.digest !== digest) throw new Error(`${path} of the base is damaged: its digest is ${found.digest}`);
  if (found.size !== (size ?? found.size))
    throw new Error(`${path} of the base has ${found.size} bytes, but is listed with ${size}`);
  return path;
}

function withTag(manifests: readonly Descriptor[], tag: string | null): readonly Descriptor[] {
  const tagOf = ({ annotations }: Descriptor): string | undefined => annotations?.[TAG_ANNOTATION];
  const tags = [...new Set(manifests.flatMap((each) => tagOf(each) ?? []))];
  if (tag === null) {
    if (new Set(manifests.filter(tagOf).map(({ digest }) => digest)).size < 2 || tags.length < 2) return manifests;
    throw new Error(`the base has several images, so set \`base_tag\` to one of: ${tags.join(", ")}`);
  }
  if (!tags.includes(tag)) throw new Error(`the base has no tag \`${tag}\`; it has ${tags.join(", ") || "none"}`);
  return manifests.filter((each) => tagOf(each) === tag);
}

/** registry.bzl chooses in the same way what to download. */
function forPlatform(manifests: readonly Descriptor[], wanted: ImagePlatform): Descriptor {
  const usual = USUAL_VARIANTS[wanted.architecture];
  const near = manifests.filter(
    ({ platform }) => platform?.os === wanted.os && platform.architecture === wanted.architecture,
  );
  const found =
    near.find(({ platform }) => (platform?.variant ?? usual) === (wanted.variant ?? usual)) ??
    (wanted.variant ? undefined : near.at(0)) ??
    manifests.find(({ platform }) => !platform);
  if (found) return found;
  const offered = manifests.flatMap(({ platform }) => (platform ? showPlatform(platform) : []));
  throw new Error(`the base has no image for ${showPlatform(wanted)}; it has ${offered.join(", ") || "none"}`);
}

function showPlatform({ os, architecture, variant }: ImagePlatform): string {
  return [os, architecture, variant].filter(Boolean).join("/");
}

/** Docker's layers are the same under another name. */
function asOciLayer(layer: Descriptor): Descriptor {
  const [isLayer, compression] =
    /^application\/vnd\.(?:oci|docker)\.image\..*\.tar(?:[.+](gzip|zstd))?$/.exec(layer.mediaType) ?? [];
  if (!isLayer) throw new Error(`the base has a layer of the type ${layer.mediaType}, which is no tar`);
  return { ...layer, mediaType: MEDIA_TYPES.layer + (compression ? `+${compression}` : "") };
}

async function listLayer(path: string, { mediaType }: Descriptor): Promise<Header[]> {
  const headers: Header[] = [];
  const reader = extract().on("entry", (header, body, next) => {
    headers.push(header);
    body.on("end", () => next()).resume();
  });
  const source = mediaType.endsWith("+zstd") ? decompress(path, "zstd") : createReadStream(path);
  try {
    await (mediaType.endsWith("+gzip")
      ? pipeline(source, createGunzip(), reader as never)
      : pipeline(source, reader as never));
  } catch (error) {
    throw new Error(`cannot read the base's layer ${path}: ${(error as Error).message}`);
  }
  return headers;
}

function applyLayer(files: Map<string, Header>, headers: readonly Header[]): void {
  const entries = headers.map((header) => [posix.resolve("/", header.name).slice(1), header] as const);
  // The paths whose contents from lower layers are removed.
  const emptied = new Set<string>();
  for (const [path, { type }] of entries) {
    const { dir, base } = posix.parse(path);
    if (base === OPAQUE) emptied.add(dir);
    else if (base.startsWith(WHITEOUT) || type !== "directory") {
      const replaced = posix.join(dir, base.startsWith(WHITEOUT) ? base.slice(WHITEOUT.length) : base);
      if (files.delete(replaced)) emptied.add(replaced);
    }
  }
  for (const path of emptied.size > 0 ? files.keys() : []) {
    const parts = path.split("/");
    if (parts.some((_, count) => emptied.has(parts.slice(0, count).join("/")))) files.delete(path);
  }
  for (const [path, header] of entries) {
    if (!posix.basename(path).startsWith(WHITEOUT)) files.set(path, header);
    for (let above = posix.dirname(path); above !== "." && !files.has(above); above = posix.dirname(above))
      files.set(above, IMPLIED_DIRECTORY);
  }
}
