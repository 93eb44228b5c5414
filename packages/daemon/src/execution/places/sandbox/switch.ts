// Whether commands run in the sandbox: by `--sandbox`, or by `[bk] sandbox`.

import type { BuildGraph, Invocation } from "../../../events/invocation.ts";
import type { Input, Node } from "../../../graph/index.ts";
import type { Project } from "../../../project/project.ts";

export class SandboxSwitch {
  /** Synchronous. Actions read this and not the flag, so a query between two sandboxed builds disturbs none. */
  readonly isOn: Node<boolean>;
  private readonly flag: Input<boolean>;

  constructor(graph: BuildGraph, project: Project) {
    this.flag = graph.input("--sandbox", false, { fingerprint: String });
    this.isOn = graph
      .family<undefined, boolean>({
        name: "sandbox",
        pure: true,
        compute: (_, ctx) => ctx.getSync(this.flag) || project.rootBoolean(ctx, "bk", "sandbox") === true,
      })
      .node(undefined);
  }

  holds({ execution }: Invocation): boolean {
    return this.flag.holds(execution.sandbox);
  }

  /** Call it while the graph is idle. */
  adopt({ execution }: Invocation): void {
    this.flag.set(execution.sandbox);
  }
}
