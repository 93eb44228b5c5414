// Runs `go`, after recording a dependency on everything that affects its output.

import { posix } from "node:path";
import { TransientUserError, UserError } from "@bk/diagnostics";
import type { ToolRunner } from "../importing.ts";
import { commandIn, isAtOrBelow, joinPaths, placeOfLine, placeOfText } from "../manifests.ts";
import {
  firstArgument,
  MISSING_GO,
  MODULE_FILE,
  replacingDirectories,
  usedDirectories,
  WORK_FILE,
} from "./module-files.ts";

/** Variables such as GOPROXY are left out: go.sum pins a module's content wherever it comes from. */
const DECIDING_VARIABLES = "^(GO111MODULE|GOENV|GOFLAGS|GOROOT|GOTOOLCHAIN|XDG_CONFIG_HOME)$";

export class Go {
  private readonly manifest: string;
  private readonly env: Record<string, string>;
  private readonly localModules: readonly (readonly [path: string, directory: string])[];
  /** The text of every go.sum. */
  readonly sums: string;

  constructor(
    private readonly tools: ToolRunner,
    private readonly workspace: string,
  ) {
    if (tools.program("go") === undefined) throw new UserError(MISSING_GO.message, MISSING_GO);
    tools.variables(DECIDING_VARIABLES);
    const textAt = (directory: string, name: string): string | undefined => tools.text(joinPaths(directory, name));
    const work = textAt(workspace, WORK_FILE);
    const members = work === undefined ? [workspace] : usedDirectories(workspace, work);
    const replacing = members.flatMap((member) => replacingDirectories(member, textAt(member, MODULE_FILE)));
    const moduleIn = (directory: string): string => firstArgument(textAt(directory, MODULE_FILE), "module") ?? "";
    const local = [
      ...members.map((member) => [moduleIn(member), member] as const),
      ...replacing,
      ...replacingDirectories(workspace, work),
    ];
    for (const [, directory] of local) textAt(directory, MODULE_FILE);
    this.localModules = [...local, ["", joinPaths(workspace, "vendor")]];
    textAt(workspace, "vendor/modules.txt");
    this.sums = ["", textAt(workspace, "go.work.sum"), ...members.map((member) => textAt(member, "go.sum"))].join("\n");
    this.manifest = joinPaths(workspace, work === undefined ? MODULE_FILE : WORK_FILE);
    this.env = { GOARCH: "", GOOS: "", GOWORK: work === undefined ? "off" : "" };
  }

  /** Records a dependency on the project's directories where Go would look for the package. */
  readPlacesOf(path: string): void {
    for (const [module, top] of this.localModules) {
      if (!isAtOrBelow(path, module)) continue;
      let directory = top;
      for (const part of path.slice(module.length).split("/")) {
        directory = joinPaths(directory, part);
        this.tools.isFile(joinPaths(directory, MODULE_FILE));
      }
      this.tools.list(directory);
    }
  }

  /** `flags` are the user's GOFLAGS. With `-mod=mod` among them, Go would write go.mod. */
  list<Answer>(flags: string, ...args: readonly string[]): Promise<Answer[]> {
    return this.ask("list", ...(/(^| )--?mod=mod( |$)/.test(flags) ? ["-mod=readonly"] : []), ...args);
  }

  /** Returns the JSON objects that `go` prints. Failures are never cached: the cause may be the network. */
  async ask<Answer>(...args: readonly string[]): Promise<Answer[]> {
    const { succeeded, stdout, stderr } = await this.tools.run(["go", ...args], this.env);
    if (!succeeded) throw this.failure(stderr);
    return JSON.parse(`[${stdout.replace(/^}\n{/gm, "},{")}]`);
  }

  failure(output: string): TransientUserError {
    const { tools, workspace, manifest } = this;
    const detail = output.replace(/^go: downloading .*\n/gm, "").trimEnd();
    const [, named, line] = /^(?:go: )?(\S*go\.(?:mod|work)):(\d+)/m.exec(detail) ?? [];
    const file = named ? posix.relative(tools.root, posix.resolve(tools.root, workspace, named)) : manifest;
    const text = tools.text(file) ?? "";
    const modules = Array.from(detail.matchAll(/([\w./~-]+)@v/g), ([, path]) => `${path} `);
    const advice = /^\s+(go (?:mod|work|get) .*)$/m.exec(detail)?.[1];
    return new TransientUserError(`Go cannot resolve the modules of ${manifest}`, {
      place: named ? placeOfLine(file, text, Number(line)) : placeOfText(file, text, ...modules, "require", "module"),
      detail,
      remedy: advice && `run \`${commandIn(workspace, advice)}\``,
    });
  }
}
