// Turns a command into the messages of the Remote Execution API, and results to and from theirs.

import { posix } from "node:path";
import { type Content, compareNames, fileContent, symlinkContent, walkContent } from "../files/content.ts";
import { type Digest, digestOf, digestSize } from "../files/digest.ts";
import { encodeDirectory, toWire } from "../files/directory-message.ts";
import { type CommandResult, type RemoteAction, type RemoteCommand, RemoteFailure } from "./api.ts";
import { type BlobSource, memorySource } from "./blobs/sources.ts";
import { corrupt } from "./blobs/storage.ts";
import { encodeTree, type ReadBlob, readDirectories, readTree, staysInProject, unsafeOutput } from "./directories.ts";
import {
  type ActionResult,
  asBuffer,
  decode,
  encode,
  type File,
  fromWire,
  type Outgoing,
  type OutputDirectory,
  type Symlink,
  type WireDigest,
} from "./grpc/messages.ts";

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
function outputName({ cwd }: RemoteCommand, path: string): string {
  return cwd ? posix.relative(`/${cwd}`, `/${path}`) : path;
}

function sortedPairs(pairs: ReadonlyMap<string, string>): { name: string; value: string | undefined }[] {
  return [...pairs]
    .sort(([a], [b]) => compareNames(a, b))
    .map(([name, value]) => ({ name, value: value || undefined }));
}

// Translates between an `ActionResult` and the outputs that its command declared.

const MAX_TEXT_BYTES = 64 * 1024 * 1024;
/** A type that every server knows, in case it looks inside. */
const NOTE_TYPE = "type.googleapis.com/google.protobuf.StringValue";

/** Trees and texts are read together, in one round trip. */
export async function readResult(command: RemoteCommand, result: ActionResult, read: ReadBlob): Promise<CommandResult> {
  const declared = new Map(command.outputs.map((path) => [outputName(command, path), path]));
  const makers = new Map<string, () => Content | Promise<Content>>();
  const claim = (name: string, make: (path: string) => Content | Promise<Content>): void => {
    const path = declared.get(name);
    if (path === undefined) {
      throw new RemoteFailure("corrupt", `the server's result names ${JSON.stringify(name)}, which is not an output`);
    }
    if (makers.has(path)) throw unsafeOutput(path, "is given twice");
    makers.set(path, () => make(path));
  };
  for (const { name, digest, isExecutable } of result.files)
    claim(name, () => fileContent(fromWire(digest), isExecutable));
  for (const { name, treeDigest, rootDirectoryDigest } of result.directories) {
    claim(name, (path) =>
      treeDigest
        ? readTree(fromWire(treeDigest), path, read)
        : readDirectories(fromWire(rootDirectoryDigest), path, read),
    );
  }
  // A server may repeat the symlinks in the fields of API 2.0.
  const symlinks = result.symlinks.length > 0 ? result.symlinks : result.fileSymlinks.concat(result.directorySymlinks);
  for (const { name, target } of symlinks) {
    claim(name, (path) => {
      if (staysInProject(path, target)) return symlinkContent(target);
      throw unsafeOutput(path, `is a symlink to ${JSON.stringify(target)}, which may lie outside the project`);
    });
  }
  const [outputs, stdout, stderr] = await Promise.all([
    Promise.all(command.outputs.map(async (path) => makers.get(path)?.())),
    readText(result.stdoutRaw, result.stdoutDigest, read),
    readText(result.stderrRaw, result.stderrDigest, read),
  ]);
  const note = result.metadata?.extras.find(({ typeUrl }) => typeUrl === NOTE_TYPE);
  return { outputs, stdout, stderr, note: note && decode("Text", note.value).value };
}

async function readText(inline: Buffer, named: WireDigest | null, read: ReadBlob): Promise<string> {
  const digest = named?.hash ? fromWire(named) : undefined;
  if (digest === undefined || inline.length > 0) {
    if (digest && digestOf(inline) !== digest) throw corrupt(digest);
    return asBuffer(inline).toString();
  }
  if (digestSize(digest) > MAX_TEXT_BYTES) return `(too long to show: it is the blob ${digest} on the server)\n`;
  return (await read(digest)).toString();
}

/** The message, and the blobs that it refers to. */
export function describeResult(
  command: RemoteCommand,
  { outputs, stdout, stderr, note }: CommandResult,
  hasOutputPaths: boolean,
  fileSource: (digest: Digest, path: string) => BlobSource,
): { result: Outgoing<ActionResult>; blobs: BlobSource[] } {
  const blobs: BlobSource[] = [];
  const attach = (bytes: Buffer): Outgoing<WireDigest> => {
    const digest = digestOf(bytes);
    blobs.push(memorySource(digest, () => bytes));
    return toWire(digest);
  };
  const files: Outgoing<File>[] = [];
  const directories: Outgoing<OutputDirectory>[] = [];
  const symlinks: Symlink[] = [];
  for (const [index, output] of outputs.entries()) {
    if (!output) continue;
    for (const [path, part] of walkContent(output, command.outputs[index])) {
      if (part.kind === "file") blobs.push(fileSource(part.digest, path));
      // The `Tree` holds them too, but some servers give a result back only if each is a blob of its own.
      if (part.kind === "directory") attach(encodeDirectory(part.entries));
      if (part.kind === "symlink" && !staysInProject(path, part.target)) {
        throw new RemoteFailure(
          "rejected",
          `\`${path}\` is a symlink that may lead out of the project, so it is not shared`,
        );
      }
    }
    const name = outputName(command, command.outputs[index]);
    if (output.kind === "file") files.push({ name, digest: toWire(output.digest), isExecutable: output.executable });
    else if (output.kind === "symlink") symlinks.push({ name, target: output.target });
    else directories.push({ name, treeDigest: attach(encodeTree(output)) });
  }
  const result = {
    files,
    directories,
    [hasOutputPaths ? "symlinks" : "fileSymlinks"]: symlinks,
    stdoutDigest: stdout ? attach(Buffer.from(stdout)) : undefined,
    stderrDigest: stderr ? attach(Buffer.from(stderr)) : undefined,
    // Some servers take a result without any field for a damaged one.
    metadata: { worker: "bk", extras: note ? [{ typeUrl: NOTE_TYPE, value: encode("Text", { value: note }) }] : [] },
  };
  return { result, blobs };
}
