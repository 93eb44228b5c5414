// The client by itself, with a store and a project of its own.

import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { loadCompressor } from "../../../packages/daemon/src/events/log-file.ts";
import { BuckConfig } from "../../../packages/daemon/src/project/config/buckconfig.ts";
import { connect } from "../../../packages/daemon/src/remote/api.ts";
import { readRemoteSettings, SECTION } from "../../../packages/daemon/src/remote/settings.ts";
import { capture, Store } from "../../../packages/daemon/src/store/index.ts";

export const CALLER = { invocationId: "invocation", mnemonic: "compile", target: "root//:a" };

await loadCompressor();
const scratch = fs.mkdtempSync(join(tmpdir(), "bk-client-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));

/** `keys` are those of `[buck2_re_client]`. */
export async function createClient(url, keys = {}) {
  const base = fs.mkdtempSync(join(scratch, "c-"));
  const root = join(base, "project");
  const store = new Store(join(base, "store"));
  const entries = Object.entries(keys).map(([key, value]) => [key, { value: String(value) }]);
  const config = new BuckConfig(new Map([[SECTION, new Map(entries)]]));
  const client = await connect(readRemoteSettings({ config, executorUrl: url, env: {}, root }), store, root);

  /** A directory of these files, which are in the project but not in the store. */
  async function tree(files) {
    fs.mkdirSync(root, { recursive: true });
    for (const [path, bytes] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(root, path)), { recursive: true });
      fs.writeFileSync(join(root, path), bytes);
    }
    const other = new Store(join(base, "other"));
    return capture(other, root).finally(() => other.close());
  }

  async function prepare(script, { files = {}, ...rest } = {}) {
    const env = new Map([["PATH", "/usr/bin:/bin"]]);
    const command = { argv: ["/bin/sh", "-c", script], env, outputs: ["out/o"], platform: new Map() };
    return client.prepare({ ...command, inputs: rest.inputs ?? (await tree(files)), ...rest }, CALLER);
  }

  async function execute(action, options) {
    await client.uploadInputs(action, CALLER);
    return client.execute(action, CALLER, options);
  }

  return { client, store, root, tree, prepare, execute };
}
