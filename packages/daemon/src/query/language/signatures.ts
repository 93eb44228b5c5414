// The functions of the query language: what each takes and gives, and which kinds of query have it.

/** `attribute` is a query in an `attrs.query` or a `$(query_targets …)` macro. */
export type QueryDialect = "uquery" | "cquery" | "aquery" | "attribute";

export type QuerySetKind = "targets" | "files";

/** `set` is targets or files. `step` is an expression that gives the next targets from each one of a traversal. */
export type QueryParameterKind = QuerySetKind | "set" | "text" | "regex" | "depth" | "step";

export interface QuerySignature {
  /** By name, in order. Those of the kinds `depth` and `step` may be left out. */
  readonly parameters: Readonly<Record<string, QueryParameterKind>>;
  /** `set` is the kind of the argument of that kind. */
  readonly result: QuerySetKind | "set";
  /** All when absent. */
  readonly dialects?: readonly QueryDialect[];
  /** It reads the target that a `step` is evaluated for. */
  readonly onlyInStep?: boolean;
}

const OF_TARGETS: readonly QueryDialect[] = ["uquery", "cquery", "attribute"];
const OF_BUILD_FILES: readonly QueryDialect[] = ["uquery", "cquery"];

const STEP: QuerySignature = { parameters: {}, result: "targets", onlyInStep: true };
const PATHS: QuerySignature = { parameters: { from: "targets", to: "targets", step: "step" }, result: "targets" };
const BY_ATTRIBUTE: QuerySignature = {
  parameters: { attribute: "text", value: "text", targets: "targets" },
  result: "targets",
};
const ACTIONS: QuerySignature = { parameters: { targets: "targets" }, result: "targets", dialects: ["aquery"] };

export const SIGNATURES = {
  all_actions: ACTIONS,
  all_outputs: ACTIONS,
  allbuildfiles: { parameters: { targets: "targets" }, result: "files", dialects: OF_BUILD_FILES },
  allpaths: PATHS,
  attrfilter: BY_ATTRIBUTE,
  attrregexfilter: { parameters: { attribute: "text", regex: "regex", targets: "targets" }, result: "targets" },
  buildfile: { parameters: { targets: "targets" }, result: "files", dialects: OF_BUILD_FILES },
  classpath: { parameters: { targets: "targets", depth: "depth" }, result: "targets", dialects: ["attribute"] },
  configuration_deps: STEP,
  deps: { parameters: { targets: "targets", depth: "depth", step: "step" }, result: "targets" },
  exec_deps: STEP,
  filter: { parameters: { regex: "regex", set: "set" }, result: "set" },
  first_order_deps: STEP,
  inputs: { parameters: { targets: "targets" }, result: "files", dialects: OF_BUILD_FILES },
  kind: { parameters: { regex: "regex", targets: "targets" }, result: "targets" },
  nattrfilter: BY_ATTRIBUTE,
  owner: { parameters: { files: "files" }, result: "targets", dialects: OF_BUILD_FILES },
  rbuildfiles: { parameters: { universe: "files", files: "files" }, result: "files", dialects: OF_BUILD_FILES },
  rdeps: { parameters: { universe: "targets", targets: "targets", depth: "depth", step: "step" }, result: "targets" },
  somepath: PATHS,
  target_deps: STEP,
  targets_in_buildfile: { parameters: { files: "files" }, result: "targets", dialects: OF_BUILD_FILES },
  testsof: { parameters: { targets: "targets" }, result: "targets", dialects: OF_TARGETS },
  toolchain_deps: STEP,
} as const satisfies Record<string, QuerySignature>;

export type FunctionName = keyof typeof SIGNATURES;

export function isFunctionName(name: string): name is FunctionName {
  return Object.hasOwn(SIGNATURES, name);
}

export function isOptional(kind: QueryParameterKind): boolean {
  return kind === "depth" || kind === "step";
}

/** Such as `deps(targets, [depth], [step])`. */
export function usageOf(name: FunctionName): string {
  const { parameters }: QuerySignature = SIGNATURES[name];
  const names = Object.entries(parameters).map(([each, kind]) => (isOptional(kind) ? `[${each}]` : each));
  return `${name}(${names.join(", ")})`;
}
