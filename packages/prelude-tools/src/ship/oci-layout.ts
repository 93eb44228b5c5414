// The documents of the OCI image format, and the directory that holds them.

import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { join } from "node:path";

export interface Platform {
  readonly os: string;
  readonly architecture: string;
  readonly variant?: string;
}

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly platform?: Platform;
  readonly annotations?: Readonly<Record<string, string>>;
}

export interface ImageConfig extends Platform {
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
