// `bxl_main`, and finding the one that a command names.

import { didYouMean, UserError } from "@bk/diagnostics";
import {
  type Builtin,
  builtin,
  NativeType,
  p,
  StarlarkObject,
  type TypeInfo,
  t,
  typeName,
  type Value,
} from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import type { Loader } from "../loading/loader.ts";
import type { CellPath } from "../project/paths.ts";
import type { Project } from "../project/project.ts";
import { parseFileLiteral } from "../query/scope.ts";
import { type CliArg, checkArgs, cliArgType } from "./cli/declarations.ts";

export interface ScriptLabel {
  readonly file: CellPath;
  readonly name: string;
}

export class Main extends StarlarkObject {
  constructor(
    readonly impl: Value,
    readonly args: ReadonlyMap<string, CliArg>,
    readonly doc: string,
  ) {
    super();
  }

  get type(): TypeInfo {
    return mainType;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.impl);
    for (const arg of this.args.values()) visit(arg.fallback ?? null);
  }
}

const mainType = new NativeType({ name: "bxl", doc: "A function that `bk bxl` can run." });

export function mainFunction(name: string): Builtin {
  return builtin(
    {
      name,
      doc: "Declares a function that `bk bxl` can run. Assign it to a top-level variable, which names it.",
      params: {
        impl: p.named(t.callable).doc("Takes a `bxl.Context`."),
        cli_args: p.named(t.dict(t.string, cliArgType)).doc("`my-flag` is `--my-flag`, and `ctx.cli_args.my_flag`."),
        doc: p.named(t.string).default(""),
      },
    },
    ({ impl, cli_args, doc }) => new Main(impl, checkArgs(new Map(cli_args.entries())), doc),
  );
}

/** `//dir/file.bxl:name` or `//dir:file.bxl:name`, or either from `cwd`. */
export function parseScriptLabel(ctx: Ctx, project: Project, text: string, cwd: string): ScriptLabel {
  const [, directory, file, name] = /^(?:([^:]*):)?([^:]+\.bxl):([^:]+)$/.exec(text) ?? [];
  if (name === undefined) {
    throw new UserError(`\`${text}\` does not name a function of a script`, {
      remedy: "write `//directory:file.bxl:function`",
    });
  }
  const path = !directory || directory.endsWith("/") ? `${directory ?? ""}${file}` : `${directory}/${file}`;
  return { file: parseFileLiteral(ctx, project, path, cwd), name };
}

export async function findMain(ctx: Ctx, loader: Loader, { file, name }: ScriptLabel): Promise<Main> {
  const module = await loader.module(ctx, loader.moduleId(ctx, file));
  const found = module.globals.get(name);
  if (found instanceof Main) return found;
  const mains = [...module.globals].filter(([, value]) => value instanceof Main).map(([each]) => each);
  const listed =
    mains.length > 0 ? `its scripts are ${mains.join(", ")}` : "assign it `bxl_main(impl = …, cli_args = {})`";
  if (found === undefined) {
    throw new UserError(`${module.file} does not define \`${name}\``, { remedy: didYouMean(name, mains) ?? listed });
  }
  throw new UserError(`\`${name}\` in ${module.file} is a \`${typeName(found)}\`, not a \`bxl\` from \`bxl_main\``, {
    remedy: listed,
  });
}
