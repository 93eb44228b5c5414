// Finds, for each action, the longest chain of this command's actions that led to it. The log has the last link.

import { wholeArtifact } from "../../../analysis/artifact.ts";
import type { ActionKey } from "../../../analysis/owner.ts";
import type { Invocation } from "../../../events/invocation.ts";
import { Built, type BuiltInput, type InputSet } from "../../disk/built.ts";

export interface ChainLink {
  readonly spanId: number;
  /** The running time of the action and of all before it in the chain. */
  readonly totalMs: number;
}

const ofCommand = new WeakMap<Invocation, Chains>();

export class Chains {
  private readonly links = new Map<ActionKey | InputSet, ChainLink | undefined>();

  static of(invocation: Invocation): Chains {
    const chains = ofCommand.get(invocation) ?? new Chains();
    ofCommand.set(invocation, chains);
    return chains;
  }

  /** Returns the link before the new one. */
  extend(key: ActionKey, inputs: readonly BuiltInput[], spanId: number, runningMs: number): ChainLink | undefined {
    const pending = inputs.filter((input) => this.isUnvisited(input));
    for (let set = pending.at(-1); set; set = pending.at(-1)) {
      const before = pending.length;
      if (!this.links.has(set)) for (const member of set.members) if (this.isUnvisited(member)) pending.push(member);
      if (pending.length > before) continue;
      if (!this.links.has(set)) this.links.set(set, this.longest(set.members));
      pending.pop();
    }
    const previous = this.longest(inputs);
    this.links.set(key, { spanId, totalMs: runningMs + (previous?.totalMs ?? 0) });
    return previous;
  }

  private isUnvisited(input: BuiltInput): input is InputSet {
    return !(input instanceof Built) && !this.links.has(input);
  }

  private longest(inputs: readonly BuiltInput[]): ChainLink | undefined {
    let longest: ChainLink | undefined;
    for (const input of inputs) {
      const origin = input instanceof Built ? wholeArtifact(input.artifact) : input;
      const key = "members" in origin ? origin : origin.kind === "build" ? origin.action : undefined;
      const link = key && this.links.get(key);
      if (link && link.totalMs > (longest?.totalMs ?? -1)) longest = link;
    }
    return longest;
  }
}
