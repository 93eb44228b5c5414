// The providers that define constraints and platforms, and their conversions to and from bk's own types.

import { UserError } from "@bk/diagnostics";
import { Dict, fail, p, t } from "@bk/starlark";
import {
  providersLabelType,
  providersLabelValue,
  TargetLabelValue,
  targetLabelType,
  targetLabelValue,
} from "../../loading/globals/labels.ts";
import { builtinProvider, type InstanceOf } from "../../loading/providers/index.ts";
import { type Condition, Configuration, type ConfigValue, type Constraint } from "../platforms/configuration.ts";

export const constraintSettingInfo = builtinProvider({
  name: "ConstraintSettingInfo",
  doc: "One dimension of a configuration, such as the operating system.",
  fields: {
    label: p.named(targetLabelType).doc("Identifies the setting."),
    default: p.named(t.noneOr(providersLabelType)).default(null).doc("Its value where a configuration has none."),
  },
});

export const constraintValueInfo = builtinProvider({
  name: "ConstraintValueInfo",
  doc: "One value of a setting, such as Linux.",
  fields: {
    setting: p.named(constraintSettingInfo),
    label: p.named(providersLabelType).doc("Identifies the value."),
  },
});

constraintValueInfo.callable(
  { params: { setting: p.named(constraintSettingInfo), label: p.named(t.union(targetLabelType, providersLabelType)) } },
  ({ setting, label }) =>
    constraintValueInfo.create({
      setting,
      label: label instanceof TargetLabelValue ? providersLabelValue(label.label.providers()) : label,
    }),
);

export const configurationInfo = builtinProvider({
  name: "ConfigurationInfo",
  doc: "A set of constraint values and buckconfig values. A target that has it can be a key of `select`.",
  fields: {
    constraints: p.named(t.dict(targetLabelType, constraintValueInfo)).doc("By the label of their setting."),
    values: p.named(t.dict(t.string, t.string)).doc("By `section.key`. A platform has none."),
  },
});

export const platformInfo = builtinProvider({
  name: "PlatformInfo",
  doc: "A configuration that targets can be built in.",
  fields: {
    label: p.named(t.string).doc("The configuration's name."),
    configuration: p.named(configurationInfo),
  },
});

type SettingInfo = InstanceOf<typeof constraintSettingInfo>;
type ValueInfo = InstanceOf<typeof constraintValueInfo>;
type ConfigurationInfo = InstanceOf<typeof configurationInfo>;
type PlatformInfo = InstanceOf<typeof platformInfo>;

const MAYBE_VALUE = t.noneOr(constraintValueInfo);

configurationInfo
  .callable({ params: configurationInfo.fields }, ({ constraints, values }) => {
    for (const [{ label }, value] of constraints.entries()) {
      const { setting } = toConstraint(value);
      if (setting !== label) fail(`the constraint under the key \`${label}\` is a value of \`${setting}\``);
    }
    for (const [name, value] of values.entries()) toConfigValue(name, value);
    // `insert` and `pop` must not change the caller's dict.
    return configurationInfo.create({ constraints: constraints.copy(), values });
  })
  .method(
    {
      name: "get",
      doc: "The value of a setting, or else its default, or else `None`.",
      params: { key: p.positional(constraintSettingInfo) },
      returns: MAYBE_VALUE,
    },
    (self, { key }) => self.field("constraints").get(key.field("label")) ?? defaultOf(key),
  )
  .method(
    {
      name: "insert",
      doc: "Sets a value, and returns what `get` gave before.",
      params: { value: p.positional(constraintValueInfo) },
      returns: MAYBE_VALUE,
    },
    (self, { value }) => {
      const setting = value.field("setting");
      const previous = self.field("constraints").get(setting.field("label"));
      self.field("constraints").set(setting.field("label"), value);
      return previous ?? defaultOf(setting);
    },
  )
  .method(
    {
      name: "pop",
      doc: "Removes the value of a setting, and returns what `get` gave before.",
      params: { key: p.positional(constraintSettingInfo) },
      returns: MAYBE_VALUE,
    },
    (self, { key }) => self.field("constraints").delete(key.field("label")) ?? defaultOf(key),
  )
  .method({ name: "copy", doc: "A copy that can be changed.", returns: configurationInfo }, (self) =>
    configurationInfo.create({ constraints: self.field("constraints").copy(), values: self.field("values").copy() }),
  );

function defaultOf(setting: SettingInfo): ValueInfo | null {
  const label = setting.field("default");
  return label && constraintValueInfo.create({ setting, label });
}

export function toConstraint(info: ValueInfo): Constraint {
  const setting = info.field("setting");
  return {
    setting: setting.field("label").label,
    value: info.field("label").label,
    defaultValue: setting.field("default")?.label,
  };
}

function toConfigValue(name: string, value: string): ConfigValue {
  const dot = name.indexOf(".");
  const [section, key] = [name.slice(0, dot).trim(), name.slice(dot + 1).trim()];
  if (dot < 0 || !section || !key) throw new UserError(`\`${name}\` is not a buckconfig name: write \`section.key\``);
  return { section, key, value };
}

/** The dicts are checked again, since Starlark may have changed them after the constructor saw them. */
export function toCondition(info: ConfigurationInfo): Condition {
  const constraints = info.field("constraints").values();
  const values = t.dict(t.string, t.string).check(info.field("values"), "`values`").entries();
  return {
    constraints: constraints.map((value) => toConstraint(constraintValueInfo.check(value, "a constraint"))),
    values: values.map(([name, value]) => toConfigValue(name, value)),
  };
}

export function constraintsOfPlatform(name: string, info: ConfigurationInfo): readonly Constraint[] {
  const { constraints, values } = toCondition(info);
  if (values.length === 0) return constraints;
  throw new UserError(`the platform \`${name}\` has buckconfig \`values\`, but a platform can only have constraints`);
}

export function toConfiguration(info: PlatformInfo, isExec: boolean): Configuration {
  const name = info.field("label");
  return Configuration.of(name, constraintsOfPlatform(name, info.field("configuration")), isExec);
}

/** A new one each time, which the function that receives it may change. */
export function toPlatformInfo({ name, constraints, isBound }: Configuration): PlatformInfo {
  if (!isBound) {
    throw new UserError(`a transition needs a platform to start from, but the configuration is ${name}`, {
      remedy: "name one with --target-platforms, `default_target_platform` or `[parser] target_platform_detector_spec`",
    });
  }
  const entries = Array.from(constraints.values(), ({ setting, value, defaultValue }) => {
    const label = targetLabelValue(setting);
    const info = constraintSettingInfo.create({
      label,
      default: defaultValue ? providersLabelValue(defaultValue) : null,
    });
    return [label, constraintValueInfo.create({ setting: info, label: providersLabelValue(value) })] as const;
  });
  const configuration = configurationInfo.create({ constraints: Dict.from(entries), values: new Dict() });
  return platformInfo.create({ label: name, configuration });
}

// The providers that sort targets into categories of their own, for when they are incompatible only by a dependency.

export const depOnlyIncompatibleRollout = builtinProvider({
  name: "DepOnlyIncompatibleRollout",
  doc: "The targets of one category of a `DepOnlyIncompatibleInfo`.",
  fields: {
    target_patterns: p.named(t.list(t.string)).doc("Patterns, as seen from the root cell."),
    exclusions: p.named(t.list(t.string)).doc("Exceptions to those."),
  },
});

export const depOnlyIncompatibleInfo = builtinProvider(
  {
    name: "DepOnlyIncompatibleInfo",
    doc: "Soft errors for targets that are incompatible only through a dependency. `[buck2] dep_only_incompatible_info` names the target that has it.",
    fields: {
      custom_soft_errors: p
        .named(t.dict(t.string, depOnlyIncompatibleRollout))
        .doc("By category, which `BUCK2_HARD_ERROR=only=…` can name."),
    },
  },
  ({ custom_soft_errors }) => {
    const wrong = custom_soft_errors.keys().find((category) => !/^[a-z]+(_[a-z]+)*$/.test(category));
    if (wrong !== undefined) fail(`the category \`${wrong}\` must have only lower-case words joined by \`_\``);
  },
);
