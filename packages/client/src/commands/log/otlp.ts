// `bk log otlp`.

import { countOf, otlpFlags } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { defineLocalCommand } from "../local-command.ts";

export const otlpCommand = defineLocalCommand(
  {
    name: "log otlp",
    summary: "Send a command's spans to an OpenTelemetry collector, and wait for its answer",
    description: "Without --otlp, the OTEL_EXPORTER_OTLP_* variables name the collector.",
    positionals: logPositional,
    flags: { ...logSelectionFlags, ...otlpFlags },
  },
  async (options) => {
    const log = new OpenLog(selectLog(options));
    const { sendTrace } = await import("../../ci/trace.lazy.ts");
    printNote(`Sent ${countOf(await sendTrace(log, options.otlp), "span")} of: ${log.commandLine}`);
  },
);
