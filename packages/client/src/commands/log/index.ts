// `bk log …`: commands that read event logs. They make no log, and only `follow` needs a daemon.

import type { LocalCommand } from "../local-command.ts";
import { cmdCommand, listCommand, pathCommand, showCommand } from "./browse.ts";
import { divergenceCommand, externalConfigsCommand } from "./diff.ts";
import { flakyCommand } from "./flaky.ts";
import { followCommand, replayCommand } from "./replay.ts";
import { summaryCommand } from "./summary.ts";
import { chromeTraceCommand, criticalPathCommand, otlpCommand, viewCommand, whatUpCommand } from "./timing.ts";
import { whatMaterializedCommand, whatUploadedCommand } from "./transfers.ts";
import { whatFailedCommand, whatRanCommand } from "./what-ran.ts";
import { whyCommand } from "./why.ts";

export const logCommands: readonly LocalCommand[] = [
  whyCommand,
  viewCommand,
  summaryCommand,
  criticalPathCommand,
  whatRanCommand,
  whatFailedCommand,
  flakyCommand,
  whatUpCommand,
  whatMaterializedCommand,
  whatUploadedCommand,
  divergenceCommand,
  externalConfigsCommand,
  chromeTraceCommand,
  otlpCommand,
  replayCommand,
  followCommand,
  listCommand,
  showCommand,
  pathCommand,
  cmdCommand,
];
