// Reads from a manifest the oldest API level that the dex files must run on.

import { readFileSync, writeFileSync } from "node:fs";
import { decodeXml, parseDocument, XmlError } from "@bk/formats/xml.ts";
import type { Document } from "@xmldom/xmldom";

export interface MinSdkRequest {
  readonly step: "min_sdk";
  readonly manifest: string;
  /** For a manifest that names none. */
  readonly fallback: number | string;
  readonly out: string;
}

const ANDROID_NAMESPACE = "http://schemas.android.com/apk/res/android";

export function writeMinSdk({ manifest, fallback, out }: MinSdkRequest): void {
  const element = parse(manifest).getElementsByTagName("uses-sdk").item(0);
  const declared = element?.getAttributeNS(ANDROID_NAMESPACE, "minSdkVersion")?.trim();
  const level = declared || String(fallback);
  if (!/^[1-9]\d{0,4}$/.test(level)) {
    const place = declared ? `${manifest}:${element?.lineNumber}: minSdkVersion` : "`min_sdk_version`";
    throw new Error(`${place} is \`${level}\`, but must be an API level, such as 21`);
  }
  writeFileSync(out, level);
}

function parse(path: string): Document {
  try {
    // aapt2 judges the manifest. Only what cannot be read at all is an error here.
    return parseDocument(decodeXml(readFileSync(path)), /./);
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw new Error(`${path}:${error.line}: ${error.message}`);
  }
}
