// Which parts of the language a kind of file may use.

export interface Dialect {
  readonly def: boolean;
  /** `if` and `for` outside a function. */
  readonly topLevelControl: boolean;
  /** `ignored` accepts annotations and neither evaluates nor checks them. */
  readonly types: "checked" | "ignored" | "refused";
}

/** `.bzl` and `.bxl` files. */
export const FULL_DIALECT: Dialect = { def: true, topLevelControl: true, types: "checked" };

/** `BUCK` and `PACKAGE` files. */
export const BUILD_FILE_DIALECT: Dialect = { def: false, topLevelControl: false, types: "refused" };
