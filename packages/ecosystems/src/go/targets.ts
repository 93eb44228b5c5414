// The targets of one of a workspace's own packages, and the labels by which packages import each other.

import { PROCESSORS, SYSTEMS } from "@bk/prelude-tools/go/constraints.ts";
import type { AttributeValue, DerivedTarget, WorkspaceInputs } from "../importing.ts";
import { isAtOrBelow, joinPaths, placeOfText, relativePath } from "../manifests.ts";
import {
  embeddedFiles,
  factsByName,
  filesAround,
  type GoSourceFile,
  importsOf,
  includableFiles,
  includesFiles,
  isTestFile,
  mayBeBuilt,
  sourceFiles,
} from "./package-files.ts";
import { type GoSurvey, isStandard, usualName } from "./survey.ts";

type Attributes = Record<string, AttributeValue | undefined>;

const IMPORT_PATH = /^(?![./-])[\w.~+-]+(\/(?!\.+(\/|$))[\w.~+-]+)*$/;

export function packageTargets(directory: string, survey: GoSurvey, workspace: WorkspaceInputs): DerivedTarget[] {
  const around = survey.modules.filter((module) => isAtOrBelow(directory, module.directory));
  const module = around.sort((a, b) => b.directory.length - a.directory.length)[0];
  const importPath = (path: string): string => joinPaths(module.path, relativePath(module.directory, path));
  if (!module || survey.packages[importPath(directory)] !== directory) return [];
  const path = importPath(directory);
  const name = nameOf(path, directory, survey);
  const files = sourceFiles(workspace, directory);
  const [own, tests] = [files.filter((file) => !isTestFile(file.name)), files.filter((file) => isTestFile(file.name))];
  const built = (some: readonly GoSourceFile[]): GoSourceFile[] =>
    some.filter(({ facts }) => facts.package !== undefined && mayBeBuilt(facts, survey.tags));
  const neighbours = (): string[] =>
    filesAround(workspace, directory, (below) => Object.hasOwn(survey.packages, importPath(below)));
  const target = (rule: string, suffix: string, some: readonly GoSourceFile[], more: Attributes): DerivedTarget => {
    const file = joinPaths(directory, (built(some)[0] ?? some[0] ?? files[0]).name);
    const attributes = {
      package_name: path,
      package_root: "",
      srcs: some.map((each) => each.name),
      embed_srcs: embeddedFiles(workspace, directory, some),
      go_version: module.goVersion,
      module: `${module.path}\t(devel)\t`,
      ...importAttributes(path, some, survey),
      ...more,
    };
    const place = placeOfText(file, workspace.text(file) ?? "", "package ");
    return { rule, name: name + suffix, attributes, place };
  };
  const executable = (some: readonly GoSourceFile[]): Attributes => ({
    godebug: survey.godebug,
    ...platformsOf(built(some), survey.tags),
  });
  const isProgram = built(own).length > 0 && built(own).every(({ facts }) => facts.package === "main");
  const hasTests = built(tests).length > 0;
  const common = {
    includable: includesFiles(own) ? includableFiles(workspace, directory, module.directory, neighbours()) : undefined,
    tests: hasTests ? [`:${name}_test`] : [],
  };
  const main = target(isProgram ? "go_binary" : "go_library", "", own, {
    ...common,
    ...(isProgram && executable(own)),
  });
  if (!hasTests) return [main];
  const testing = {
    target_under_test: `:${name}`,
    data: neighbours(),
    labels: ["tmpdir_outside_project"],
    vet: true,
    ...executable(tests),
  };
  return [main, target("go_test", "_test", tests, testing)];
}

/** The attributes that follow from what the files of the package `importer` say. */
export function importAttributes(importer: string, files: readonly GoSourceFile[], survey: GoSurvey): Attributes {
  const refusals = importsOf(files, survey.tags).map((path) => [path, refusalOf(path, importer)] as const);
  return {
    facts: factsByName(files),
    deps: importsToFollow(importer, files, survey).map((path) => labelOf(path, survey)),
    refused_imports: Object.fromEntries(refusals),
  };
}

/** The imports that have a target. An external test gets its own package through `target_under_test` instead. */
export function importsToFollow(importer: string, files: readonly GoSourceFile[], survey: GoSurvey): string[] {
  return importsOf(files, survey.tags).filter(
    (path) => path !== importer && !isStandard(path, survey.required) && refusalOf(path, importer) === undefined,
  );
}

export function isImportPath(path: string): boolean {
  return IMPORT_PATH.test(path);
}

function refusalOf(path: string, importer: string): string | undefined {
  if (!isImportPath(path)) return "it is not a valid import path";
  const owner = /^(?:(.*)\/)?internal(\/|$)/.exec(path);
  if (!owner || (owner[1] && isAtOrBelow(importer, owner[1]))) return undefined;
  return `it is internal to ${owner[1] ? `\`${owner[1]}\`` : "the standard library"}`;
}

function labelOf(path: string, survey: GoSurvey): string {
  if (!Object.hasOwn(survey.packages, path)) return `//${survey.directory}:${path}`;
  return `//${survey.packages[path]}:${nameOf(path, survey.packages[path], survey)}`;
}

function nameOf(path: string, directory: string, survey: GoSurvey): string {
  const name = usualName(path, directory);
  return survey.shared.includes(directory) ? `${name}-go` : name;
}

// The platforms on which a program or a test has any file. `//...` skips it on the others, as `./...` does.

/** The tags of each system that bk has a constraint for. */
const SYSTEM_TAGS = {
  android: ["android", "linux", "unix"],
  freebsd: ["freebsd", "unix"],
  illumos: ["illumos", "solaris", "unix"],
  iphoneos: ["ios", "darwin", "unix"],
  linux: ["linux", "unix"],
  macos: ["darwin", "unix"],
  netbsd: ["netbsd", "unix"],
  wasi: ["wasip1"],
  windows: ["windows"],
};
const PROCESSOR_TAGS = {
  arm32: "arm",
  arm64: "arm64",
  riscv64: "riscv64",
  wasm32: "wasm",
  x86_32: "386",
  x86_64: "amd64",
};
const PLATFORMS = Object.entries(SYSTEM_TAGS).flatMap(([os, systemTags]) =>
  Object.entries(PROCESSOR_TAGS)
    .filter(([cpu]) => (cpu === "wasm32") === (os === "wasi"))
    .map(([cpu, tag]) => ({ os, cpu, own: [...systemTags, tag] })),
);
const DECIDED = new Set(["unix", ...SYSTEMS, ...PROCESSORS]);

/** The attributes that limit a target to those platforms. A macro in `modules.bzl` handles `processors`. */
function platformsOf(
  files: readonly GoSourceFile[],
  tags: readonly string[],
): { compatible_with?: string[]; processors?: string[] } {
  const possible = PLATFORMS.filter(({ own }) =>
    files.some(({ facts }) => mayBeBuilt(facts, tags, (tag) => (DECIDED.has(tag) ? own.includes(tag) : undefined))),
  );
  if (possible.length === 0) return { compatible_with: ["prelude//os:none"] };
  const labels = (kind: "os" | "cpu", among: typeof PLATFORMS): string[] | undefined => {
    const names = new Set(possible.map((platform) => platform[kind]));
    if (among.every((platform) => names.has(platform[kind]))) return undefined;
    return Array.from(names, (name) => `prelude//${kind}:${name}`);
  };
  const ofItsSystems = PLATFORMS.filter(({ os }) => possible.some((platform) => platform.os === os));
  return { compatible_with: labels("os", PLATFORMS), processors: labels("cpu", ofItsSystems) };
}
