// The sets of targets, actions and files that queries give.

import {
  type BinaryOperator,
  checkIndex,
  List,
  type ReprParts,
  StarlarkObject,
  type TypeInfo,
  type Value,
} from "@bk/starlark";
import type { Operator } from "../../query/language/syntax.ts";
import { applyOperator } from "../../query/sets.ts";

export interface OrderedSetKind<K, V> {
  readonly type: TypeInfo;
  wrap(member: V): Value;
  /** What stands for an element when the set is printed; by default the element. */
  show?(element: Value): Value;
  /** Nothing for a value that no such set can hold. */
  keyOf(element: Value): K | undefined;
}

const OPERATORS: Partial<Record<BinaryOperator, Operator>> = { "+": "union", "-": "except", "&": "intersect" };

export class OrderedSet<K, V> extends StarlarkObject {
  private wrapped: Value[] | undefined = undefined;

  constructor(
    private readonly kind: OrderedSetKind<K, V>,
    readonly members: ReadonlyMap<K, V>,
  ) {
    super();
  }

  get type(): TypeInfo {
    return this.kind.type;
  }

  override elements(): readonly Value[] {
    this.wrapped ??= Array.from(this.members.values(), (member) => this.kind.wrap(member));
    return this.wrapped;
  }

  override length(): number {
    return this.members.size;
  }

  override truth(): boolean {
    return this.members.size > 0;
  }

  override index(key: Value): Value {
    return this.elements()[checkIndex(key, this.members.size, this)];
  }

  override contains(item: Value): boolean {
    const key = this.kind.keyOf(item);
    return key !== undefined && this.members.has(key);
  }

  override binary(symbol: BinaryOperator, other: Value, reflected: boolean): Value | undefined {
    const operator = OPERATORS[symbol];
    if (!operator || reflected || !this.isSameKind(other)) return undefined;
    const members = new Map(this.members);
    applyOperator(members, operator, other.members);
    return new OrderedSet(this.kind, members);
  }

  override equals(other: StarlarkObject): boolean {
    if (!this.isSameKind(other) || other.members.size !== this.members.size) return false;
    return [...this.members.keys()].every((key) => other.members.has(key));
  }

  override reprParts(): ReprParts {
    return { open: "[", close: "]", items: this.shown() };
  }

  override toJson(): Value {
    return new List(this.shown());
  }

  private shown(): Value[] {
    return this.elements().map((element) => this.kind.show?.(element) ?? element);
  }

  private isSameKind(other: Value): other is OrderedSet<K, V> {
    return other instanceof OrderedSet && other.type === this.type;
  }
}
