// Generated workspaces of each ecosystem that `bk import` knows. They have no third-party packages.

import type { Shape } from "./growth.ts";
import { ANALYSE_ONLY, type ScratchProject } from "./scratch-project.ts";

const MEMBERS = 2000;

/** Each member depends on up to two earlier ones. */
export function membersOf(size: number): { name: string; deps: string[] }[] {
  return Array.from({ length: size }, (_, index) => {
    const earlier = index === 0 ? [] : new Set([(index - 1) >> 1, Math.floor((index - 1) / 3)]);
    return { name: `p${index}`, deps: [...earlier].map((each) => `p${each}`) };
  });
}

function writeCargo(project: ScratchProject, size: number): void {
  project.write("Cargo.toml", '[workspace]\nmembers = ["crates/*"]\nresolver = "2"\n');
  for (const { name, deps } of membersOf(size)) {
    const paths = deps.map((dep) => `${dep} = { path = "../${dep}" }\n`).join("");
    project.write(
      `crates/${name}/Cargo.toml`,
      `[package]\nname = "${name}"\nedition = "2021"\n[dependencies]\n${paths}`,
    );
    project.write(`crates/${name}/src/lib.rs`, "");
  }
  project.run("cargo", ["generate-lockfile", "--offline"]);
}

function writeGo(project: ScratchProject, size: number): void {
  project.write("go.mod", "module example.com/m\n\ngo 1.22\n");
  for (const { name, deps } of membersOf(size)) {
    const imports = deps.map((dep) => `import _ "example.com/m/${dep}"\n`).join("");
    project.write(`${name}/${name}.go`, `package ${name}\n${imports}`);
  }
}

function writePnpm(project: ScratchProject, size: number): void {
  project.write("package.json", { name: "top", private: true });
  project.write("pnpm-workspace.yaml", { packages: ["packages/*"] });
  for (const { name, deps } of membersOf(size)) {
    const dependencies = Object.fromEntries(deps.map((dep) => [dep, "workspace:*"]));
    project.write(`packages/${name}/package.json`, { name, scripts: { build: "echo > out.js" }, dependencies });
  }
  project.run("pnpm", ["install", "--lockfile-only", "--no-frozen-lockfile", "--offline"]);
}

function writeUv(project: ScratchProject, size: number): void {
  const manifest = (name: string, deps: readonly string[]): string =>
    `[project]\nname = "${name}"\nversion = "1"\nrequires-python = ">=3.9"\ndependencies = ${JSON.stringify(deps)}\n` +
    `[tool.uv.sources]\n${deps.map((dep) => `${dep} = { workspace = true }\n`).join("")}`;
  project.write("pyproject.toml", `${manifest("top", [])}[tool.uv.workspace]\nmembers = ["packages/*"]\n`);
  for (const { name, deps } of membersOf(size)) {
    project.write(`packages/${name}/pyproject.toml`, manifest(name, deps));
    project.write(`packages/${name}/src/${name}/__init__.py`, "");
    project.write(`packages/${name}/tests/test_${name}.py`, "");
  }
  project.run("uv", ["lock", "--offline"]);
}

/** They are only analysed, since compilers would take most of a build. */
function imported(name: string, tool: string, write: Shape["write"]): Shape {
  return {
    name,
    size: MEMBERS,
    needs: [tool],
    flags: ANALYSE_ONLY,
    write(project, size) {
      write(project, size);
      project.bk("import");
    },
  };
}

export const WORKSPACES: readonly Shape[] = [
  imported("crates of a Cargo workspace", "cargo", writeCargo),
  imported("packages of a Go module", "go", writeGo),
  imported("packages of a pnpm workspace", "pnpm", writePnpm),
  imported("members of a uv workspace", "uv", writeUv),
];
