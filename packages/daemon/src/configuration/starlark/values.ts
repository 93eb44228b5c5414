// Configured labels and configurations as Starlark values.

import { List, NativeType, type StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import {
  cellRootType,
  cellRootValue,
  declareLabelMembers,
  NamedValue,
  PROJECT_ROOT,
  projectRootType,
  subTargetNames,
  subTargetParam,
  targetLabelType,
  targetLabelValue,
} from "../../loading/globals/labels.ts";
import { type ConfiguredLabel, type ConfiguredProvidersLabel, compareConfigured } from "../labels.ts";
import type { Configuration } from "../platforms/configuration.ts";

export class ConfiguredProvidersLabelValue extends NamedValue {
  constructor(readonly label: ConfiguredProvidersLabel) {
    super();
  }

  get type(): TypeInfo {
    return labelType;
  }

  /** One toolchain prints the same on two execution platforms. */
  override equals(other: StarlarkObject): boolean {
    const sameExec = ({ label }: ConfiguredProvidersLabelValue): boolean =>
      label.target.execConfiguration === this.label.target.execConfiguration;
    return super.equals(other) && sameExec(other as ConfiguredProvidersLabelValue);
  }

  repr(): string {
    return this.label.shown;
  }
}

export class ConfiguredTargetLabelValue extends NamedValue {
  constructor(readonly label: ConfiguredLabel) {
    super();
  }

  get type(): TypeInfo {
    return configuredTargetLabelType;
  }

  override compare(other: StarlarkObject): number | undefined {
    return other instanceof ConfiguredTargetLabelValue ? compareConfigured(this.label, other.label) : undefined;
  }

  repr(): string {
    return this.label.toString();
  }
}

class ConfigurationValue extends NamedValue {
  constructor(readonly configuration: Configuration) {
    super();
  }

  get type(): TypeInfo {
    return configurationType;
  }

  repr(): string {
    return this.configuration.text;
  }
}

/** One for each label, so that it is hashed once and mostly compared by identity. */
export function labelValue(label: ConfiguredProvidersLabel): ConfiguredProvidersLabelValue {
  label.value ??= new ConfiguredProvidersLabelValue(label);
  return label.value as ConfiguredProvidersLabelValue;
}

export function configuredTargetLabelValue(label: ConfiguredLabel): ConfiguredTargetLabelValue {
  label.value ??= new ConfiguredTargetLabelValue(label);
  return label.value as ConfiguredTargetLabelValue;
}

const configurationType: NativeType<ConfigurationValue> = new NativeType<ConfigurationValue>({
  name: "Configuration",
  doc: "The configuration of a target.",
})
  .property({ name: "name", doc: "Its name, without the hash.", type: t.string }, (self) => self.configuration.name)
  .property({ name: "hash", doc: "Its 16 hex digits.", type: t.string }, (self) => self.configuration.hash);

export const labelType: NativeType<ConfiguredProvidersLabelValue> = new NativeType({
  name: "Label",
  doc: "A target or sub-target in a configuration, such as `ctx.label`.",
  matches: (value) => value instanceof ConfiguredProvidersLabelValue,
});

export const configuredTargetLabelType: NativeType<ConfiguredTargetLabelValue> = new NativeType({
  name: "ConfiguredTargetLabel",
  doc: "A target in a configuration.",
});

const RAW_TARGET = { name: "raw_target", doc: "The target without its configuration.", returns: targetLabelType };

declareLabelMembers(labelType, (self) => self.label.target.target);
labelType
  .property(
    { name: "sub_target", doc: "The names in brackets, or `None`.", type: t.noneOr(t.list(t.string)) },
    ({ label: { unconfigured } }) =>
      unconfigured.subTargets.length > 0 ? new List([...unconfigured.subTargets]) : null,
  )
  .property({ name: "cell_root", doc: "The directory of its cell.", type: cellRootType }, (self) =>
    cellRootValue(self.label.target.target.pkg.cell),
  )
  .property({ name: "project_root", doc: "The directory of the project.", type: projectRootType }, () => PROJECT_ROOT)
  .method(RAW_TARGET, (self) => targetLabelValue(self.label.target.target))
  .method(
    { name: "configured_target", doc: "The same label without a sub-target.", returns: configuredTargetLabelType },
    (self) => configuredTargetLabelValue(self.label.target),
  );

declareLabelMembers(configuredTargetLabelType, (self) => self.label.target);
configuredTargetLabelType
  .method(RAW_TARGET, (self) => targetLabelValue(self.label.target))
  .method(
    { name: "config", doc: "Its configuration.", returns: configurationType },
    (self) => new ConfigurationValue(self.label.configuration),
  )
  .method(
    {
      name: "with_sub_target",
      doc: "The label of one of its sub-targets.",
      params: { subtarget_name: subTargetParam },
      returns: labelType,
    },
    (self, { subtarget_name }) => labelValue(self.label.providers(subTargetNames(subtarget_name))),
  );
