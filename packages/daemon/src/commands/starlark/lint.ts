// `bk starlark lint`. It runs in the daemon, which has the prelude and the loaded modules whose names it checks against.

import { basename, join } from "node:path";
import { type Diagnostic, DiagnosticError, describePlace, renderDiagnostic, UserError } from "@bk/diagnostics";
import { countOf, ExitCode, type OptionsOf } from "@bk/protocol";
import type { starlarkLint } from "@bk/protocol/commands/starlark.ts";
import { BUILD_FILE_DIALECT, FULL_DIALECT, type Globals, type Parameter, type Value } from "@bk/starlark";
import { Linter } from "@bk/starlark/lint/lint.ts";
import type { Check, NamesAround } from "@bk/starlark/lint/linted-file.ts";
import { RuleValue } from "../../loading/globals/rule.ts";
import type { SourceFile } from "../../loading/modules/interpreter.ts";
import { type CellPath, parentPath } from "../../project/paths.ts";
import type { CommandContext, CommandOutcome } from "../command.ts";
import { findStarlarkFiles, kindOf, openForEditing, pathInProject } from "./files.ts";

type Problem = Diagnostic & { readonly check: Check };

export async function lint(
  { args, fix, json }: OptionsOf<typeof starlarkLint>,
  context: CommandContext,
): Promise<CommandOutcome> {
  const { workspace, ctx, invocation, stdout, stderr } = context;
  const { project } = workspace;
  const cells = project.cells(ctx);
  const cwd = invocation.absoluteCwd;
  const aliases = project.aliases(ctx, cells.cellPathOf(ctx.session.cwd).cell);
  const paths = args.map((arg) => {
    const [, alias, path] = /^@?([\w-]*)\/\/(.*)$/.exec(arg) ?? [];
    if (path === undefined) return arg;
    const inCell = { cell: aliases.resolve(alias), path: path.replace(/(^|\/)\.\.\.$/, "").replace(":", "/") };
    if (!cells.get(inCell.cell).external) return join(project.root, cells.projectPath(inCell));
    throw new UserError(`\`${arg}\` is in an external cell, whose files are not the project's`, {
      remedy: `\`bk expand-external-cell ${inCell.cell}\` copies them into it`,
    });
  });
  const files = findStarlarkFiles(cwd, paths, { project, ctx });
  const problems: Problem[] = [];
  for (const file of files) {
    const path = pathInProject(project, file);
    if (path === undefined) throw new UserError(`\`${file}\` is outside the project`);
    for (const problem of await lintFile(context, file, cells.cellPathOf(path), fix)) problems.push(problem);
  }
  if (json) stdout.write(`${JSON.stringify(problems.map(toJson), undefined, 2)}\n`);
  else {
    for (const { check, message, ...rest } of problems)
      stdout.write(`${renderDiagnostic({ ...rest, severity: "warning", message: `${message} [${check}]` })}\n\n`);
  }
  stderr.write(`${countOf(problems.length, "finding")} in ${countOf(files.length, "file")}\n`);
  return { exitCode: problems.length > 0 ? ExitCode.userError : ExitCode.success };
}

async function lintFile(context: CommandContext, absolute: string, path: CellPath, fix: boolean): Promise<Problem[]> {
  const kind = kindOf(basename(absolute));
  const dialect = kind === "module" ? FULL_DIALECT : BUILD_FILE_DIALECT;
  let file: ReturnType<typeof openForEditing>;
  let linter: Linter;
  try {
    file = openForEditing(context.invocation.absoluteCwd, absolute);
    linter = new Linter(file.name, file.text, dialect);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [{ ...error.diagnostic, check: "syntax" }];
  }
  const surroundings = await surroundingsOf(context, { path, kind }, linter.loads);
  const findings = linter.findings(surroundings);
  const fixed = fix ? linter.fixed(findings) : undefined;
  if (fixed === undefined) return findings;
  const remaining = new Linter(file.name, fixed, dialect).findings(surroundings);
  file.save(fixed);
  context.stderr.write(`fixed ${file.name}\n`);
  return remaining;
}

async function surroundingsOf(
  { workspace: { loader }, ctx }: CommandContext,
  file: Pick<SourceFile, "path" | "kind">,
  loads: readonly string[],
): Promise<NamesAround> {
  const directory = { cell: file.path.cell, path: parentPath(file.path.path) };
  const modules = new Map<string, Globals | string>();
  for (const written of loads) {
    try {
      modules.set(written, (await loader.module(ctx, loader.loadedFrom(ctx, directory, written))).exports);
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      const { message, place } = error.diagnostic;
      modules.set(written, place ? `cannot load \`${written}\`: ${describePlace(place)}: ${message}` : message);
    }
  }
  return { predeclared: await loader.predeclared(ctx, file.path.cell, file.kind), modules, parametersOf };
}

function parametersOf(value: Value): Parameter[] | undefined {
  if (!(value instanceof RuleValue)) return undefined;
  return value.rule.attributes.map(({ name, default: absent }) => ({
    name,
    kind: "named",
    required: absent === undefined,
  }));
}

function toJson({ check, message, place, remedy }: Problem): object {
  return { path: place?.file, line: place?.line, column: place?.column, check, message, remedy };
}
