// Lists the config that does not come from the project's own files, which is what differs between two machines.

import { isAbsolute, relative } from "node:path";
import type { ConfigInput } from "@bk/protocol";
import type { Ctx } from "../events/invocation.ts";
import { isSecretName } from "../events/secrets.ts";
import { digestOf } from "../files/digest.ts";
import type { Project } from "../project/project.ts";

const DIGEST_DIGITS = 8;

/** The values from files outside the project and from `.buckconfig.local`, then the command line's, in order. */
export function outsideConfig(project: Project, ctx: Ctx): ConfigInput[] {
  const inputs: ConfigInput[] = [];
  for (const [section, entries] of project.rootConfig(ctx).sections) {
    for (const [name, { raw, place }] of entries) {
      if (!place || !(isAbsolute(place.file) || place.file === ".buckconfig.local")) continue;
      inputs.push({ key: `${section}.${name}`, value: shown(name, raw) });
    }
  }
  for (const argument of ctx.getSync(project.sources).args) {
    if ("path" in argument) {
      const path = argument.cell === undefined ? relative(project.root, argument.path) : argument.path;
      if (!path.startsWith("../")) inputs.push({ key: path });
    } else {
      const cell = argument.cell === undefined ? "" : `${argument.cell}//`;
      inputs.push({
        key: `${cell}${argument.section}.${argument.key}`,
        value: argument.value && shown(argument.key, argument.value),
      });
    }
  }
  return inputs;
}

function shown(name: string, value: string): string {
  const isSecret = isSecretName(name) || /:\/\/[^/]*@/.test(value);
  return isSecret ? `<hidden ${digestOf(value).slice(0, DIGEST_DIGITS)}>` : value;
}
