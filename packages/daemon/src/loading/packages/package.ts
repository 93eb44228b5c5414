// The result of evaluating one build file.

import { didYouMean, UserError } from "@bk/diagnostics";
import { sameItems } from "../../general/collections.ts";
import type { PackageLabel } from "../../project/labels.ts";
import type { CellPath } from "../../project/paths.ts";
import type { ModuleId } from "../modules/module-id.ts";
import type { TargetNode } from "../targets/target.ts";
import { type PackageSettings, settingsEqual } from "./package-settings.ts";

const MAX_LISTED_TARGETS = 8;

export class Package {
  constructor(
    readonly label: PackageLabel,
    /** The build file's name, such as `BUCK`. */
    readonly buildFile: string,
    /** By name, in the order of declaration. */
    readonly targets: ReadonlyMap<string, TargetNode>,
    /** The modules that the build file loads, implicit ones first. `Loader.module` gives what they load in turn. */
    readonly imports: readonly ModuleId[],
    readonly settings: PackageSettings,
  ) {}

  get buildFilePath(): CellPath {
    return this.label.file(this.buildFile);
  }

  target(name: string): TargetNode {
    const target = this.targets.get(name);
    if (target === undefined) throw this.missingTarget(name);
    return target;
  }

  missingTarget(name: string): MissingTargetError {
    const remedy = didYouMean(name, this.targets.keys(), (meant) => `${this.label}:${meant}`) ?? this.listTargets();
    const message = `${this.label}:${name} does not exist: the package \`${this.label}\` has no target \`${name}\``;
    return new MissingTargetError(message, { remedy });
  }

  equals(other: Package): boolean {
    return (
      this.buildFile === other.buildFile &&
      sameItems(this.imports, other.imports) &&
      settingsEqual(this.settings, other.settings) &&
      sameItems([...this.targets.values()], [...other.targets.values()], (a, b) => a.equals(b))
    );
  }

  private listTargets(): string {
    const names = [...this.targets.keys()];
    if (names.length === 0) return `its ${this.buildFile} file declares no targets`;
    const more = names.length > MAX_LISTED_TARGETS ? ` and ${names.length - MAX_LISTED_TARGETS} more` : "";
    return `its targets are ${names.slice(0, MAX_LISTED_TARGETS).join(", ")}${more}`;
  }
}

/** The package loads, but has no target of that name. */
export class MissingTargetError extends UserError {}

/** The directory does not exist or has no build file. */
export class MissingPackageError extends UserError {}
