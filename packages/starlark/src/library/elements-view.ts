// What `elems` and `codepoints` return: something to iterate over, and nothing more.

import { StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";

const ITERATOR_INFO = typeInfo("iterator");

export class ElementsView extends StarlarkObject {
  constructor(private readonly items: readonly Value[]) {
    super();
  }

  get type(): TypeInfo {
    return ITERATOR_INFO;
  }

  override elements(): readonly Value[] {
    return this.items;
  }

  override repr(): string {
    return "iterator";
  }
}
