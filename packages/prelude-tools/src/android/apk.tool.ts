// The helper of `android_binary`: the steps that no tool of the SDK does.

import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { decodeXml, parseDocument, XmlError } from "@bk/formats/xml.ts";
import type { Document } from "@xmldom/xmldom";
import { runTool } from "../tool.ts";
import { type MergeRequest, mergeParts, type SplitRequest, splitJars } from "./apk-contents.ts";

// Reads from a manifest the oldest API level that the dex files must run on.

export interface MinSdkRequest {
  readonly step: "min_sdk";
  readonly manifest: string;
  /** For a manifest that names none. */
  readonly fallback: number | string;
  readonly out: string;
}

const ANDROID_NAMESPACE = "http://schemas.android.com/apk/res/android";

function writeMinSdk({ manifest, fallback, out }: MinSdkRequest): void {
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

// Runs apksigner. The passwords reach it in its environment, so that no command line, log or cached file has them.

export interface SignRequest {
  readonly step: "sign";
  readonly apksigner: readonly string[];
  readonly store: string;
  readonly properties: string;
  readonly apk: string;
  readonly out: string;
}

const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

function sign({ apksigner, store, properties, apk, out }: SignRequest): void {
  const values = readProperties(properties);
  const need = (key: string): string => {
    const value = values.get(key);
    if (value === undefined) throw new Error(`${properties} has no line \`${key}=…\``);
    return value;
  };
  const storePassword = need("key.store.password");
  const env = {
    ...process.env,
    // A JVM decodes its environment by the locale.
    LC_ALL: "C.UTF-8",
    // Otherwise it lists and writes /tmp/hsperfdata_USER. The program is a script, which may take no flags for the JVM.
    JAVA_TOOL_OPTIONS: `-XX:-UsePerfData ${process.env.JAVA_TOOL_OPTIONS ?? ""}`,
    BK_STORE_PASSWORD: storePassword,
    BK_KEY_PASSWORD: values.get("key.alias.password") ?? storePassword,
  };
  const [program, ...words] = [apksigner].flat();
  const key = ["--ks", store, "--ks-key-alias", need("key.alias")];
  const passwords = ["--ks-pass", "env:BK_STORE_PASSWORD", "--key-pass", "env:BK_KEY_PASSWORD"];
  const args = [...words, "sign", ...key, ...passwords, "--out", out, apk];
  const { error, status, stderr } = spawnSync(program, args, { env, encoding: "utf8" });
  if (error) throw new Error(`cannot run ${program}: ${error.message}`);
  rmSync(`${out}.idsig`, { force: true });
  if (status === 0) return;
  const cause = stderr.replace(/^(\s+at |\s+\.\.\. |Picked up JAVA_TOOL_OPTIONS).*\n/gm, "").trimEnd();
  throw new Error(`cannot sign with ${store} and ${properties}:\n${cause}`);
}

/** Java's `.properties` format, in UTF-8. */
function readProperties(path: string): Map<string, string> {
  const lines = new TextDecoder().decode(readFileSync(path)).replace(/\r\n?/g, "\n");
  const entries = lines.matchAll(
    /^[ \t\f]*(?:[#!].*|((?:\\[\s\S]|[^\s=:\\])+)[ \t\f]*[=:]?[ \t\f]*((?:\\[\s\S]|[^\n\\])*))/gm,
  );
  return new Map([...entries].filter(([, key]) => key).map(([, key, value]) => [unescaped(key), unescaped(value)]));
}

function unescaped(text: string): string {
  return text.replace(/\\(?:\n[ \t\f]*|u([0-9a-fA-F]{4})|(.))/gs, (_, code?: string, character = "") =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[character] ?? character),
  );
}

runTool<MergeRequest | MinSdkRequest | SignRequest | SplitRequest>((request) => {
  switch (request.step) {
    case "min_sdk":
      return writeMinSdk(request);
    case "split":
      return splitJars(request);
    case "merge":
      return mergeParts(request);
    case "sign":
      return sign(request);
  }
});
