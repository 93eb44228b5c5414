// Turns a workspace into targets. A member's targets go in its own directory, and the rest in the workspace's.
//
// Each name has a slash or ends in `.py`, which no name of a crate does. A directory without another language's manifest
// also gets short names.

import { posix } from "node:path";
import type { Place } from "@bk/diagnostics";
import type { DerivedTarget, WorkspaceInputs } from "../importing.ts";
import { commandIn, joinPaths, relativePath } from "../manifests.ts";
import type { PythonInterpreter } from "./ask.ts";
import { OTHER_MANIFESTS } from "./find.ts";
import { type GroupOrExtra, type SelectedGroups, select, UvLock, type UvProject } from "./lock.ts";
import { buildInputs, filesOfProject, isForTests } from "./project-files.ts";
import { LOCK_FILE, MANIFEST, type PyprojectFile, readManifest } from "./pyproject.ts";
import { PytestRun } from "./pytest.ts";

export type TargetsByDirectory = ReadonlyMap<string, DerivedTarget[]>;

/** The client's variables that change what pytest does, and what uv installs. They go into the keys. */
const PYTEST_VARIABLES = "^PYTEST_(ADDOPTS|PLUGINS|DISABLE_PLUGIN_AUTOLOAD)$";
const BUILD_VARIABLES = "^(UV_NO_(BINARY|BUILD)(_PACKAGE)?|CC|CXX|CFLAGS|CPPFLAGS|CXXFLAGS|LDFLAGS|RUSTFLAGS)$";

interface Folder extends UvProject {
  /** The package of its targets. */
  readonly home: string;
  readonly manifest: PyprojectFile;
  readonly files: readonly string[];
  /** The labels of its tests. */
  readonly tests: string[];
}

export function deriveTargets(workspace: WorkspaceInputs, interpreter: PythonInterpreter): TargetsByDirectory {
  return new WorkspaceTargets(workspace, interpreter).all();
}

class WorkspaceTargets {
  private readonly targets = new Map<string, Map<string, DerivedTarget>>();
  private readonly top: string;
  private readonly root: PyprojectFile;
  private readonly lock: UvLock;
  private readonly selection: SelectedGroups;
  /** The names that the environment may hold. */
  private readonly selected: ReadonlySet<string>;
  private readonly folders: readonly Folder[];
  private readonly foldersByName = new Map<string, Folder[]>();

  constructor(
    private readonly workspace: WorkspaceInputs,
    private readonly interpreter: PythonInterpreter,
  ) {
    const top = workspace.directory;
    this.top = top;
    this.root = readManifest(workspace, top);
    this.lock = new UvLock(workspace, top);
    this.selection = select(workspace, this.lock, this.root);
    this.selected = this.lock.closure(this.lock.direct(this.selection.all));
    const projects = [...this.lock.projects];
    if (!projects.some(({ directory }) => directory === top))
      projects.push({ name: "", directory: top, isMember: true, isPackage: false });
    const directories = new Set(projects.map(({ directory }) => directory));
    this.folders = projects.map((project) => {
      const { directory, isMember } = project;
      // A directory with a lock file of its own may be imported by itself.
      const isOwn = isMember && !relativePath(top, directory).startsWith("..") && !this.has(directory, LOCK_FILE);
      const [manifest, files] = [readManifest(workspace, directory), filesOfProject(workspace, directory, directories)];
      return { ...project, home: isOwn ? directory : top, manifest, files, tests: [] };
    });
    for (const folder of this.folders) this.foldersByName.set(folder.name, [...this.foldersNamed(folder.name), folder]);
  }

  all(): TargetsByDirectory {
    this.addTests();
    for (const folder of this.folders) this.addProject(folder);
    this.addEnvironment();
    this.addPackages();
    this.addShortNames();
    return new Map(Array.from(this.targets, ([directory, byName]) => [directory, [...byName.values()]]));
  }

  /** A member's tests run from the workspace's directory, unless it has settings of its own or is left out there. */
  private addTests(): void {
    const { workspace, top } = this;
    const members = this.folders.filter(({ isMember }) => isMember);
    const outer = new PytestRun(workspace, top);
    const taken: string[] = [];
    const runs = new Map<PytestRun, Folder>();
    const addTest = (folder: Folder, run: PytestRun, name: string, own: DerivedTarget["attributes"]): void => {
      const attributes = {
        ...own,
        directory: run.directory,
        environment: this.label(top, "py/env"),
        labels: ["tmpdir_outside_project"],
        settings: run.configFile && relativePath(folder.home, run.configFile),
        without_pytest: this.selected.has("pytest") ? undefined : commandIn(top, "uv add --dev pytest"),
      };
      folder.tests.push(this.add(folder.home, "uv_test", name, attributes, folder.manifest.placeOf("[tool.pytest")));
    };
    for (const folder of members) {
      const inner = folder.directory === top ? outer : new PytestRun(workspace, folder.directory);
      const run = inner.hasOwnConfig || !folder.files.some((file) => outer.collects(file)) ? inner : outer;
      if (run === inner && (run === outer || inner.hasOwnConfig)) runs.set(run, folder);
      for (const file of folder.files.filter((each) => run.collects(each))) {
        addTest(folder, run, relativePath(folder.directory, file), { src: relativePath(folder.home, file) });
        taken.push(file);
      }
    }
    // pytest also walks into a path dependency, unless that is a workspace of its own.
    for (const folder of this.folders.filter(
      ({ isMember, directory }) => !isMember && !this.has(directory, LOCK_FILE),
    )) {
      for (const file of folder.files.filter((each) => outer.collects(each))) {
        addTest(folder, outer, relativePath(top, file), { src: relativePath(top, file) });
        taken.push(file);
      }
    }
    for (const [run, folder] of runs) {
      const files = run === outer ? members.flatMap((member) => member.files) : folder.files;
      if (!this.selected.has("pytest") || !run.mayCollectOthers(files, this.selected)) continue;
      const apart = [...runs.keys()].map(({ directory }) => directory).filter((each) => run === outer && each !== top);
      addTest(folder, run, "py/tests/other", { left_out: [...taken, ...apart] });
    }
  }

  private addProject({ name, directory, home, manifest, files, tests, isPackage, isMember }: Folder): void {
    const place = manifest.placeOf("[build-system]", "[project]");
    const sources = (paths: readonly string[]): string[] => paths.map((path) => relativePath(home, path));
    const forTests = new Set(files.filter((path) => isMember && isForTests(relativePath(directory, path))));
    const srcs = sources(files.filter((path) => !forTests.has(path)));
    this.add(home, "uv_files", `py/files/${name || "_"}`, { srcs, tests }, place);
    if (isMember) this.add(home, "uv_files", `py/test-files/${name || "_"}`, { srcs: sources([...forTests]) }, place);
    if (!isPackage) return;
    const inputs = buildInputs(this.workspace, this.top, directory, manifest, files);
    const attributes = {
      ...this.uvAttributes(),
      directory,
      env: { ...this.workspace.variables(BUILD_VARIABLES), ...inputs.env },
      files: this.label(home, `py/files/${name}`),
      module_names: inputs.names,
      srcs: sources(inputs.files),
    };
    this.add(home, "uv_editable", `py/editable/${name}`, attributes, place);
    const { scripts, "gui-scripts": guiScripts } = manifest.data.project ?? {};
    for (const script of isMember ? Object.keys({ ...scripts, ...guiScripts }) : []) {
      // A program that has its package's name stands for the library too, so that one label serves `run` and `deps`.
      const own = {
        script,
        environment: this.label(this.top, "py/env"),
        library: this.label(home, `py/${name}`),
        tests,
      };
      this.add(home, "uv_script", `py/bin/${script}`, own, manifest.placeOf(`${script} = `, "scripts]"));
    }
  }

  private addEnvironment(): void {
    const chosen = this.folders.filter(
      ({ name, isMember, tests }) => isMember || this.selected.has(name) || tests.length > 0,
    );
    const attributes = {
      files: chosen.flatMap(({ home, name, isMember }) => [
        this.label(home, `py/files/${name || "_"}`),
        ...(isMember ? [this.label(home, `py/test-files/${name || "_"}`)] : []),
      ]),
      inherited: { ...this.workspace.variables(PYTEST_VARIABLES), ...this.searchPaths() },
      editables: this.editablesAmong(this.selected),
      sync: this.addSync("py/sync/default", this.selection.added, this.selected),
    };
    this.add(this.top, "uv_environment", "py/env", attributes, this.root.placeOf("[project]"));
  }

  /** Overrides the client's search paths, which may lead to packages installed on this machine. */
  private searchPaths(): Record<string, string> {
    const entries = this.workspace.variable("PYTHONPATH")?.split(":") ?? [];
    const own = entries.filter((entry) => /^[^/]/.test(entry)).map((entry) => joinPaths(this.top, entry) || ".");
    return { PYTHONHOME: "", PYTHONPATH: own.join(":") };
  }

  /** A package outside the selection comes from the first group or extra that has it, which is installed on demand. */
  private addPackages(): void {
    const { lock, top } = this;
    const offers = lock.choices().map((choice) => ({ choice, names: lock.closure(lock.direct([choice])) }));
    const syncs = new Map<GroupOrExtra, string>();
    for (const name of lock.names) {
      const { choice, names = this.selected } =
        (!this.selected.has(name) && offers.find((offer) => offer.names.has(name))) || {};
      if (choice && !syncs.has(choice))
        syncs.set(
          choice,
          this.addSync(`py/sync/${choice.kind}-${choice.name}`, [choice], names, "--no-default-groups"),
        );
      const folder = this.foldersNamed(name).at(0);
      const closure = lock.closure([lock.withExtras(name)]);
      const attributes = {
        editables: this.editablesAmong(closure),
        names: [...closure].sort(),
        sync: (choice && syncs.get(choice)) ?? this.label(top, "py/sync/default"),
        tests: folder?.tests,
      };
      const place = folder?.manifest.placeOf("[project]") ?? this.root.placeOf(`"${name}`, "[project]");
      this.add(folder?.home ?? top, "uv_package", `py/${name === "env" ? "env-package" : name}`, attributes, place);
    }
  }

  private addSync(
    name: string,
    choices: readonly GroupOrExtra[],
    names: ReadonlySet<string>,
    ...flags: string[]
  ): string {
    const { top, folders } = this;
    const manifests = folders.map(({ directory }) => joinPaths(directory, MANIFEST));
    const files = [joinPaths(top, LOCK_FILE), joinPaths(top, "uv.toml"), ...manifests, ...this.lock.localArchives()];
    const attributes = {
      ...this.uvAttributes(),
      env: this.workspace.variables(BUILD_VARIABLES),
      flags: [
        ...flags,
        ...choices.map((choice) => `--${choice.kind}=${choice.name}`),
        ...folders.flatMap((folder) => (folder.isPackage ? `--no-install-package=${folder.name}` : [])),
      ],
      has_coverage: names.has("coverage"),
      srcs: files.filter((file) => this.workspace.isFile(file)).map((file) => relativePath(top, file)),
    };
    return this.add(top, "uv_sync", name, attributes, this.root.placeOf("dependencies =", "[project]"));
  }

  /** For programs, members and their directories, and direct dependencies, in that order. */
  private addShortNames(): void {
    const direct = new Set(this.lock.direct(this.lock.choices()).map(({ name }) => `py/${name}`));
    const projectIn = new Map(this.folders.map(({ directory, name }) => [directory, name]));
    for (const [home, byName] of this.targets) {
      const isShared = ({ name }: { name: string }): boolean => OTHER_MANIFESTS.includes(name) || name.endsWith(".go");
      if (this.workspace.list(home)?.some(isShared)) continue;
      const addAlias = (name: string, actual: string): void => {
        const target = byName.get(actual);
        if (!target || byName.has(name) || !/^\w[\w.+-]*$/.test(name)) return;
        const attributes = { actual: `:${actual}`, tests: target.attributes.tests };
        byName.set(name, { rule: "alias", name, attributes, place: target.place, isOptional: true });
      };
      const names = [...byName.keys()];
      for (const name of names.filter((each) => each.startsWith("py/bin/"))) addAlias(posix.basename(name), name);
      for (const name of names.filter((each) => direct.has(each))) addAlias(posix.basename(name), name);
      const own = projectIn.get(home);
      addAlias(posix.basename(home), byName.has(`py/bin/${own}`) ? `py/bin/${own}` : `py/${own}`);
    }
  }

  private editablesAmong(names: ReadonlySet<string>): string[] {
    const folders = [...names].sort().flatMap((name) => this.foldersNamed(name).filter(({ isPackage }) => isPackage));
    return folders.map(({ home, name }) => this.label(home, `py/editable/${name}`));
  }

  /** A lock file can have a name in several versions. */
  private foldersNamed(name: string): readonly Folder[] {
    return this.foldersByName.get(name) ?? [];
  }

  private uvAttributes(): DerivedTarget["attributes"] {
    return { python: this.interpreter.path, python_version: this.interpreter.version, workspace: this.top };
  }

  /** Gives its label. A character that no name may have becomes `_`, and a name that is taken gets a number. */
  private add(
    home: string,
    rule: string,
    preferred: string,
    attributes: DerivedTarget["attributes"],
    place: Place,
  ): string {
    const byName = this.targets.get(home) ?? new Map<string, DerivedTarget>();
    const valid = preferred.replace(/[^\p{L}\p{N}\p{M}_,.=/~@!+-]/gu, "_");
    let name = valid;
    for (let count = 2; byName.has(name); count++) name = `${valid}-${count}`;
    this.targets.set(home, byName.set(name, { rule, name, attributes, place }));
    return this.label(home, name);
  }

  private label(home: string, name: string): string {
    return `//${home}:${name}`;
  }

  private has(directory: string, name: string): boolean {
    return directory !== this.top && this.workspace.isFile(joinPaths(directory, name));
  }
}
