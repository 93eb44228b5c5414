// The value of an `attrs.arg` in a rule: text and resolved macros, which together make one argument.

import { allEqual, NativeType, p, repr, type StarlarkObject, str, type TypeInfo, t, type Value } from "@bk/starlark";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { ArgAttr } from "../../loading/attrs/values.ts";
import { Argument, lowerAll } from "./argument.ts";
import { type Arg, group } from "./plain.ts";
import type { Scan } from "./scan.ts";

export interface ResolvedMacro {
  /** For a built-in macro other than `exe`. */
  readonly name: string | undefined;
  readonly items: readonly Value[];
  readonly separator: string;
  /** Inputs that are not printed. */
  readonly hidden: readonly Value[];
  /** The `@` of `$(@name …)`. */
  readonly toFile: boolean;
}

/** What an anonymous target needs to resolve the same argument for itself. */
export interface ArgOrigin {
  readonly attr: ArgAttr;
  readonly node: Pick<ConfiguredNode, "resolveDep">;
}

const JOINED = { delimiter: "" };

export class StringWithMacros extends Argument {
  constructor(
    private readonly parts: readonly (string | ResolvedMacro)[],
    /** Only with `anon_target_compatible`. */
    readonly origin: ArgOrigin | undefined,
  ) {
    super();
  }

  get type(): TypeInfo {
    return stringWithMacrosType;
  }

  /** Its text, if it has no macro. */
  get plainText(): string | undefined {
    return this.parts.every((part) => typeof part === "string") ? this.parts.join("") : undefined;
  }

  startsWith(prefix: string): boolean {
    const [first = ""] = this.parts;
    return typeof first === "string" && first.startsWith(prefix);
  }

  scan(scan: Scan): void {
    scan.sawArgAttribute = true;
    for (const part of this.parts) {
      if (typeof part === "string") continue;
      if (part.toFile) scan.macroFileCount++;
      scan.addAll(part.items);
      if (scan.seesHidden) scan.addAll(part.hidden);
    }
  }

  lower(depth: number): Arg {
    const parts = this.parts.flatMap((part): Arg[] => {
      if (typeof part === "string") return [part];
      const content = group(lowerAll(part.items, depth), { delimiter: part.separator });
      return part.toFile ? ["@", { kind: "macro", content }] : [content];
    });
    return parts.length === 1 && typeof parts[0] === "string" ? parts[0] : group(parts, JOINED);
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof StringWithMacros)) return false;
    const flat = ({ parts }: StringWithMacros): Value[] =>
      parts.flatMap((part) => (typeof part === "string" ? [part] : [part.toFile, part.separator, ...part.items]));
    return allEqual(flat(this), flat(other));
  }

  override equalsString(text: string): boolean {
    return this.plainText === text;
  }

  override repr(): string {
    const [first] = this.parts;
    if (this.parts.length === 1 && typeof first === "string") return `"${first}"`;
    return `"${this.parts.map((part) => (typeof part === "string" ? part : describeMacro(part))).join("")}"`;
  }

  override toJson(): Value {
    return repr(this).slice(1, -1);
  }
}

function describeMacro({ name, items, toFile }: ResolvedMacro): string {
  const operand = items.length === 0 || name?.startsWith("query") ? "..." : str(items[0]);
  return (toFile ? "@" : "") + (name ? `$(${name} ${operand})` : operand);
}

export const stringWithMacrosType: NativeType<StringWithMacros> = new NativeType<StringWithMacros>({
  name: "ResolvedStringWithMacros",
  doc: "The value of an `attrs.arg`. Without macros, it equals the string that it was written as.",
}).method(
  {
    name: "startswith",
    doc: "Whether the text before the first macro starts with `prefix`.",
    params: { prefix: p.positional(t.string) },
    returns: t.bool,
  },
  (self, { prefix }) => self.startsWith(prefix),
);
