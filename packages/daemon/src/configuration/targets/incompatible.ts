// A target that cannot be built in a configuration, and why.

import { UserError } from "@bk/diagnostics";
import type { ProvidersLabel } from "../../project/labels.ts";
import type { ConfiguredLabel } from "../labels.ts";

export type IncompatibilityCause =
  | { readonly kind: "constraint"; readonly constraint: ProvidersLabel }
  /** A `select` chose a `select_incompatible` branch. */
  | { readonly kind: "select"; readonly message: string }
  | { readonly kind: "dependency"; readonly dependency: Incompatible };

/** Each target of a chain may have an error of its own, so whole chains would take quadratic time and space. */
const MAX_LISTED_DEPENDENTS = 20;

export class IncompatibleTargetError extends UserError {}

export class IncompatibleDependencyError extends UserError {}

export class Incompatible {
  readonly compatible = false;
  /** The target at the end of the chain of dependencies, which is incompatible by its own attributes. */
  readonly origin: Incompatible;

  constructor(
    readonly label: ConfiguredLabel,
    readonly cause: IncompatibilityCause,
  ) {
    this.origin = cause.kind === "dependency" ? cause.dependency.origin : this;
  }

  /** Whether the target's own attributes allow the configuration. */
  get onlyByDependency(): boolean {
    return this.origin !== this;
  }

  /** One line. */
  get reason(): string {
    const { label, cause } = this;
    if (cause.kind === "dependency") return `${label} depends on an incompatible target: ${this.origin.reason}`;
    const why = cause.kind === "select" ? cause.message : `${cause.constraint} is not satisfied`;
    return `${label.target} is incompatible with ${label.configuration}: ${why}`;
  }

  /** The way up from the origin to this target. */
  private describeChain(): string[] {
    const lines: string[] = [];
    for (let step: Incompatible = this; step.cause.kind === "dependency"; step = step.cause.dependency) {
      if (lines.length === MAX_LISTED_DEPENDENTS) return ["needed by more targets", ...lines.reverse()];
      lines.push(`needed by ${step.label}`);
    }
    return lines.reverse();
  }

  /** `SkipPolicy.explain` gives the same error with its place. */
  toError(): UserError {
    const Kind = this.onlyByDependency ? IncompatibleDependencyError : IncompatibleTargetError;
    return new Kind(this.reason, {
      context: this.describeChain(),
      remedy: this.onlyByDependency
        ? `give ${this.label.target} the same compatibility attributes, or put the dependency in a \`select\``
        : "choose another platform with --target-platforms, or other modifiers with -m",
    });
  }

  /** An unchanged dependency keeps its object, so chains are never walked. */
  equals({ label, cause: other }: Incompatible): boolean {
    const { cause } = this;
    if (label !== this.label) return false;
    if (cause.kind === "constraint") return other.kind === cause.kind && cause.constraint === other.constraint;
    if (cause.kind === "select") return other.kind === cause.kind && cause.message === other.message;
    return other.kind === cause.kind && cause.dependency === other.dependency;
  }
}
