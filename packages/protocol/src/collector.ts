// The value of `--otlp`, which the daemon checks before a command and the client uses after it.

import { UserError } from "@bk/diagnostics";

export function collectorUrl(text: string): URL {
  if (/^(http|grpc)s?:\/\/[^/]/.test(text) && URL.canParse(text)) return new URL(text);
  throw new UserError(`--otlp needs a URL, not \`${text}\``, {
    remedy: "write one such as `http://localhost:4318`, or `grpc://localhost:4317`",
  });
}
