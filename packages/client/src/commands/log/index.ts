// `bk log …`: commands that read event logs. They make no log, and only `follow` needs a daemon.

import type { LocalCommand } from "../local-command.ts";
import { divergenceCommand, externalConfigsCommand } from "./diff.ts";
import { cmdCommand, listCommand, pathCommand, showCommand } from "./files.ts";
import { flakyCommand } from "./flaky.ts";
import { otlpCommand } from "./otlp.ts";
import { followCommand, replayCommand } from "./replay.ts";
import { summaryCommand } from "./summary.ts";
import { chromeTraceCommand, criticalPathCommand, viewCommand, whatUpCommand } from "./timing.ts";
import { whatMaterializedCommand } from "./what-materialized.ts";
import { whatFailedCommand, whatRanCommand } from "./what-ran.ts";
import { whatUploadedCommand } from "./what-uploaded.ts";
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
