// Owners of actions, as the event log names them.

import type { AnalysisData, OwnerData } from "@bk/protocol";
import type { Owner } from "./owner.ts";

export function ownerData({ label: { target, configuration }, anonHash, script }: Owner): OwnerData {
  const label = { package: target.pkg.toString(), name: target.name };
  if (anonHash !== undefined) return { AnonTarget: { name: label, hash: anonHash } };
  if (script) return { BxlKey: { label: { bxl_path: label.package, name: label.name } } };
  return { TargetLabel: { label, configuration: { full_name: configuration.text } } };
}

export function analysisData(owner: Owner, rule: string): AnalysisData {
  const data = ownerData(owner);
  if (owner.dynamic) return { target: { DynamicLambda: { owner: data } }, rule };
  return { target: "TargetLabel" in data ? { StandardTarget: data.TargetLabel } : data, rule };
}
