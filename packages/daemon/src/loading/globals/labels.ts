// Unconfigured labels and places in cells, as Starlark values.

import {
  fail,
  hash,
  hashString,
  List,
  type Member,
  NativeType,
  type Param,
  p,
  type Sequence,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import {
  comparePackages,
  compareTargets,
  type PackageLabel,
  type ProvidersLabel,
  type TargetLabel,
} from "../../project/labels.ts";
import { type CellPath, formatCellPath, resolvePath } from "../../project/paths.ts";
import { isSubTargetName } from "../../project/pattern-syntax.ts";

/** A value that its text identifies, and that is that text in JSON. */
export abstract class NamedValue extends StarlarkObject {
  constructor() {
    super();
    // V8 defines a class field in its slow runtime once the class has many subclasses.
    this.hashCode = 0;
  }

  abstract override repr(): string;

  override equals(other: StarlarkObject): boolean {
    return other.type === this.type && hash(other) === hash(this) && other.repr?.() === this.repr();
  }

  override hash(): number {
    return hashString(this.repr());
  }

  override toJson(): Value {
    return this.repr();
  }
}

export class TargetLabelValue extends NamedValue {
  constructor(readonly label: TargetLabel) {
    super();
  }

  get type(): TypeInfo {
    return targetLabelType;
  }

  override compare(other: StarlarkObject): number | undefined {
    return other instanceof TargetLabelValue ? compareTargets(this.label, other.label) : undefined;
  }

  repr(): string {
    return this.label.toString();
  }
}

export class ProvidersLabelValue extends NamedValue {
  constructor(readonly label: ProvidersLabel) {
    super();
  }

  get type(): TypeInfo {
    return providersLabelType;
  }

  repr(): string {
    return this.label.toString();
  }
}

export class CellPathValue extends NamedValue {
  constructor(readonly path: CellPath) {
    super();
  }

  get type(): TypeInfo {
    return cellPathType;
  }

  repr(): string {
    return formatCellPath(this.path);
  }
}

class PackagePathValue extends NamedValue {
  constructor(readonly pkg: PackageLabel) {
    super();
  }

  get type(): TypeInfo {
    return packagePathType;
  }

  override compare(other: StarlarkObject): number | undefined {
    return other instanceof PackagePathValue ? comparePackages(this.pkg, other.pkg) : undefined;
  }

  repr(): string {
    return this.pkg.toString();
  }
}

export class CellRootValue extends NamedValue {
  constructor(readonly cell: string) {
    super();
  }

  get type(): TypeInfo {
    return cellRootType;
  }

  repr(): string {
    return `${this.cell}//`;
  }
}

export class ProjectRootValue extends NamedValue {
  get type(): TypeInfo {
    return projectRootType;
  }

  repr(): string {
    return "<project root>";
  }
}

/** One for each label, so that it is hashed once and mostly compared by identity. */
export function targetLabelValue(label: TargetLabel): TargetLabelValue {
  label.value ??= new TargetLabelValue(label);
  return label.value as TargetLabelValue;
}

export const providersLabelValue = (label: ProvidersLabel): ProvidersLabelValue => new ProvidersLabelValue(label);
const cellPathValue = (path: CellPath): CellPathValue => new CellPathValue(path);
export const packagePathValue = (pkg: PackageLabel): PackagePathValue => new PackagePathValue(pkg);
export const cellRootValue = (cell: string): CellRootValue => new CellRootValue(cell);
export const PROJECT_ROOT: ProjectRootValue = new ProjectRootValue();

export const targetLabelType: NativeType<TargetLabelValue> = new NativeType({
  name: "TargetLabel",
  doc: "The name of a target, without a configuration: `root//app:server`.",
  matches: (value) => value instanceof TargetLabelValue,
});

export const providersLabelType: NativeType<ProvidersLabelValue> = new NativeType({
  name: "ProvidersLabel",
  doc: "The name of a target or sub-target, without a configuration: `root//app:server[debug]`.",
});

const cellPathType: NativeType<CellPathValue> = new NativeType({
  name: "CellPath",
  doc: "A file or directory of a cell. In a command line it is the path from the project's root.",
});

export const packagePathType: NativeType<PackagePathValue> = new NativeType({
  name: "PackagePath",
  doc: "A package: `root//app`.",
});

export const cellRootType: NativeType<CellRootValue> = new NativeType({
  name: "CellRoot",
  doc: "The root directory of a cell, for use in a command line.",
});

export const projectRootType: NativeType<ProjectRootValue> = new NativeType({
  name: "ProjectRoot",
  doc: "The root directory of the project, for use in a command line.",
});

/** The properties that every kind of label has. */
export function declareLabelMembers<T extends Value>(type: NativeType<T>, target: (self: T) => TargetLabel): void {
  type
    .property({ name: "name", doc: "The part after the colon.", type: t.string }, (self) => target(self).name)
    .property({ name: "cell", doc: "The cell's name.", type: t.string }, (self) => target(self).pkg.cell)
    .property(
      { name: "package", doc: "The package's path in its cell.", type: t.string },
      (self) => target(self).pkg.path,
    )
    .property({ name: "path", doc: "The package's directory.", type: cellPathType }, (self) =>
      cellPathValue(target(self).pkg),
    )
    .property({ name: "package_path", doc: "The package.", type: packagePathType }, (self) =>
      packagePathValue(target(self).pkg),
    );
}

/** The parameter of `with_sub_target`. */
export const subTargetParam: Param<string | Sequence<string>> = p
  .either(t.union(t.string, t.sequence(t.string)))
  .default(List.empty);

export function subTargetNames(given: string | Sequence<string>): readonly string[] {
  const names = typeof given === "string" ? [given] : given.items;
  const invalid = names.find((name) => !isSubTargetName(name));
  return invalid === undefined ? names : fail(`\`${invalid}\` cannot be the name of a sub-target`);
}

declareLabelMembers(targetLabelType, ({ label }) => label);
targetLabelType.method(
  {
    name: "with_sub_target",
    doc: "The label of a sub-target. A list names nested ones.",
    params: { subtarget_name: subTargetParam },
    returns: providersLabelType,
  },
  ({ label }, { subtarget_name }) => providersLabelValue(label.providers(subTargetNames(subtarget_name))),
);

declareLabelMembers(providersLabelType, ({ label }) => label.target);
providersLabelType
  .property(
    { name: "sub_target", doc: "The names in brackets, if there are any.", type: t.noneOr(t.list(t.string)) },
    ({ label }) => (label.subTargets.length === 0 ? null : new List([...label.subTargets])),
  )
  .method({ name: "raw_target", doc: "The label without sub-targets.", returns: targetLabelType }, ({ label }) =>
    targetLabelValue(label.target),
  );

cellPathType.method(
  { name: "add", doc: "A path relative to this one.", params: { arg: p.either(t.string) }, returns: cellPathType },
  ({ path }, { arg }) => {
    const joined = arg.startsWith("/") ? undefined : resolvePath(path.path, arg);
    if (joined === undefined) fail(`\`${arg}\` leads from \`${formatCellPath(path)}\` out of the cell`);
    return cellPathValue({ cell: path.cell, path: joined });
  },
);

packagePathType.property({ name: "cell", doc: "The cell's name.", type: t.string }, ({ pkg }) => pkg.cell);

export const labelGlobals: readonly Member[] = [
  targetLabelType,
  providersLabelType,
  cellPathType,
  packagePathType,
  cellRootType,
  projectRootType,
];
