// Printing, and looking at the call stack.

import { builtin } from "../calls/builtin.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { cutMessage } from "../limits.ts";
import { NativeType } from "../types/native-type.ts";
import { t } from "../types/standard.ts";
import { StarlarkObject, type TypeInfo, typeName } from "../values/object.ts";
import { prettyRepr, repr, str } from "../values/repr.ts";

class Frame extends StarlarkObject {
  constructor(
    readonly functionName: string,
    readonly calledFrom: string,
  ) {
    super();
  }

  get type(): TypeInfo {
    return frameType;
  }

  override repr(): string {
    return "<StackFrame ...>";
  }
}

const frameType: NativeType<Frame> = new NativeType<Frame>({ name: "StackFrame", doc: "One call on the stack." })
  .property({ name: "func_name", doc: "The function that was called.", type: t.string }, (self) => self.functionName)
  .property({ name: "module_path", doc: "The file that called it.", type: t.string }, (self) => self.calledFrom);

const args = p.rest(t.any);
const x = p.positional(t.any);
const returns = t.string;

export const debuggingFunctions: readonly Member[] = [
  builtin({ name: "print", doc: "Prints the arguments, separated by spaces.", params: { args } }, ({ args }, thread) =>
    thread.print(cutMessage(args.items.map(str).join(" "))),
  ),
  builtin(
    { name: "pprint", doc: "Prints the arguments as `prepr` writes them.", params: { args } },
    ({ args }, thread) => thread.print(cutMessage(args.items.map(prettyRepr).join(" "))),
  ),
  builtin({ name: "prepr", doc: "Like `repr`, indented over several lines.", params: { x }, returns }, ({ x }) =>
    prettyRepr(x),
  ),
  builtin({ name: "pstr", doc: "Like `str`, indented over several lines.", params: { x }, returns }, ({ x }) =>
    typeof x === "string" ? x : prettyRepr(x),
  ),
  builtin(
    { name: "debug", doc: "A description of `x` for debugging. Its form may change.", params: { x }, returns },
    ({ x }) => `${typeName(x)}(${repr(x)})`,
  ),
  builtin(
    {
      name: "call_stack",
      doc: "The call stack as text for people to read, without its last `strip_frames` calls.",
      params: { strip_frames: p.named(t.int).default(0) },
      returns,
    },
    ({ strip_frames }, thread) => {
      const frames = thread.stack().slice(0, Math.max(0, thread.depth - strip_frames));
      const lines = frames.map(
        ({ name, place }) => `  * ${place.file}:${place.line}, in ${name}\n      ${place.excerpt?.trim()}\n`,
      );
      return `Traceback (most recent call last):\n${lines.join("")}`;
    },
  ),
  builtin(
    {
      name: "call_stack_frame",
      doc: "The call `n` steps up the stack, with `func_name` and `module_path`; 0 is this call. `None` past the top.",
      params: { n: p.positional(t.int) },
      returns: t.noneOr(frameType),
    },
    ({ n }, thread) => {
      const sites = thread.callSites().reverse();
      if (n < 0 || n >= sites.length) return null;
      return new Frame(n === 0 ? "call_stack_frame" : sites[n - 1].functionName, sites[n].file);
    },
  ),
];
