// `bk completion`.

import { UserError } from "@bk/diagnostics";
import type { CommandDeclaration } from "@bk/protocol";
import { candidatesFor } from "../completion/candidates.ts";
import { SCRIPTS } from "../completion/scripts.ts";
import { printLine } from "../console/stdio.ts";
import { defineLocalCommand, type LocalCommand } from "./local-command.ts";

const SHELLS = Object.keys(SCRIPTS) as (keyof typeof SCRIPTS)[];

export function completionCommand(allCommands: () => readonly CommandDeclaration[]): LocalCommand {
  return defineLocalCommand(
    {
      name: "completion",
      summary: "Print the script that makes a shell complete bk's commands, flags and targets",
      description: [
        "bash, in ~/.bashrc: source <(bk completion bash)",
        "zsh, in ~/.zshrc after compinit: source <(bk completion zsh)",
        "fish, in ~/.config/fish/config.fish: bk completion fish | source",
      ].join("\n"),
      positionals: { usage: "SHELL", help: SHELLS.join(", "), choices: SHELLS, min: 1, max: 1 },
      trailing: { usage: "WORD...", help: "For the script: print what the last of these words can become" },
      flags: {},
    },
    ({ args: [written], trailing }) => {
      const shell = SHELLS.find((name) => name === written);
      if (!shell) {
        throw new UserError(`there is no completion for \`${written}\``, {
          remedy: `name one of: ${SHELLS.join(", ")}`,
        });
      }
      if (trailing.length === 0) return printLine(SCRIPTS[shell]);
      const candidates = candidatesFor(allCommands(), trailing);
      printLine(candidates === "files" ? candidates : ["words", ...candidates].join("\n"));
    },
  );
}
