// What goes into an APK. The same inputs always give the same bytes.

import { buffer } from "node:stream/consumers";
import { partsOf, readArchive } from "../archives/read-archive.ts";
import { readZip } from "../archives/read-zip.ts";
import { type ApkMember, writeApkZip } from "../archives/write-zip.ts";

export interface SplitRequest {
  readonly step: "split";
  /** In the order of a class path. */
  readonly jars: readonly (readonly [owner: string, path: string])[];
  readonly classes: string;
  readonly resources: string;
}

export interface MergeRequest {
  readonly step: "merge";
  /** Zips. Of two entries with one name, the first wins. */
  readonly parts: readonly string[];
  readonly out: string;
}

/** A jar's metadata and signatures, and files that only a JVM would read. */
const JAR_ONLY =
  /^META-INF\/(MANIFEST\.MF|INDEX\.LIST|[^/]*\.(SF|RSA|DSA|EC)|(maven|versions)\/.*)$|^module-info\.class$|\.java$/i;
/** Licences and notices, which many jars have under the same name. */
const NOTICE_FILE = /^(META-INF\/)?[^/]*(LICEN[CS]E|NOTICE|README|DEPENDENCIES|COPYRIGHT|AS?L2|LGPL)[^/]*$/i;
const DEX_FILE = /^classes\d*\.dex$/;

/** Sorts the entries of the jars into classes for the dexer, and Java resources. */
export async function splitJars(request: SplitRequest): Promise<void> {
  const classes = new Map<string, ApkMember & { readonly owner: string }>();
  const resources = new Map<string, ApkMember & { readonly owner: string }>();
  for (const [owner, path] of request.jars) {
    for await (const entry of readArchive(path)) {
      const name = partsOf(entry.name).join("/");
      if (entry.kind !== "file" || JAR_ONLY.test(name) || DEX_FILE.test(name)) continue;
      const bytes = await buffer(entry.content());
      if (name.endsWith(".class")) {
        const other = classes.get(name);
        if (other && !bytes.equals(other.bytes)) throw new Error(`\`${name}\` is in both ${other.owner} and ${owner}`);
        classes.set(name, { bytes, isCompressed: false, owner });
      } else {
        const earlier = resources.get(name);
        if (!earlier) resources.set(name, { bytes, isCompressed: true, owner });
        else if (name.startsWith("META-INF/services/")) {
          resources.set(name, { ...earlier, bytes: Buffer.concat([earlier.bytes, Buffer.from("\n"), bytes]) });
        } else if (!bytes.equals(earlier.bytes) && !NOTICE_FILE.test(name)) {
          console.error(`warning: ${earlier.owner} hides a different ${name} of ${owner}`);
        }
      }
    }
  }
  writeApkZip(request.classes, classes);
  writeApkZip(request.resources, resources);
}

export async function mergeParts({ parts, out }: MergeRequest): Promise<void> {
  const members = new Map<string, ApkMember>();
  for (const path of parts) {
    for await (const { name, kind, isCompressed, content } of readZip(path)) {
      if (members.has(name) || kind !== "file" || name === "META-INF/MANIFEST.MF") continue;
      // Android maps what aapt2 has left uncompressed into memory, so it must stay so.
      members.set(name, { bytes: await buffer(content()), isCompressed: isCompressed && name !== "resources.arsc" });
    }
  }
  writeApkZip(out, members);
}
