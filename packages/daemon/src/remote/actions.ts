// Encodes a command canonically, so that equal commands have equal digests.

import { posix } from "node:path";
import { compareNames } from "../files/content.ts";
import { digestOf } from "../files/digest.ts";
import { toWire } from "../files/directory-message.ts";
import type { RemoteAction, RemoteCommand } from "./api.ts";
import { encode } from "./grpc/messages.ts";

export function encodeAction(command: RemoteCommand, hasOutputPaths: boolean): RemoteAction {
  const { outputs, directoryOutputs, timeoutSeconds } = command;
  const named = (paths: readonly string[]): string[] =>
    [...new Set(paths.map((path) => outputName(command, path)))].sort(compareNames);
  // Servers before API 2.2 look for it in the command, and later ones in the action.
  const platform = command.platform.size > 0 ? { properties: sortedPairs(command.platform) } : undefined;
  const encodedCommand = encode("Command", {
    arguments: command.argv,
    environment: sortedPairs(command.env),
    platform,
    workingDirectory: command.cwd || undefined,
    ...(hasOutputPaths
      ? { outputPaths: named(outputs) }
      : {
          outputFiles: named(outputs.filter((path) => !directoryOutputs?.has(path))),
          outputDirectories: named(outputs.filter((path) => directoryOutputs?.has(path))),
        }),
  });
  const encodedAction = encode("Action", {
    commandDigest: toWire(digestOf(encodedCommand)),
    inputRootDigest: toWire(command.inputs.digest),
    // Some servers ignore fractions, and would take half a second for no limit.
    timeout: timeoutSeconds ? { seconds: Math.ceil(timeoutSeconds) } : undefined,
    doNotCache: command.doNotCache || undefined,
    salt: command.salt ? Buffer.from(command.salt) : undefined,
    platform,
  });
  return { digest: digestOf(encodedAction), command, messages: [encodedAction, encodedCommand] };
}

/** The API names outputs from the working directory. */
export function outputName({ cwd }: RemoteCommand, path: string): string {
  return cwd ? posix.relative(`/${cwd}`, `/${path}`) : path;
}

function sortedPairs(pairs: ReadonlyMap<string, string>): { name: string; value: string | undefined }[] {
  return [...pairs]
    .sort(([a], [b]) => compareNames(a, b))
    .map(([name, value]) => ({ name, value: value || undefined }));
}
