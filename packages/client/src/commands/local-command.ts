// The shape of a command that the client performs itself.

import { type CommandDeclaration, type Flags, type GlobalOptions, globalFlags, type OptionsOf } from "@bk/protocol";

export interface LocalCommand extends CommandDeclaration {
  run(options: OptionsOf<CommandDeclaration>): void | Promise<void>;
}

export function defineLocalCommand<F extends Flags>(
  declaration: CommandDeclaration<F>,
  run: (options: OptionsOf<CommandDeclaration<F>> & GlobalOptions) => void | Promise<void>,
): LocalCommand {
  // The options are parsed from this very declaration.
  return { ...declaration, flags: { ...globalFlags, ...declaration.flags }, run: run as LocalCommand["run"] };
}
