// The actions that fetch their output from elsewhere.

import { dirname } from "node:path";
import { fail, p, t } from "@bk/starlark";
import type { Action, PackageDownload, UnloweredAction } from "../action.ts";
import type { Artifact } from "../artifact.ts";
import { artifactType } from "../artifacts/artifact-ref.ts";
import { contentBasedParam, making, outputOf, outputParam } from "./outputs.ts";
import { actionsType } from "./registry.ts";

const optionalText = p.named(t.noneOr(t.string)).default(null);
const flag = p.named(t.bool).default(false);

function ready(action: Action): UnloweredAction {
  return { category: action.category, lower: () => action };
}

function checksum(name: string, text: string | null, digits: number): string | undefined {
  if (text === null) return undefined;
  if (text.length !== digits || !/^[\da-f]+$/i.test(text))
    fail(`\`${name}\` must be ${digits} hex digits, but is \`${text}\``);
  return text.toLowerCase();
}

const INTEGRITY_HASH = /^(sha1(?=-.{27}=$)|sha256(?=-.{43}=$)|sha512(?=-.{86}==$))-([\w+/]+=+)$/;

/** In hex, by algorithm. As in browsers, a hash of another algorithm is passed over. */
function integrityChecksums(text: string): Partial<Record<string, string>> {
  const hashes = text.split(/\s+/).flatMap((word) => {
    const [, algorithm, base64] = INTEGRITY_HASH.exec(word) ?? [];
    return algorithm ? [[algorithm, Buffer.from(base64, "base64").toString("hex")]] : [];
  });
  if (hashes.length === 0) fail(`the integrity \`${text}\` has no whole SHA-512, SHA-256 or SHA-1 hash`);
  return Object.fromEntries(hashes);
}

function npmPackageOf(text: string, lockfile: Artifact | undefined, registry: string | null): PackageDownload {
  const [, name, version] = /^(@?[^@]+)@(.*)$/.exec(text) ?? fail(`\`${text}\` is not of the form NAME@VERSION`);
  const directory = lockfile?.kind === "source" ? dirname(lockfile.path) : ".";
  return { ecosystem: "npm", name, version, directory, registry: registry || undefined };
}

export function declareDownloadMethods(): void {
  actionsType
    .method(
      {
        name: "download_file",
        doc: "Downloads a file and checks it against `sha1`, `sha256` or `integrity`, one of which is required.",
        params: {
          output: outputParam,
          url: p.either(t.string),
          mirrors: p
            .named(t.noneOr(t.sequence(t.string)))
            .default(null)
            .doc("More URLs, tried in turn. Buck2 does not have it."),
          maven_repositories: p
            .named(t.noneOr(t.dict(t.string, t.string)))
            .default(null)
            .doc("URLs by id, or `{}` for those of the config. `url` is then a path in them. Buck2 does not have it."),
          npm_package: optionalText.doc(
            "`NAME@VERSION`. npm's settings then apply, `url` is the lock file's `resolved` or empty, and no checksum is required. Buck2 does not have it, nor the next two.",
          ),
          npm_lockfile: p.named(t.noneOr(artifactType)).default(null).doc("Its folder has the project's `.npmrc`."),
          npm_registry: optionalText.doc("Is tried instead of npm's own."),
          oci_registry: flag.doc(
            "`url` is a manifest or a blob in a container registry, which may ask for a token. Buck2 does not have it.",
          ),
          vpnless_url: optionalText.doc("Has no effect."),
          sha1: optionalText,
          sha256: optionalText,
          integrity: optionalText.doc(
            "As npm writes it: `sha512-`, `sha256-` or `sha1-`, then base64. Buck2 does not have it.",
          ),
          size_bytes: p.named(t.noneOr(t.int)).default(null).doc("The size that it must have."),
          is_executable: flag,
          is_deferrable: flag.doc("Has no effect."),
          has_content_based_path: contentBasedParam,
        },
        returns: artifactType,
      },
      ({ registry }, given, thread) => {
        if ((given.sha1 ?? given.sha256 ?? given.integrity ?? given.npm_package) === null)
          fail("`download_file` needs a `sha1` or a `sha256`");
        if ((given.size_bytes ?? 0) < 0) fail("`size_bytes` cannot be negative");
        const listed = given.integrity === null ? {} : integrityChecksums(given.integrity);
        const output = outputOf(registry, given.output, "file", given.has_content_based_path, thread);
        registry.add(
          ready({
            kind: "download",
            ...making(registry.bind(output), "download_file"),
            url: given.url,
            mirrors: [...(given.mirrors?.items ?? [])],
            repositories: given.maven_repositories
              ? { ecosystem: "maven", urls: new Map(given.maven_repositories.entries()) }
              : undefined,
            registryPackage:
              given.npm_package === null
                ? undefined
                : npmPackageOf(given.npm_package, given.npm_lockfile?.artifact, given.npm_registry),
            isOciRegistry: given.oci_registry,
            sha1: checksum("sha1", given.sha1, 40) ?? listed.sha1,
            sha256: checksum("sha256", given.sha256, 64) ?? listed.sha256,
            sha512: listed.sha512,
            sizeBytes: given.size_bytes ?? undefined,
            isExecutable: given.is_executable,
          }),
        );
        return output;
      },
    )
    .method(
      {
        name: "cas_artifact",
        doc: "Takes a file or directory from a content store by its digest.",
        params: {
          output: outputParam,
          digest: p.either(t.string).doc("`HASH:SIZE`."),
          use_case: p.either(t.string).doc("Has no effect."),
          expires_after_timestamp: p.either(t.bigInt).doc("Has no effect."),
          is_executable: flag,
          is_tree: flag.doc("The digest is that of a `Tree` message."),
          is_directory: flag.doc("The digest is that of a `Directory` message."),
          has_content_based_path: contentBasedParam,
        },
        returns: artifactType,
      },
      ({ registry }, given, thread) => {
        const [, hash, size] = /^([\da-f]{40}|[\da-f]{64}):(\d{1,15})$/.exec(given.digest) ?? [];
        if (hash === undefined) fail(`\`${given.digest}\` is not a digest`, { remedy: "write it as `HASH:SIZE`" });
        if (given.is_tree && given.is_directory) fail("`is_tree` and `is_directory` cannot both be set");
        const shape = given.is_tree ? "tree" : given.is_directory ? "directory" : "file";
        const contentBased = given.has_content_based_path ?? (typeof given.output === "string" || null);
        const output = outputOf(registry, given.output, shape === "file" ? "file" : "directory", contentBased, thread);
        registry.add(
          ready({
            kind: "cas",
            ...making(registry.bind(output), "cas_artifact"),
            hash,
            sizeBytes: Number(size),
            shape,
            isExecutable: given.is_executable,
          }),
        );
        return output;
      },
    );
}
