// The names of a file that are not local to a function, each with its slot in the module.

import type { Binding, Name } from "../syntax/ast.ts";
import type { AssignmentKind } from "../syntax/walk.ts";

/** Plain data, which is stored with the file's generated code. */
export interface ModuleLayout {
  /** By slot: first the file's globals, then the names that it expects the host to predeclare. */
  readonly names: string[];
  globalCount: number;
  /** For each predeclared name, the site of its first use. */
  readonly firstUses: number[];
  /** The slots of globals that may be assigned more than once. */
  readonly reassigned: number[];
  /** The slots of globals that only `load` assigns. */
  readonly loaded: number[];
}

export class ModuleScope {
  private readonly bindings = new Map<string, Binding>();

  constructor(
    readonly layout: ModuleLayout = { names: [], globalCount: 0, firstUses: [], reassigned: [], loaded: [] },
  ) {
    layout.names.forEach((name, index) => {
      this.bindings.set(name, { name, index, scope: index < layout.globalCount ? "global" : "predeclared" });
    });
  }

  /** All globals are declared before any name is looked up. */
  declare(name: string, how: AssignmentKind): void {
    const { layout } = this;
    const known = this.bindings.get(name);
    const index = known?.index ?? layout.globalCount++;
    if (known || how === "repeatedly") layout.reassigned.push(index);
    if (known) {
      if (how !== "load" && layout.loaded.includes(index)) layout.loaded.splice(layout.loaded.indexOf(index), 1);
      return;
    }
    if (how === "load") layout.loaded.push(index);
    layout.names.push(name);
    this.bindings.set(name, { name, index, scope: "global" });
  }

  lookUp({ name, site }: Name): Binding {
    let binding = this.bindings.get(name);
    if (!binding) {
      binding = { name, index: this.layout.names.push(name) - 1, scope: "predeclared" };
      this.layout.firstUses.push(site);
      this.bindings.set(name, binding);
    }
    return binding;
  }
}
