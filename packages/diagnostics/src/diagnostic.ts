// The one shape that every error and warning takes on its way to the user.

/** A place in a user's file. Lines and columns start at 1; columns count code points. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column?: number;
  /** How many code points to mark. */
  readonly length?: number;
  /** The text of the line, so that the diagnostic can be shown again without the file. */
  readonly excerpt?: string;
}

/** One call of a Starlark stack: `place` is where the function `name` had got to. */
export interface StackFrame {
  readonly name: string;
  readonly place: Place;
}

/** Plain data: it is stored in logs and sent to the client as JSON. */
export interface Diagnostic {
  /** `error` when absent. */
  readonly severity?: "error" | "warning";
  readonly message: string;
  readonly place?: Place;
  /** Outermost call first. */
  readonly stack?: readonly StackFrame[];
  /** What bk was doing, innermost first, such as "while analysing root//app:server". */
  readonly context?: readonly string[];
  /** Verbatim text, such as a failed command and its output. */
  readonly detail?: string;
  readonly remedy?: string;
}

export type DiagnosticParts = Omit<Diagnostic, "message">;

/** An error that bk can explain. Any other exception is a bug in bk. */
export abstract class DiagnosticError extends Error {
  diagnostic: Diagnostic;

  constructor(message: string, parts: DiagnosticParts = {}) {
    super(message);
    this.diagnostic = { ...parts, message };
  }

  /** A copy with more parts. Errors are shared between the nodes that remember them, so they are never edited. */
  with(parts: Partial<Diagnostic>): this {
    const diagnostic = { ...this.diagnostic, ...parts };
    return Object.assign(Object.create(this), { diagnostic, message: diagnostic.message });
  }

  /** A copy that also says what bk was doing. */
  within(context: string): this {
    return this.with({ context: [...(this.diagnostic.context ?? []), context] });
  }
}

/** A mistake in the user's files or arguments: the same inputs always give it again. */
export class UserError extends DiagnosticError {}

/** A user's error that may not happen next time, such as a failed action. It is never remembered. */
export class TransientUserError extends DiagnosticError {}

/** A failure of the machine, such as a full disk. It is never remembered. */
export class EnvironmentError extends DiagnosticError {}
