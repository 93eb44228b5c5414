// Runs apksigner. The passwords reach it in its environment, so that no command line, log or cached file has them.

import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";

export interface SignRequest {
  readonly step: "sign";
  readonly apksigner: readonly string[];
  readonly store: string;
  readonly properties: string;
  readonly apk: string;
  readonly out: string;
}

const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

export function sign({ apksigner, store, properties, apk, out }: SignRequest): void {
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
