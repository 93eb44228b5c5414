// A target that cannot be built in a configuration, and why.

import { UserError } from "@bk/diagnostics";
import type { ProvidersLabel } from "../project/labels.ts";
import type { ConfiguredLabel } from "./labels.ts";

export type IncompatibilityCause =
  | { readonly kind: "constraint"; readonly constraint: ProvidersLabel }
  /** A `select` chose a `select_incompatible` branch. */
  | { readonly kind: "select"; readonly message: string }
  | { readonly kind: "dependency"; readonly dependency: Incompatible };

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

  /** From the origin's dependent up to this target. */
  dependents(): ConfiguredLabel[] {
    const labels: ConfiguredLabel[] = [];
    for (let step: Incompatible = this; step.cause.kind === "dependency"; step = step.cause.dependency) {
      labels.push(step.label);
    }
    return labels.reverse();
  }

  /** `SkipPolicy.explain` gives the same error with its place. */
  toError(): UserError {
    return new UserError(this.reason, {
      context: this.dependents().map((label) => `needed by ${label}`),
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
