// Which scripts come before which: by the packages' dependencies, or as turbo.json says.

import type { PackageScript } from "./roles.ts";
import type { TurboTask } from "./turbo.ts";

/** Scripts that should work while the build is broken. */
const NEEDS_NO_BUILD = /^(clean|format|fmt|prettier|changeset|changelog)/;

export interface WorkspaceMember {
  readonly directory: string;
  /** As turbo.json names it: `//` for the root of a workspace. */
  readonly owner: string;
  readonly scripts: readonly PackageScript[];
  readonly isPrivate: boolean;
  /** The packages of the workspace that it depends on. `needed` lacks those that it has only for development. */
  readonly deps: WorkspaceMember[];
  readonly needed: WorkspaceMember[];
  task(script: string): TurboTask;
}

export interface ScriptStep {
  readonly member: WorkspaceMember;
  readonly script: PackageScript;
  before: ScriptStep[];
  /** The step only groups the steps in `before`, and runs nothing itself. */
  isGroup: boolean;
}

export interface OrderInputs {
  /** The root comes first. */
  readonly members: readonly WorkspaceMember[];
  readonly testsNeedBuild: boolean;
  onUnknown(script: string, dependency: string): void;
}

export class ScriptOrder {
  readonly steps: readonly ScriptStep[];
  /** The packages' dependencies without cycles. */
  readonly acyclicDeps: ReadonlyMap<WorkspaceMember, readonly WorkspaceMember[]>;
  private readonly byMember = new Map<WorkspaceMember, ScriptStep[]>();
  private readonly root: WorkspaceMember;

  constructor(private readonly ordering: OrderInputs) {
    const { members } = ordering;
    this.root = members[0];
    this.acyclicDeps = withoutCycles(members, this.root);
    for (const member of members) {
      this.byMember.set(
        member,
        member.scripts.map((own) => {
          const script = member === this.root ? this.asRootScript(own) : own;
          return { member, script, before: [], isGroup: false };
        }),
      );
    }
    this.steps = [...this.byMember.values()].flat();
    for (const step of this.steps) step.before = [...new Set(this.beforeOf(step))].filter((each) => each !== step);
    const [open, done] = [new Set<ScriptStep>(), new Set<ScriptStep>()];
    const cutCycles = (step: ScriptStep): void => {
      if (done.has(step)) return;
      open.add(step);
      step.before = step.before.filter((each) => !open.has(each));
      step.before.forEach(cutCycles);
      open.delete(step);
      done.add(step);
    };
    this.steps.filter(({ script }) => script.role === "build").forEach(cutCycles);
    this.steps.forEach(cutCycles);
  }

  stepsOf(member: WorkspaceMember): readonly ScriptStep[] {
    return this.byMember.get(member) ?? [];
  }

  /** The members other than the root. */
  private get packages(): readonly WorkspaceMember[] {
    return this.ordering.members.slice(1);
  }

  private asRootScript(script: PackageScript): PackageScript {
    if (this.startsOnlyRunScripts(script)) return { ...script, role: "run", hasCases: false, isSecondary: false };
    return this.repeatsPackages(script) || this.repeatsParts(script) ? { ...script, isSecondary: true } : script;
  }

  /** As `turbo run lint` does where each package's `lint` fixes or watches. */
  private startsOnlyRunScripts({ forwards, delegates }: PackageScript): boolean {
    if (!forwards || !delegates) return false;
    const scripts = this.packages.flatMap((member) => member.scripts);
    const started = scripts.filter(({ name }) => delegates.includes(name));
    return started.length > 0 && started.every(({ role }) => role === "run");
  }

  /** Whether a root script only repeats the packages' own targets, as `pnpm --filter "./libs/*" build` does. */
  private repeatsPackages({ forwards, delegates, role }: PackageScript): boolean {
    if (!forwards || delegates || role === "run") return false;
    const scripts = this.packages.flatMap((member) => member.scripts);
    const names = new Set(scripts.filter((each) => each.role !== "run" && !each.isSecondary).map(({ name }) => name));
    return forwards.every((words) => words.some((word) => names.has(word)));
  }

  /** As `pnpm -r test:unit` does where the packages' `test` calls their `test:unit`. */
  private repeatsParts({ name, forwards, delegates, role }: PackageScript): boolean {
    if (!forwards || !delegates || role === "run" || name === "build" || name === "test") return false;
    const areCalled = this.packages.flatMap(({ scripts }) => {
      const called = scripts.flatMap((each) => (each.role === role && !each.isSecondary ? each.calls : []));
      const parts = scripts.filter((each) => each.isSecondary && delegates.includes(each.name));
      return parts.map((part) => called.includes(part.name));
    });
    return areCalled.length > 0 && areCalled.every(Boolean);
  }

  private beforeOf(step: ScriptStep): ScriptStep[] {
    const { member, script } = step;
    const { root } = this;
    const others = this.packages;
    const parts = member === root && script.role !== "run" ? script.delegates : undefined;
    const delegated = parts?.flatMap((name) => others.flatMap((each) => this.named(each, name))) ?? [];
    step.isGroup = delegated.length > 0;
    if (step.isGroup) return delegated;

    const setUps = [...new Set([root, member])].flatMap((each) => this.setUps(each));
    if (script.isSetUp) return setUps.slice(0, setUps.indexOf(step)).concat(member === root ? [] : this.builds(step));
    if (script.role === "run" && NEEDS_NO_BUILD.test(script.name)) return setUps;
    const { dependsOn } = member.task(script.name);
    if (dependsOn) return [...setUps, ...dependsOn.flatMap((each) => this.resolve(step, each))];
    if (script.role === "build" && script.isRecursive) return setUps;
    const testsBuild = this.ordering.testsNeedBuild && script.hasCases && !script.calls.includes("build");
    const isOwnWork = ({ script: each }: ScriptStep): boolean => !each.delegates && !each.isSecondary;
    const own = testsBuild ? this.providing(member, "build").filter(isOwnWork) : [];
    // Where only the root has a `build`, that builds the packages.
    const isBuiltByRoot = testsBuild && !others.some((each) => this.providing(each, "build").length > 0);
    return [...setUps, ...this.builds(step), ...own, ...(isBuiltByRoot ? this.providing(root, "build") : [])];
  }

  /** The builds of what a step's package imports. The root's scripts can reach every library. */
  private builds({ member, script }: ScriptStep): ScriptStep[] {
    const { members } = this.ordering;
    if (member !== this.root) return this.nearest(member, "build", script.role === "build");
    const isTested = script.hasCases && this.ordering.testsNeedBuild;
    const published = members.filter(({ isPrivate }) => isTested && !isPrivate);
    const libraries = new Set([...members.flatMap(({ deps }) => deps), ...published].filter((each) => each !== member));
    return [...libraries].flatMap((each) => this.providing(each, "build").concat(this.setUps(each)));
  }

  /** The script `name` in each dependency. Where one lacks it, looks in that one's dependencies. */
  private nearest(member: WorkspaceMember, name: string, avoidsCycles: boolean): ScriptStep[] {
    const depsOf = (each: WorkspaceMember): readonly WorkspaceMember[] =>
      (avoidsCycles ? this.acyclicDeps.get(each) : each.deps) ?? [];
    const reached = new Set(depsOf(member));
    const found: ScriptStep[] = [];
    for (const each of reached) {
      const steps = this.providing(each, name);
      found.push(...(steps.length > 0 ? steps : this.setUps(each)));
      if (steps.length === 0) for (const next of depsOf(each)) reached.add(next);
    }
    return found;
  }

  /** Resolves a `dependsOn` entry. A task without a script is replaced by its own dependencies; `seen` stops cycles. */
  private resolve(step: ScriptStep, dependency: string, member = step.member, seen = new Set<string>()): ScriptStep[] {
    if (dependency.startsWith("^")) {
      const name = dependency.slice(1);
      return this.nearest(member, name, name === step.script.name);
    }
    const [, owner = member.owner, name] = /^(?:(.+)#)?(.*)$/s.exec(dependency) ?? [];
    const target = owner === member.owner ? member : this.ordering.members.find((each) => each.owner === owner);
    if (!target) this.ordering.onUnknown(step.script.name, dependency);
    if (!target || seen.has(`${owner}#${name}`)) return [];
    seen.add(`${owner}#${name}`);
    const found = this.named(target, name);
    if (found.length > 0) return found;
    return (target.task(name).dependsOn ?? []).flatMap((each) => this.resolve(step, each, target, seen));
  }

  private named(member: WorkspaceMember, name: string): ScriptStep[] {
    return this.stepsOf(member).filter(({ script }) => script.name === name && script.role !== "run");
  }

  /** Without a `build`, a package's other builds stand for it, such as `compile`, or `build:esm` and `build:cjs`. */
  private providing(member: WorkspaceMember, name: string): ScriptStep[] {
    const steps = this.named(member, name);
    if (steps.length > 0 || name !== "build") return steps;
    return this.stepsOf(member).filter(
      ({ script }) => script.role === "build" && !script.isSecondary && !script.isSetUp,
    );
  }

  private setUps(member: WorkspaceMember): ScriptStep[] {
    const rank = ({ script }: ScriptStep): number =>
      ["preinstall", "install", "postinstall", "prepare"].indexOf(script.name);
    return this.stepsOf(member)
      .filter(({ script }) => script.isSetUp)
      .sort((a, b) => rank(a) - rank(b));
  }
}

/** Breaks cycles, preferring to drop dev dependencies. */
function withoutCycles(
  members: readonly WorkspaceMember[],
  root: WorkspaceMember,
): Map<WorkspaceMember, WorkspaceMember[]> {
  const kept = new Map(members.map((member): [WorkspaceMember, WorkspaceMember[]] => [member, []]));
  const leadsTo = (from: WorkspaceMember, to: WorkspaceMember): boolean => {
    const reached = new Set([from]);
    for (const each of reached) for (const next of kept.get(each) ?? []) reached.add(next);
    return reached.has(to);
  };
  for (const field of ["needed", "deps"] as const) {
    // The root's own come last, since its build may need the packages.
    for (const member of [...members.filter((each) => each !== root), root]) {
      const own = kept.get(member) ?? [];
      for (const dep of member[field]) if (!own.includes(dep) && !leadsTo(dep, member)) own.push(dep);
    }
  }
  return kept;
}
