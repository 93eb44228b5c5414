// Errors as the build report has them: their long texts go into one table, and equal causes share an index.

import { hash } from "node:crypto";
import { stripVTControlCharacters } from "node:util";
import { DiagnosticError, EnvironmentError, renderDiagnostic } from "@bk/diagnostics";
import type { ReportOption } from "@bk/protocol/commands/build.ts";
import type { ActionSubError } from "../../analysis/action.ts";
import { MissingDependencyError, NotVisibleError } from "../../configuration/targets/blame.ts";
import { IncompatibleDependencyError, IncompatibleTargetError } from "../../configuration/targets/incompatible.ts";
import { ActionFailure } from "../../execution/actions/failure.ts";
import { remember } from "../../general/collections.ts";
import { MissingPackageError, MissingTargetError } from "../../loading/packages/package.ts";
import { BuildTimeout, type TargetResult } from "./results.ts";

const TRUNCATED_LENGTH = 20 * 1024;

/** The worst first. */
const CATEGORIES = ["INFRA", "ENVIRONMENT", "USER"] as const;
type Category = (typeof CATEGORIES)[number];

export function worstCategory(errors: readonly unknown[]): Category | undefined {
  return CATEGORIES.find((category) => errors.some((error) => categoryOf(error) === category));
}

function categoryOf(error: unknown): Category {
  if (error instanceof EnvironmentError) return "ENVIRONMENT";
  return error instanceof DiagnosticError ? "USER" : "INFRA";
}

export function errorText(error: unknown): string {
  const text = error instanceof DiagnosticError ? renderDiagnostic(error.diagnostic) : String(error);
  return stripVTControlCharacters(text);
}

function tagsOf(error: unknown, { status, configured }: TargetResult): string[] {
  if (error instanceof BuildTimeout) return ["BUILD_DEADLINE_EXPIRED"];
  if (error instanceof ActionFailure)
    return [...(error.exit ? ["ACTION_COMMAND_FAILURE"] : []), "ANY_ACTION_EXECUTION"];
  if (error instanceof IncompatibleTargetError) return ["COMPATIBILITY_ERROR", "TARGET_INCOMPATIBLE"];
  // Buck2 counts configuring a target as part of its analysis.
  const tags = status === "failed in analysis" || (status === "failed to load" && configured) ? ["ANALYSIS"] : [];
  if (error instanceof IncompatibleDependencyError) tags.push("COMPATIBILITY_ERROR", "DEP_ONLY_INCOMPATIBLE");
  if (error instanceof NotVisibleError) tags.push("VISIBILITY");
  if (error instanceof MissingTargetError || error instanceof MissingDependencyError) tags.push("MISSING_TARGET");
  if (error instanceof MissingPackageError) tags.push("MISSING_BUILD_FILE");
  return tags;
}

export class ErrorTable {
  readonly strings: Record<string, string> = {};
  private readonly causes = new Map<string, number>();

  constructor(private readonly options: readonly ReportOption[]) {}

  text(error: unknown): string {
    return this.shorten(errorText(error));
  }

  entry(error: unknown, result: TargetResult): object {
    // What bk was doing differs between the targets that one mistake breaks.
    const cause =
      error instanceof DiagnosticError ? JSON.stringify({ ...error.diagnostic, context: [] }) : String(error);
    return {
      message_content: this.intern(errorText(error)),
      action_error: error instanceof ActionFailure ? this.actionError(error) : null,
      cause_index: remember(this.causes, cause, () => this.causes.size),
      error_tags: tagsOf(error, result),
      error_category: categoryOf(error),
    };
  }

  private actionError(failure: ActionFailure): object {
    const { action, exit } = failure;
    return {
      name: { category: action.category, identifier: action.identifier ?? "" },
      key: { owner: String(action.key.owner) },
      digest: failure.digest ?? "",
      error_content: this.intern(failure.reason),
      stderr_content: this.intern(exit?.stderr ?? ""),
      stdout_content: this.intern(exit?.stdout ?? ""),
      error_diagnostics: this.options.includes("exclude-action-error-diagnostics") ? null : this.diagnostics(failure),
    };
  }

  private diagnostics({ subErrors, handlerError }: ActionFailure): object | null {
    if (handlerError !== undefined) return { handler_invocation_error: this.intern(handlerError) };
    return subErrors ? { sub_errors: subErrors.map((each) => this.subError(each)) } : null;
  }

  private subError(error: ActionSubError): object {
    return {
      category: error.category,
      message_content: error.message === undefined ? null : this.intern(error.message),
      file: error.file ?? null,
      lnum: error.lnum ?? null,
      end_lnum: error.end_lnum ?? null,
      col: error.col ?? null,
      end_col: error.end_col ?? null,
      error_type: error.error_type ?? null,
      error_number: error.error_number ?? null,
      subcategory: error.subcategory ?? null,
      remediation: error.remediation ?? null,
    };
  }

  private intern(full: string): string {
    const text = this.shorten(stripVTControlCharacters(full));
    const key = BigInt(`0x${hash("sha256", text).slice(0, 16)}`).toString();
    this.strings[key] = text;
    return key;
  }

  /** A tool's first and last words say the most. */
  private shorten(text: string): string {
    if (text.length <= TRUNCATED_LENGTH || !this.options.includes("truncate-error-content")) return text;
    const kept = TRUNCATED_LENGTH / 2;
    const shortened = `${text.slice(0, kept)}\n… ${text.length - 2 * kept} characters left out …\n${text.slice(-kept)}`;
    // The trip through UTF-8 mends a surrogate pair that was cut in two.
    return Buffer.from(shortened).toString();
  }
}
