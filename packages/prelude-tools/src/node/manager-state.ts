// The files in a node_modules that say what was installed there.

/** A manager's own. They hold times and paths of one machine, so bk's installation lacks them. */
export const MANAGER_STATE = [
  ".modules.yaml",
  ".package-lock.json",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
];

/** From the workspace. It holds `InjectedCopies`, if there are any. */
export const INJECTED_COPIES = "node_modules/.injected.json";

/** The directory of a workspace's package, by that of a copy of it. Both start from the project's root. */
export type InjectedCopies = Record<string, string>;
