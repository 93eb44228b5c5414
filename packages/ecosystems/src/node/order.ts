// Which scripts come before which: by the packages' dependencies, or as turbo.json says.

import type { Script } from "./roles.ts";
import type { Task } from "./turbo.ts";

/** They should work while a build is broken. */
const NEEDS_NO_BUILD = /^(clean|format|fmt|prettier|changeset|changelog)/;

export interface Member {
  readonly directory: string;
  /** As turbo.json names it: `//` for the root of a workspace. */
  readonly owner: string;
  readonly scripts: readonly Script[];
  readonly isPrivate: boolean;
  /** The packages of the workspace that it depends on. `needed` lacks those that it has only for development. */
  readonly deps: Member[];
  readonly needed: Member[];
  task(script: string): Task;
}

export interface Step {
  readonly member: Member;
  readonly script: Script;
  before: Step[];
  /** It stands for the steps before it, and runs nothing itself. */
  isGroup: boolean;
}

export interface Ordering {
  /** The root comes first. */
  readonly members: readonly Member[];
  readonly testsNeedBuild: boolean;
  onUnknown(member: Member, script: string, dependency: string): void;
}

export class Order {
  readonly steps: readonly Step[];
  /** The packages' dependencies without cycles. */
  readonly acyclicDeps: ReadonlyMap<Member, readonly Member[]>;
  private readonly byMember = new Map<Member, Step[]>();
  private readonly root: Member;

  constructor(private readonly ordering: Ordering) {
    const { members } = ordering;
    this.root = members[0];
    this.acyclicDeps = withoutCycles(members, this.root);
    for (const member of members) {
      this.byMember.set(
        member,
        member.scripts.map((own) => {
          const script = member === this.root && this.repeatsPackages(own) ? { ...own, isSecondary: true } : own;
          return { member, script, before: [], isGroup: false };
        }),
      );
    }
    this.steps = [...this.byMember.values()].flat();
    for (const step of this.steps) step.before = [...new Set(this.beforeOf(step))].filter((each) => each !== step);
    const [open, done] = [new Set<Step>(), new Set<Step>()];
    const cutCycles = (step: Step): void => {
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

  stepsOf(member: Member): readonly Step[] {
    return this.byMember.get(member) ?? [];
  }

  /** As `pnpm --filter "./libs/*" build` does, whose work `//...` has in the packages' own targets. */
  private repeatsPackages({ forwards, delegates, role }: Script): boolean {
    if (!forwards || delegates || role === "run") return false;
    const scripts = this.ordering.members.slice(1).flatMap((member) => member.scripts);
    const names = new Set(scripts.filter((each) => each.role !== "run" && !each.isSecondary).map(({ name }) => name));
    return forwards.every((words) => words.some((word) => names.has(word)));
  }

  private beforeOf(step: Step): Step[] {
    const { member, script } = step;
    const { root } = this;
    const others = this.ordering.members.slice(1);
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
    const isOwnWork = ({ script: each }: Step): boolean => !each.delegates && !each.isSecondary;
    const own = testsBuild ? this.providing(member, "build").filter(isOwnWork) : [];
    // Where only the root has a `build`, that builds the packages.
    const isBuiltByRoot = testsBuild && !others.some((each) => this.providing(each, "build").length > 0);
    return [...setUps, ...this.builds(step), ...own, ...(isBuiltByRoot ? this.providing(root, "build") : [])];
  }

  /** The builds of what a step's package imports. The root's scripts can reach every library. */
  private builds({ member, script }: Step): Step[] {
    const { members } = this.ordering;
    if (member !== this.root) return this.nearest(member, "build", script.role === "build");
    const isTested = script.hasCases && this.ordering.testsNeedBuild;
    const published = members.filter(({ isPrivate }) => isTested && !isPrivate);
    const libraries = new Set([...members.flatMap(({ deps }) => deps), ...published].filter((each) => each !== member));
    return [...libraries].flatMap((each) => this.providing(each, "build").concat(this.setUps(each)));
  }

  /** It looks through a dependency that lacks the script. */
  private nearest(member: Member, name: string, avoidsCycles: boolean): Step[] {
    const depsOf = (each: Member): readonly Member[] => (avoidsCycles ? this.acyclicDeps.get(each) : each.deps) ?? [];
    const reached = new Set(depsOf(member));
    const found: Step[] = [];
    for (const each of reached) {
      const steps = this.providing(each, name);
      found.push(...(steps.length > 0 ? steps : this.setUps(each)));
      if (steps.length === 0) for (const next of depsOf(each)) reached.add(next);
    }
    return found;
  }

  /** `seen` are the tasks that no script stands for, whose own dependencies count instead. */
  private resolve(step: Step, dependency: string, member = step.member, seen = new Set<string>()): Step[] {
    if (dependency.startsWith("^")) {
      const name = dependency.slice(1);
      return this.nearest(member, name, name === step.script.name);
    }
    const [, owner = member.owner, name] = /^(?:(.+)#)?(.*)$/s.exec(dependency) ?? [];
    const target = owner === member.owner ? member : this.ordering.members.find((each) => each.owner === owner);
    if (!target) this.ordering.onUnknown(member, step.script.name, dependency);
    if (!target || seen.has(`${owner}#${name}`)) return [];
    seen.add(`${owner}#${name}`);
    const found = this.named(target, name);
    if (found.length > 0) return found;
    return (target.task(name).dependsOn ?? []).flatMap((each) => this.resolve(step, each, target, seen));
  }

  private named(member: Member, name: string): Step[] {
    return this.stepsOf(member).filter(({ script }) => script.name === name && script.role !== "run");
  }

  /** Without a `build`, a package's other builds stand for it, such as `compile`, or `build:esm` and `build:cjs`. */
  private providing(member: Member, name: string): Step[] {
    const steps = this.named(member, name);
    if (steps.length > 0 || name !== "build") return steps;
    return this.stepsOf(member).filter(
      ({ script }) => script.role === "build" && !script.isSecondary && !script.isSetUp,
    );
  }

  private setUps(member: Member): Step[] {
    const rank = ({ script }: Step): number => ["preinstall", "install", "postinstall", "prepare"].indexOf(script.name);
    return this.stepsOf(member)
      .filter(({ script }) => script.isSetUp)
      .sort((a, b) => rank(a) - rank(b));
  }
}

/** Where it can, it cuts a dependency that is only for development. */
function withoutCycles(members: readonly Member[], root: Member): Map<Member, Member[]> {
  const kept = new Map(members.map((member): [Member, Member[]] => [member, []]));
  const leadsTo = (from: Member, to: Member): boolean => {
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
