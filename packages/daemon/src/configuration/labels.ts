// Labels with a configuration. Interned, so `===` compares and they can be keys of the graph.

import { remember } from "../general/collections.ts";
import { InternTable, type NodeHolder } from "../graph/index.ts";
import { compareTargets, type ProvidersLabel, type TargetLabel } from "../project/labels.ts";
import { type Configuration, compareConfigurations } from "./platforms/configuration.ts";

/** All but the first label of each target: by configuration, then by execution configuration. */
const labelsByConfiguration = new WeakMap<Configuration, WeakMap<object, InternTable<TargetLabel, ConfiguredLabel>>>();
const NO_EXEC_CONFIGURATION = {};
const labelsWithSubTargets = new WeakMap<ConfiguredLabel, Map<ProvidersLabel, ConfiguredProvidersLabel>>();

function newMap<K, V>(): Map<K, V> {
  return new Map();
}

function newWeakMap<V>(): WeakMap<object, V> {
  return new WeakMap();
}

function newTable(): InternTable<TargetLabel, ConfiguredLabel> {
  return new InternTable();
}

/** `root//app:server (root//:linux#0123456789abcdef)` */
export class ConfiguredLabel implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  /** Belongs to `Owner.of`. */
  owner: object | undefined = undefined;
  /** Belongs to `configuredTargetLabelValue`. */
  value: object | undefined = undefined;
  private whole: ConfiguredProvidersLabel | undefined = undefined;

  private constructor(
    readonly target: TargetLabel,
    readonly configuration: Configuration,
    /** Only toolchains have one: they run on the execution platform of the target that uses them. */
    readonly execConfiguration: Configuration | undefined,
  ) {}

  static of(target: TargetLabel, configuration: Configuration, execConfiguration?: Configuration): ConfiguredLabel {
    target.firstConfigured ??= new ConfiguredLabel(target, configuration, execConfiguration);
    const first = target.firstConfigured as ConfiguredLabel;
    if (first.configuration === configuration && first.execConfiguration === execConfiguration) return first;
    const tables = remember(labelsByConfiguration, configuration, newWeakMap);
    const labels = remember(tables, execConfiguration ?? NO_EXEC_CONFIGURATION, newTable);
    let label = labels.get(target);
    if (!label) {
      label = new ConfiguredLabel(target, configuration, execConfiguration);
      labels.set(target, label);
    }
    return label;
  }

  providers(subTargets?: readonly string[]): ConfiguredProvidersLabel {
    if (!subTargets?.length) {
      this.whole ??= new ConfiguredProvidersLabel(this, this.target.providers());
      return this.whole;
    }
    const unconfigured = this.target.providers(subTargets);
    const labels = remember(labelsWithSubTargets, this, newMap);
    return remember(labels, unconfigured, () => new ConfiguredProvidersLabel(this, unconfigured));
  }

  /** What follows the target's name when it is printed. */
  get suffix(): string {
    return this.execConfiguration ? ` (${this.configuration}) (${this.execConfiguration})` : ` (${this.configuration})`;
  }

  toString(): string {
    return `${this.target}${this.suffix}`;
  }
}

/** `root//app:server[debuginfo] (root//:linux#0123456789abcdef)`. Made by `ConfiguredLabel.providers`. */
export class ConfiguredProvidersLabel implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  /** Belongs to `labelValue`. */
  value: object | undefined = undefined;

  constructor(
    readonly target: ConfiguredLabel,
    /** The same label without the configuration; it holds the sub-target names. */
    readonly unconfigured: ProvidersLabel,
  ) {}

  /** `unconfigured` must name the same target as `target`. */
  static of(target: ConfiguredLabel, unconfigured: ProvidersLabel): ConfiguredProvidersLabel {
    return target.providers(unconfigured.subTargets);
  }

  /** As attributes and Starlark show it. Unlike a target's own name, that leaves out a toolchain's execution platform. */
  get shown(): string {
    return `${this.unconfigured} (${this.target.configuration})`;
  }

  toString(): string {
    return `${this.unconfigured}${this.target.suffix}`;
  }
}

export function compareConfigured(a: ConfiguredLabel, b: ConfiguredLabel): number {
  return (
    compareTargets(a.target, b.target) ||
    compareConfigurations(a.configuration, b.configuration) ||
    (a.execConfiguration && b.execConfiguration ? compareConfigurations(a.execConfiguration, b.execConfiguration) : 0)
  );
}
