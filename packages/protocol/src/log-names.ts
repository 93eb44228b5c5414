import type { ActionData, AnalysisData, ConfiguredTargetData, OwnerData } from "./events.ts";

/** Such as `root//app:main (linux#a1b2) (compile main.c)`; the configuration is left out where it is only noise. */
export function describeAction({ key, name }: Pick<ActionData, "key" | "name">, withConfiguration: boolean): string {
  const identifier = name.identifier ? ` ${name.identifier}` : "";
  return `${describeOwner(key.owner, withConfiguration)} (${name.category}${identifier})`;
}

export function describeAnalysis({ target }: AnalysisData): string {
  if ("StandardTarget" in target) return describeLabel(target.StandardTarget.label);
  return describeOwner("DynamicLambda" in target ? target.DynamicLambda.owner : target, false);
}

export function describeOwner(owner: OwnerData, withConfiguration: boolean): string {
  if ("AnonTarget" in owner) return `${describeLabel(owner.AnonTarget.name)} (anon: ${owner.AnonTarget.hash})`;
  if ("BxlKey" in owner) return `${owner.BxlKey.label.bxl_path}:${owner.BxlKey.label.name}`;
  const { label, configuration } = owner.TargetLabel;
  return withConfiguration ? `${describeLabel(label)} (${configuration.full_name})` : describeLabel(label);
}

function describeLabel(label: ConfiguredTargetData["label"]): string {
  return `${label.package}:${label.name}`;
}
