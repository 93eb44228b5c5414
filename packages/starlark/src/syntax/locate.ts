// Turns the site of an operation back into a place. Only errors need that, so it parses the file again.

import type { Place } from "@bk/diagnostics";
import { type Expression, type ForClause, isStringLiteral, type Statement } from "./ast.ts";
import { parseFile } from "./parse.ts";
import type { Source, Span } from "./source.ts";
import { visitAssignments } from "./walk.ts";

interface Located {
  readonly node: Statement | ForClause;
  readonly functionName: string;
}

const TOP_LEVEL = "<module>";

const indexes = new WeakMap<Source, WeakRef<Map<number, Located>>>();

/** An operation in a file, usually a call. */
export class CallSite {
  constructor(
    readonly source: Source,
    readonly site: number,
  ) {}

  get file(): string {
    return this.source.file;
  }

  /** The function that the operation is in, or `<module>`. */
  get functionName(): string {
    return this.locate()?.functionName ?? TOP_LEVEL;
  }

  place(): Place {
    return this.source.place(this.span());
  }

  /** The value of the named argument, or the whole call. */
  argumentPlace(name: string): Place {
    return this.source.place(this.argument(name) ?? this.span());
  }

  /** The first string literal that `matches`, within the named argument if it is there; else as `argumentPlace`. */
  stringPlace(matches: string | ((literal: string) => boolean), argument?: string): Place {
    const within = this.argument(argument) ?? this.locate()?.node;
    for (const { node } of within ? nodesUnder(within) : []) {
      if (!isStringLiteral(node)) continue;
      if (typeof matches === "string" ? node.value === matches : matches(node.value)) return this.source.place(node);
    }
    return this.source.place(within ?? this.span());
  }

  /** Candidates for a misspelt name: the parameters and variables of the function that this site is in. */
  namesAssignedNearby(): string[] {
    const names: string[] = [];
    for (const { node } of this.index().values()) {
      if (node.kind !== "function" || node.name !== this.functionName) continue;
      for (const { name } of node.parameters) names.push(name.name);
      visitAssignments(node.body, ({ name }) => names.push(name));
    }
    return names;
  }

  private span(): Span {
    return this.locate()?.node ?? { start: this.site, end: this.site };
  }

  private argument(name: string | undefined): Expression | undefined {
    const node = this.locate()?.node;
    return node?.kind === "call" && name !== undefined ? node.args.named[node.args.names.indexOf(name)] : undefined;
  }

  private locate(): Located | undefined {
    return this.index().get(this.site);
  }

  private index(): Map<number, Located> {
    let index = indexes.get(this.source)?.deref();
    if (!index) {
      index = new Map(nodesUnder(parseFile(this.source)).map((located) => [located.node.site, located]));
      indexes.set(this.source, new WeakRef(index));
    }
    return index;
  }
}

/** Every node under `root`, parents before their children. */
function nodesUnder(root: object): Located[] {
  const found: Located[] = [];
  const pending: [object, string][] = [[root, TOP_LEVEL]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [part, functionName] = next;
    const node = "site" in part ? (part as Located["node"]) : undefined;
    if (node) found.push({ node, functionName });
    if (node?.kind === "literal") continue;
    for (const child of Object.values(part).reverse()) {
      if (typeof child !== "object" || child === null) continue;
      pending.push([child, node?.kind === "function" && child === node.body ? node.name : functionName]);
    }
  }
  return found;
}
