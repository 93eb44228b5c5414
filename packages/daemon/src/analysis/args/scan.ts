// Finds the artifacts in a command line or in the content of a JSON file.

import { Dict, FieldsObject, fail, isObject, Sequence, type StarlarkObject, typeName, type Value } from "@bk/starlark";
import type { ActionInput, Artifact } from "../artifact.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { Argument, isArgument, runInfo } from "./argument.ts";
import { ArgumentWalk, checkNesting } from "./walk.ts";

/** An input whose artifacts may be known only after analysis: a promise artifact, or a projection of a set. */
export interface IndirectInput {
  readonly kind: "indirect";
  /** Whether any of its paths holds a content hash. */
  readonly contentBased: boolean;
  /** Whether any of its paths names a target configuration. */
  readonly configurationBased: boolean;
  /** `undefined` when it holds no artifact. */
  resolve(): ActionInput | undefined;
}

export type ScannedInput = Artifact | IndirectInput;

export interface Tagging {
  readonly tag: StarlarkObject;
  readonly inputsOnly: boolean;
}

/** A value that holds artifacts and belongs in JSON, but not on a command line. */
export interface JsonCarrier {
  scanJson(scan: Scan): void;
}

/** A smaller argument is quicker to scan again than to remember. */
const MIN_REMEMBERED_PARTS = 16;
const NO_TAGS: readonly Tagging[] = [];

export interface ScanOptions {
  /**
   * `paths` are just the content-based inputs that are printed: all that a `write` waits for. With `nothing`, the scan
   * checks what a `write` is given, and requires no artifact to be bound yet.
   */
  readonly finds: "inputs" | "paths" | "nothing";
  /** Takes the inputs in place of the set `inputs`. */
  readonly onInput: ((input: ScannedInput) => void) | undefined;
}

const ALL_INPUTS: ScanOptions = { finds: "inputs", onInput: undefined };
export const PRINTED_PATHS: ScanOptions = { finds: "paths", onInput: undefined };
export const NO_INPUTS: ScanOptions = { finds: "nothing", onInput: undefined };
/** Makes all checks of the inputs, but keeps none. */
export const OUTPUTS_ONLY: ScanOptions = { finds: "inputs", onInput: () => {} };

export class Scan extends ArgumentWalk<Value> {
  readonly outputs: ArtifactRef[] = [];
  /** The tags around what is being scanned. */
  tags = NO_TAGS;
  /** How many `cmd_args` with `ignore_artifacts` are around it. */
  ignoring = 0;
  sawArgAttribute = false;
  macroFileCount = 0;
  private found: Set<ScannedInput> | undefined = undefined;
  private finished: Set<Argument> | undefined = undefined;

  /** Options take the place of subclasses, since each class more makes V8's code for all scans slower. */
  constructor(private readonly options: ScanOptions = ALL_INPUTS) {
    super();
  }

  get inputs(): Set<ScannedInput> {
    this.found ??= new Set();
    return this.found;
  }

  /** Whether what is `hidden` or associated counts. */
  get seesHidden(): boolean {
    return this.options.finds === "inputs" && this.ignoring === 0;
  }

  /** Whether to report an input. Ask before requiring it to be bound: a path alone is known earlier. */
  wants(contentBased: boolean, input: object): boolean {
    const { finds } = this.options;
    if (this.ignoring === 0) return finds === "inputs" || (finds === "paths" && contentBased);
    if (!contentBased) return false;
    return fail(`\`ignore_artifacts\` cannot apply to ${input}: its path is content-based, so it must be built`);
  }

  input(input: ScannedInput): void {
    const { onInput } = this.options;
    if (onInput) onInput(input);
    else this.inputs.add(input);
  }

  indirect(input: IndirectInput): void {
    if (this.wants(input.contentBased, input)) this.input(input);
  }

  output(artifact: ArtifactRef): void {
    this.outputs.push(artifact);
  }

  add(value: Value): this {
    if (typeof value === "string") return this;
    if (value instanceof Argument) value.scan(this);
    else if (runInfo.matches(value)) this.add(value.field("args"));
    else if (value instanceof Sequence) this.addAll(value.items);
    return this;
  }

  /** Whether `shared` needs no second visit. Without this, command lines that share parts take exponential time. */
  hasFinished(shared: Argument): boolean {
    return this.finished !== undefined && this.isPlain && this.finished.has(shared);
  }

  /** For `finish`. */
  mark(): number {
    return this.parts;
  }

  finish(shared: Argument, mark: number): void {
    if (this.parts - mark < MIN_REMEMBERED_PARTS || !this.isPlain || this.depth === 0) return;
    this.finished ??= new Set();
    this.finished.add(shared);
  }

  private get isPlain(): boolean {
    return this.seesHidden && this.tags.length === 0;
  }

  /** Anything that `write_json` takes. Fails for what it does not. */
  addJson(value: Value): this {
    if (!isObject(value)) return this;
    checkNesting(++this.depth);
    if ("scanJson" in value) (value as JsonCarrier).scanJson(this);
    else if (isArgument(value)) this.add(value);
    else this.addAllJson(jsonChildren(value));
    this.depth--;
    return this;
  }

  private addAllJson(values: readonly Value[]): void {
    this.count(values.length);
    for (const value of values) this.addJson(value);
  }

  /** Call it once analysis has finished. */
  actionInputs(): ActionInput[] {
    return resolveInputs(this.inputs);
  }
}

function jsonChildren(value: StarlarkObject): readonly Value[] {
  if (value instanceof Sequence) return value.items;
  if (value instanceof Dict) return [...value.keys(), ...value.values()];
  if (value instanceof FieldsObject) return value.values;
  if (value.toJson) return [value.toJson()];
  if (typeName(value) === "float") return [];
  return fail(`a value of type \`${typeName(value)}\` cannot be written as JSON`);
}

export function resolveInputs(inputs: Iterable<ScannedInput>): ActionInput[] {
  const resolved = new Set<ActionInput>();
  for (const input of inputs) {
    const known = input.kind === "indirect" ? input.resolve() : input;
    if (known) resolved.add(known);
  }
  return [...resolved];
}
