// Loads the packages that `bk targets` was asked for, and hands their targets to a printer.

import { DiagnosticError, renderDiagnostic } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { Outcome } from "../../graph/index.ts";
import type { Loader } from "../../loading/loader.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { Package } from "../../loading/packages/package.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { comparePackages, type PackageLabel } from "../../project/labels.ts";
import { type CellPath, compareText, formatCellPath } from "../../project/paths.ts";
import type { Pattern } from "../../project/patterns.ts";
import type { CommandContext } from "../command.ts";
import type { Counts, Printer } from "./printers.ts";

const PACKAGES_PER_STREAMED_BATCH = 64;

export interface ListingOptions {
  readonly keepGoing: boolean;
  readonly streaming: boolean;
  readonly imports: boolean;
  readonly stack: boolean;
  /** A target that it gives no hash is left out. */
  readonly hash?: (targets: readonly TargetNode[]) => Promise<ReadonlyMap<TargetNode, string>>;
}

interface Request {
  readonly label: PackageLabel;
  readonly names: Set<string>;
  everything: boolean;
}

interface Listed {
  readonly label: PackageLabel;
  readonly loaded?: Package;
  readonly targets: readonly TargetNode[];
  /** `text` is for the JSON. */
  readonly failure?: { readonly errors: readonly DiagnosticError[]; readonly text: string };
}

export async function listTargets(
  { workspace: { loader }, ctx, invocation, stdout }: CommandContext,
  patterns: readonly Pattern[],
  printer: Printer,
  options: ListingOptions,
): Promise<void> {
  const requests = groupByPackage(patterns, (pattern) => loader.packagesOf(ctx, pattern));
  const imports = options.imports ? new ImportLister(ctx, loader, printer) : undefined;
  const counts: Counts = { errors: 0, success: 0, targets: 0 };
  const batchSize = options.streaming ? PACKAGES_PER_STREAMED_BATCH : requests.length;
  for (let start = 0; start < requests.length; start += batchSize) {
    const batch = requests.slice(start, start + batchSize);
    const outcomes = await ctx.settleAll(batch.map(({ label }) => loader.packageNode(label)));
    const packages = batch.map((request, index) => select(request, outcomes[index], options));
    const hashes = await options.hash?.(packages.flatMap(({ targets }) => targets));
    for (const { label, loaded, targets, failure } of packages) {
      if (failure) {
        counts.errors++;
        for (const error of failure.errors) invocation.report(error);
        printer.error?.(label, failure.text);
      }
      if (loaded) {
        counts.success++;
        imports?.buildFile(loaded);
      }
      counts.targets += targets.length;
      for (const node of targets) {
        const callStack = options.stack ? await loader.callStack(ctx, node.label) : undefined;
        if (!hashes || hashes.has(node)) printer.target?.({ node, hash: hashes?.get(node), callStack });
      }
      await imports?.packageFiles(label);
      await stdout.drained();
    }
  }
  await imports?.finish();
  printer.end?.(counts);
}

function groupByPackage(patterns: readonly Pattern[], packagesOf: (pattern: Pattern) => PackageLabel[]): Request[] {
  const requests = new Map<PackageLabel, Request>();
  for (const pattern of patterns) {
    for (const label of packagesOf(pattern)) {
      const request = requests.get(label) ?? { label, names: new Set(), everything: false };
      requests.set(label, request);
      if (pattern.kind === "target") request.names.add(pattern.label.target.name);
      else request.everything = true;
    }
  }
  return [...requests.values()].sort((a, b) => comparePackages(a.label, b.label));
}

/** Throws an error that the options do not let pass. */
function select({ label, names, everything }: Request, outcome: Outcome<Package>, options: ListingOptions): Listed {
  if (!outcome.ok) {
    const { error } = outcome;
    if (!options.keepGoing || !(error instanceof DiagnosticError)) throw error;
    return { label, targets: [], failure: { errors: [error], text: renderDiagnostic(error.diagnostic) } };
  }
  const loaded = outcome.value;
  const present = everything ? [...loaded.targets.keys()] : [...names].filter((name) => loaded.targets.has(name));
  const targets = present.sort(compareText).map((name) => loaded.target(name));
  const missing = [...names].filter((name) => !loaded.targets.has(name));
  if (missing.length === 0) return { label, loaded, targets };
  const errors = missing.map((name) => loaded.missingTarget(name));
  if (!options.keepGoing || !options.streaming) throw new AggregateError(errors);
  // Part of the output's format: programs tell a missing target from a broken package by this text.
  const text = `Unknown targets ${missing.map((name) => `\`${name}\``).join(", ")} from package \`${label}\`.`;
  return { label, loaded, targets, failure: { errors, text } };
}

// `bk targets --imports`: every file that loading read, with what it loads.

class ImportLister {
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
