// A connection to a Unix socket. Loading and using `node:net` takes a fifth as long as starting Node, so on the
// versions of Node where that is known to work, this uses the libuv handle that `node:net` wraps.

import { writeFully } from "../console/stdio.ts";

const LAST_CHECKED_NODE = 24;
const NOBODY_LISTENS = ["ENOENT", "ECONNREFUSED", "ECONNRESET", "ENOTSOCK", "ENOTDIR"];

export interface ByteStream {
  /** Starts reading. A failure counts as the end. */
  read(onData: (chunk: Buffer) => void, onEnd: () => void): void;
  /** A failure shows as the end of reading. */
  write(data: Buffer): void;
  close(): void;
}

interface PipeHandle {
  readonly fd: number;
  onread: (data: ArrayBuffer | undefined) => void;
  connect(request: object, path: string): number | undefined;
  readStart(): void;
  close(): void;
}

interface Bindings {
  pipe_wrap: {
    readonly Pipe: new (type: number) => PipeHandle;
    readonly PipeConnectWrap: new () => { oncomplete: (status: number) => void };
    readonly constants: { readonly SOCKET: number };
  };
  stream_wrap: {
    readonly streamBaseState: Int32Array;
    readonly kArrayBufferOffset: number;
    readonly kReadBytesOrError: number;
  };
}

/** Nothing when nobody listens there. */
export async function openStream(path: string): Promise<ByteStream | undefined> {
  const handleWorks = Number.parseInt(process.versions.node, 10) <= LAST_CHECKED_NODE;
  // Every failure takes the ordinary way, which can name the cause.
  return (handleWorks ? await openHandle(path).catch(() => undefined) : undefined) ?? openSocket(path);
}

async function openHandle(path: string): Promise<ByteStream | undefined> {
  const { binding } = process as unknown as { binding<K extends keyof Bindings>(name: K): Bindings[K] };
  const { Pipe, PipeConnectWrap, constants } = binding("pipe_wrap");
  const { streamBaseState: lastRead, kArrayBufferOffset, kReadBytesOrError } = binding("stream_wrap");
  const pipe = new Pipe(constants.SOCKET);
  const status = await new Promise<number>((resolve) => {
    const failure = pipe.connect(Object.assign(new PipeConnectWrap(), { oncomplete: resolve }), path);
    if (failure) resolve(failure);
  });
  if (status !== 0) return void pipe.close();
  return {
    read(onData, onEnd): void {
      pipe.onread = (data) => {
        const length = lastRead[kReadBytesOrError];
        if (length < 0) onEnd();
        else if (data) onData(Buffer.from(data, lastRead[kArrayBufferOffset], length));
      };
      pipe.readStart();
    },
    write: (data) => void writeFully(pipe.fd, data),
    close: () => pipe.close(),
  };
}

export function openSocket(path: string): Promise<ByteStream | undefined> {
  return new Promise((resolve, reject) => {
    const socket = process.getBuiltinModule("node:net").connect(path, () =>
      resolve({
        read: (onData, onEnd) => void socket.on("data", onData).on("close", onEnd),
        write: (data) => void socket.write(data),
        close: () => void socket.destroy(),
      }),
    );
    socket.on("error", (error: NodeJS.ErrnoException) => {
      if (NOBODY_LISTENS.includes(error.code ?? "")) resolve(undefined);
      else reject(error);
    });
  });
}
