// `bk targets --imports`: every file that loading read, with what it loads.

import { DiagnosticError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { Loader } from "../../loading/loader.ts";
import type { ModuleId } from "../../loading/module-id.ts";
import type { Package } from "../../loading/package.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { type CellPath, formatCellPath } from "../../project/paths.ts";
import type { Printer } from "./printers.ts";

export class ImportLister {
  private readonly listed = new Set<string>();
  private readonly modules = new Set<ModuleId>();

  constructor(
    private readonly ctx: Ctx,
    private readonly loader: Loader,
    private readonly printer: Printer,
  ) {}

  buildFile({ buildFilePath, imports, label }: Package): void {
    this.list(buildFilePath, imports, label);
  }

  async packageFiles(label: PackageLabel): Promise<void> {
    try {
      for (const { path, imports } of await this.loader.packageFiles(this.ctx, label)) this.list(path, imports);
    } catch (error) {
      // The package has failed with the same error.
      if (!(error instanceof DiagnosticError)) throw error;
    }
  }

  /** Lists the modules that have been named so far, and those that they lead to. */
  async finish(): Promise<void> {
    for (const id of this.modules) this.list(id, (await this.loader.module(this.ctx, id)).imports);
  }

  private list(file: CellPath, imports: readonly ModuleId[], pkg?: PackageLabel): void {
    const name = formatCellPath(file);
    if (this.listed.has(name)) return;
    this.listed.add(name);
    this.printer.imports?.(file, imports, pkg);
    for (const id of imports) this.modules.add(id);
  }
}
