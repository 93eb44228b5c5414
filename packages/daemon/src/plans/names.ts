// The interned objects that plans hold, each with the parts that name it in any daemon and any checkout.

import { AnonOwner } from "../analysis/anon/key.ts";
import { BuildArtifact, ProjectedArtifact, SourceArtifact } from "../analysis/artifact.ts";
import { ActionKey, Owner, ProjectionKey } from "../analysis/owner.ts";
import { MachineFile, type SourceTable } from "../analysis/rules/sources.ts";
import { ConfiguredLabel, ConfiguredProvidersLabel } from "../configuration/labels.ts";
import { Configuration, type Constraint } from "../configuration/platforms/configuration.ts";
import { ModuleId } from "../loading/modules/module-id.ts";
import type { Cells } from "../project/cells.ts";
import { PackageLabel, ProvidersLabel, TargetLabel } from "../project/labels.ts";

/** Where a name leads in this daemon. */
export interface NameTables {
  readonly cells: Cells;
  readonly sources: SourceTable;
}

export interface Naming {
  readonly prototype: object;
  partsOf(object: object): readonly unknown[];
  find(parts: readonly unknown[], tables: NameTables): object;
}

function naming<T extends object, const Parts extends readonly unknown[]>(
  { prototype }: { readonly prototype: T },
  partsOf: (object: T) => Parts,
  find: (parts: Parts, tables: NameTables) => T,
): Naming {
  return { prototype, partsOf, find } as Naming;
}

const BUILT_IN = [Configuration.unspecified, Configuration.unspecifiedExec, Configuration.unbound];

export const NAMINGS: readonly Naming[] = [
  naming(
    PackageLabel,
    ({ cell, path }) => [cell, path],
    ([cell, path]) => PackageLabel.of(cell, path),
  ),
  naming(
    TargetLabel,
    ({ pkg, name }) => [pkg, name],
    ([pkg, name]) => pkg.target(name),
  ),
  naming(
    ProvidersLabel,
    ({ target, subTargets }) => [target, subTargets],
    ([target, subTargets]) => target.providers(subTargets),
  ),
  naming(
    Configuration,
    ({ name, constraints, isExec }) => [
      name,
      Array.from(constraints.values(), ({ setting, value, defaultValue }) => [setting, value, defaultValue] as const),
      isExec,
    ],
    ([name, constraints, isExec]) =>
      BUILT_IN.find((each) => each.name === name) ??
      Configuration.of(
        name,
        constraints.map(([setting, value, defaultValue]): Constraint => ({ setting, value, defaultValue })),
        isExec,
      ),
  ),
  naming(
    ConfiguredLabel,
    ({ target, configuration, execConfiguration }) => [target.pkg, target.name, configuration, execConfiguration],
    ([pkg, name, configuration, exec]) => ConfiguredLabel.of(pkg.target(name), configuration, exec),
  ),
  naming(
    ConfiguredProvidersLabel,
    ({ target, unconfigured }) => [target, ...unconfigured.subTargets],
    ([target, ...subTargets]) => target.providers(subTargets),
  ),
  naming(
    ModuleId,
    ({ cell, path, buildCell }) => [cell, path, buildCell],
    ([cell, path, buildCell]) => ModuleId.of({ cell, path }, buildCell),
  ),
  naming(
    Owner,
    ({ label, dynamic, script }) => [label, dynamic, script !== undefined],
    ([label, dynamic, isScript]) => (isScript ? failScript() : (dynamic?.dynamicOwner ?? Owner.of(label))),
  ),
  naming(
    AnonOwner,
    ({ label, anonHash, request, script }) => [label, anonHash, request, script !== undefined],
    ([label, anonHash, request, isScript]) => (isScript ? failScript() : AnonOwner.intern(label, anonHash, request)),
  ),
  naming(
    ActionKey,
    ({ owner, index }) => [owner, `${index}`],
    ([owner, index]) => owner.actionKey(Number(index)),
  ),
  naming(
    ProjectionKey,
    ({ owner, set, projection }) => [owner, `${set}`, `${projection}`],
    ([owner, set, projection]) => owner.projectionKey(Number(set), Number(projection)),
  ),
  naming(
    BuildArtifact,
    ({ action, owner, path, contentBased, isDirectory }) => [action, owner, path, contentBased, isDirectory],
    ([action, owner, path, contentBased, isDirectory]) => action.output(owner, path, contentBased, isDirectory),
  ),
  naming(
    SourceArtifact,
    ({ pkg, shortPath }) => [pkg, shortPath],
    ([pkg, shortPath], { cells, sources }) => sources.artifact(cells, pkg, shortPath),
  ),
  naming(
    MachineFile,
    ({ path }) => [path],
    ([path]) => MachineFile.at(path),
  ),
  naming(
    ProjectedArtifact,
    ({ base, subpath }) => [base, subpath],
    ([base, subpath]) => base.project(subpath) as ProjectedArtifact,
  ),
];

function failScript(): never {
  throw new Error("what a script declares has no name in another daemon");
}

const byPrototype = new Map(NAMINGS.map(({ prototype }, index) => [prototype, index]));

/** Its position in `NAMINGS`. Nothing for an object that is not interned. */
export function namingOf(object: object): number | undefined {
  return byPrototype.get(Object.getPrototypeOf(object));
}
