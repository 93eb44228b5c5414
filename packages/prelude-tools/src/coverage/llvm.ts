// C and C++ under clang, and Rust, through llvm-profdata and llvm-cov.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, findProgram, type Language, renameFiles, run } from "./language.ts";

interface Part {
  /** Of a program: its compiler, and itself with its shared libraries. */
  readonly clang?: readonly string[];
  readonly rustc?: readonly string[];
  readonly objects?: readonly string[];
  /** Of a crate: what rustc calls each source, and its path. */
  readonly sources?: readonly (readonly [string, string])[];
}

/** In place of the directory in which the compiler ran, perhaps in another checkout. */
const COMPILED_IN = "/bk-project";

export const llvm: Language<Part> = {
  // `%m` tells a program from its shared libraries, and lets processes that run it at once add to one file.
  variables: (directory) => ({ LLVM_PROFILE_FILE: join(directory, "%m.profraw") }),
  convert(directory, parts) {
    const raw = filesIn(directory, ".profraw");
    if (raw.length === 0) return "";
    writeFileSync(join(directory, "raw"), raw.map((path) => `1,${path}\n`).join(""));
    const paths = new Map(parts.flatMap(({ sources = [] }) => sources));
    // Two compilers may have two versions of LLVM, each of which reads only its own files.
    const texts = (["clang", "rustc"] as const).map((kind) => {
      const programs = parts.filter((part) => part[kind] && part.objects?.length);
      const compiler = programs.at(0)?.[kind];
      if (!compiler) return "";
      const find = kind === "clang" ? besideClang : besideRustc;
      const [first, ...others] = new Set(programs.flatMap(({ objects = [] }) => objects));
      const profile = join(directory, `${kind}.profdata`);
      const merge = [
        "merge",
        "--sparse",
        "--failure-mode=all",
        `--input-files=${join(directory, "raw")}`,
        "-o",
        profile,
      ];
      const options = ["--format=lcov", `--instr-profile=${profile}`, `--compilation-dir=${COMPILED_IN}`];
      run([find(compiler, "llvm-profdata"), ...merge]);
      try {
        return run([
          find(compiler, "llvm-cov"),
          "export",
          ...options,
          first,
          ...others.map((path) => `--object=${path}`),
        ]);
      } catch (error) {
        // No object has instrumented code.
        if (/no coverage data found/i.test(`${error}`)) return "";
        throw error;
      }
    });
    return renameFiles(texts.join(""), (path) => {
      const name = path.startsWith(`${COMPILED_IN}/`) ? path.slice(COMPILED_IN.length + 1) : path;
      return paths.get(name) ?? name;
    });
  },
};

/** `LLVM_COV` or `LLVM_PROFDATA`. */
function variableFor(tool: string): string {
  return tool.toUpperCase().replace("-", "_");
}

function besideClang(clang: readonly string[], tool: string): string {
  const found = process.env[variableFor(tool)] ?? findProgram(run([...clang, `-print-prog-name=${tool}`]).trim());
  if (found) return found;
  throw new Error(
    `there is no ${tool}; install clang's version of LLVM, or name it with \`-- --env ${variableFor(tool)}=PROGRAM\``,
  );
}

function besideRustc(rustc: readonly string[], tool: string): string {
  const given = process.env[variableFor(tool)];
  if (given) return given;
  const about = run([...rustc, "-vV"]);
  const [, host] = /^host: (.*)$/m.exec(about) ?? [];
  const [, version] = /^LLVM version: (\d+)/m.exec(about) ?? [];
  const sysroot = run([...rustc, "--print", "sysroot"]).trim();
  const own = findProgram(join(sysroot, "lib/rustlib", host, "bin", tool), `${tool}-${version}`);
  if (own) return own;
  if (findProgram(tool) && run([tool.replace("profdata", "cov"), "--version"]).includes(`version ${version}.`))
    return tool;
  throw new Error(
    `there is no ${tool} of rustc's LLVM ${version}; run \`rustup component add llvm-tools\`, or install LLVM ${version}`,
  );
}
