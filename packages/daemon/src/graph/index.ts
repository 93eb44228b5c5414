// The memoized computation graph. It knows nothing of builds.

export type { Context, Outcome } from "./context.ts";
export { CancelledError, CycleError } from "./context.ts";
export { Family, Input, type NodeHolder } from "./family.ts";
export { Graph } from "./graph.ts";
export { InternTable } from "./interning.ts";
export type { Node } from "./node.ts";
export { foldBelow, type TracedReads } from "./trace.ts";
