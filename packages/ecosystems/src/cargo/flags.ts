// The compiler's flags for a profile and for `[lints]`, as Cargo passes them.

import type { Lints, Profile } from "./formats.ts";

/** `lto` is the setting for the whole build, and `role` says how the crate takes part in it. */
export function profileFlags(profile: Omit<Profile, "name">, lto: string, role: "final" | "part" | "host"): string[] {
  const { opt_level, debuginfo, debug_assertions, overflow_checks, codegen_units, panic, rpath } = profile;
  const strip = /symbols|debuginfo/.exec(JSON.stringify(profile.strip ?? null))?.[0];
  const settings = [
    opt_level !== "0" && `opt-level=${opt_level}`,
    panic !== "unwind" && `panic=${panic}`,
    ...ltoSettings(role === "host" ? "false" : lto, role),
    codegen_units !== null && `codegen-units=${codegen_units}`,
    debuginfo && debuginfo !== "none" && `debuginfo=${debuginfo}`,
    debug_assertions !== (opt_level === "0") && `debug-assertions=${debug_assertions ? "on" : "off"}`,
    overflow_checks !== debug_assertions && `overflow-checks=${overflow_checks ? "on" : "off"}`,
    rpath && "rpath",
    strip && `strip=${strip}`,
  ];
  return settings.flatMap((setting) => (setting ? `-C${setting}` : []));
}

function ltoSettings(lto: string, role: string): string[] {
  if (lto === "false") return ["embed-bitcode=no"];
  if (lto === "off") return ["lto=off", "embed-bitcode=no"];
  return role === "final" ? [lto === "true" ? "lto" : `lto=${lto}`] : [];
}

/** A later flag wins, so the lowest priority comes first. */
export function lintFlags(lints: Lints): string[] {
  const entries = Object.entries(lints).flatMap(([tool, table]) =>
    // Cargo's own lints are nothing to the compiler.
    Object.entries(tool === "cargo" ? {} : table).map(([name, setting]) => ({
      lint: tool === "rust" ? name : `${tool}::${name}`,
      name,
      ...(typeof setting === "string" ? { level: setting } : setting),
    })),
  );
  entries.sort((a, b) => (a.priority ?? 0) - (b.priority ?? 0) || (a.name < b.name ? 1 : -1));
  return entries.flatMap((entry) => [
    `--${entry.level}=${entry.lint}`,
    ...(entry["check-cfg"] ?? []).map((cfg) => `--check-cfg=${cfg}`),
  ]);
}

export function checkCfgFlags(features: readonly string[]): string[] {
  const values = features.map((feature) => JSON.stringify(feature)).join(", ");
  return ["--check-cfg=cfg(docsrs,test)", `--check-cfg=cfg(feature, values(${values}))`];
}
