// The shape of a command that the client performs itself.

import { type CommandDeclaration, type Flags, type GlobalOptions, globalFlags, type OptionsOf } from "@bk/protocol";

/** An exit code, or nothing for success. */
// biome-ignore lint/suspicious/noConfusingVoidType: most commands have nothing to return
type Ending = void | Promise<number | void>;

export interface LocalCommand extends CommandDeclaration {
  run(options: OptionsOf<CommandDeclaration>): Ending;
}

export function defineLocalCommand<F extends Flags>(
  declaration: CommandDeclaration<F>,
  run: (options: OptionsOf<CommandDeclaration<F>> & GlobalOptions) => Ending,
): LocalCommand {
  // The options are parsed from this very declaration.
  return { ...declaration, flags: { ...globalFlags, ...declaration.flags }, run: run as LocalCommand["run"] };
}
