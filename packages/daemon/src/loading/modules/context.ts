// What builtins can ask of the file that is being evaluated.

import { UserError } from "@bk/diagnostics";
import { fail, type Globals, type Thread, type Value } from "@bk/starlark";
import type { Ctx } from "../../events/invocation.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import { type LabelScope, type Pattern, parsePattern, parseProvidersLabel } from "../../project/patterns.ts";
import { Coercer } from "../attrs/coerce.ts";
import type { AttrType } from "../attrs/types.ts";
import type { AttrValue } from "../attrs/values.ts";
import type { ModuleId } from "./module-id.ts";
import { BuildThread } from "./thread.ts";

export interface FileSetup {
  readonly ctx: Ctx;
  /** Its `pkg` is the file's directory. */
  readonly scope: LabelScope;
  /** The cell whose config the file reads. */
  readonly buildCell: string;
  queryLiterals(query: string): readonly string[];
}

/** A .bzl, build or `PACKAGE` file. */
export abstract class FileContext {
  constructor(protected readonly setup: FileSetup) {}

  static of(thread: Thread, caller: string): FileContext {
    return thread.contextAs(FileContext, `\`${caller}\` can be called only while a file is being loaded`);
  }

  get buildCell(): string {
    return this.setup.buildCell;
  }

  /** An absolute label. */
  parseLabel(text: string): ProvidersLabel {
    return parseProvidersLabel(text, { ...this.setup.scope, pkg: undefined });
  }

  /** An absolute pattern. */
  parsePattern(text: string): Pattern {
    return parsePattern(text, { ...this.setup.scope, pkg: undefined });
  }

  /** A default serves every package, so nothing in it can be relative. */
  coerceDefault(type: AttrType, value: Value, thread: Thread): AttrValue {
    const coercer = new Coercer({
      label: (text) => this.parseLabel(text),
      pattern: (text) => this.parsePattern(text),
      source: (path) => fail(`\`${path}\` is a path in no particular package`, { remedy: "write a target's label" }),
      queryLiterals: this.setup.queryLiterals,
      softError: (category, error) => BuildThread.of(thread).softError(category, error),
    });
    try {
      return coercer.coerce(type, value, true);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const place = thread.callSite()?.argumentPlace("default");
      throw error.with({ message: `invalid default for an attribute: ${error.message}`, place });
    }
  }
}

/** A .bzl file. */
export class ModuleContext extends FileContext {
  private readonly added = new Map<string, Value>();

  constructor(
    setup: FileSetup,
    readonly id: ModuleId,
  ) {
    super(setup);
  }

  /** What `load_symbols` has added to the module's globals. */
  get addedSymbols(): Globals {
    return this.added;
  }

  addSymbol(name: string, value: Value): void {
    this.added.set(name, value);
  }
}
