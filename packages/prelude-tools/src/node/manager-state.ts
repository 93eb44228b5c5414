// The files in a node_modules by which a manager knows what it installed there.

/** They hold times and paths of one machine, so bk's installation lacks them. */
export const MANAGER_STATE = [
  ".modules.yaml",
  ".package-lock.json",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
];
