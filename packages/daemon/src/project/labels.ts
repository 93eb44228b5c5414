// The names of packages and targets. They are interned, so `===` compares them and they serve as keys of nodes.

import { InternTable, type NodeHolder } from "../graph/index.ts";
import { type CellPath, compareText, isWithin, joinPath, parentPath } from "./paths.ts";

/** A directory of a cell: `root//app/server`. It need not hold a build file. */
export class PackageLabel implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  private static readonly byText = new InternTable<string, PackageLabel>();
  private targets: InternTable<string, TargetLabel> | undefined = undefined;

  private constructor(
    /** The cell's canonical name, never an alias. */
    readonly cell: string,
    /** Relative to the cell; empty for its root. */
    readonly path: string,
    private readonly text: string,
  ) {}

  static of(cell: string, path: string): PackageLabel {
    const text = `${cell}//${path}`;
    let label = PackageLabel.byText.get(text);
    if (label === undefined) {
      label = new PackageLabel(cell, path, text);
      PackageLabel.byText.set(text, label);
    }
    return label;
  }

  target(name: string): TargetLabel {
    this.targets ??= new InternTable();
    let label = this.targets.get(name);
    if (label === undefined) {
      label = new TargetLabel(this, name);
      this.targets.set(name, label);
    }
    return label;
  }

  child(relativePath: string): PackageLabel {
    return relativePath === "" ? this : PackageLabel.of(this.cell, joinPath(this.path, relativePath));
  }

  file(relativePath: string): CellPath {
    return { cell: this.cell, path: joinPath(this.path, relativePath) };
  }

  /** Nothing for the root of a cell. */
  parent(): PackageLabel | undefined {
    return this.path === "" ? undefined : PackageLabel.of(this.cell, parentPath(this.path));
  }

  /** Whether `other` is this directory or one below it. */
  contains(other: PackageLabel): boolean {
    return this.cell === other.cell && isWithin(other.path, this.path);
  }

  toString(): string {
    return this.text;
  }
}

const NO_SUB_TARGETS: readonly string[] = [];

/** `root//app:server`. Made by `PackageLabel.target`. */
export class TargetLabel implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  /** Belongs to `ConfiguredLabel.of`: most targets have one configuration, and need no table. */
  firstConfigured: object | undefined = undefined;
  /** Belongs to `targetLabelValue`. */
  value: object | undefined = undefined;
  private whole: ProvidersLabel | undefined = undefined;
  private parts: Map<string, ProvidersLabel> | undefined = undefined;

  constructor(
    readonly pkg: PackageLabel,
    readonly name: string,
  ) {}

  providers(subTargets: readonly string[] = NO_SUB_TARGETS): ProvidersLabel {
    if (subTargets.length === 0) {
      this.whole ??= new ProvidersLabel(this, NO_SUB_TARGETS);
      return this.whole;
    }
    this.parts ??= new Map();
    const key = formatSubTargets(subTargets);
    let label = this.parts.get(key);
    if (label === undefined) {
      label = new ProvidersLabel(this, [...subTargets]);
      this.parts.set(key, label);
    }
    return label;
  }

  toString(): string {
    return `${this.pkg}:${this.name}`;
  }
}

/** A target or one of its sub-targets: `root//app:server[debug][symbols]`. Made by `TargetLabel.providers`. */
export class ProvidersLabel {
  constructor(
    readonly target: TargetLabel,
    readonly subTargets: readonly string[],
  ) {}

  toString(): string {
    return `${this.target}${formatSubTargets(this.subTargets)}`;
  }
}

function formatSubTargets(subTargets: readonly string[]): string {
  return subTargets.map((name) => `[${name}]`).join("");
}

export function comparePackages(a: PackageLabel, b: PackageLabel): number {
  return compareText(a.cell, b.cell) || compareText(a.path, b.path);
}

export function compareTargets(a: TargetLabel, b: TargetLabel): number {
  return comparePackages(a.pkg, b.pkg) || compareText(a.name, b.name);
}
