// The value of `...`, which is there for `tuple[T, ...]`.

import { StarlarkObject, type TypeInfo, typeInfo } from "./object.ts";

const ELLIPSIS_INFO = typeInfo("ellipsis");

class Ellipsis extends StarlarkObject {
  get type(): TypeInfo {
    return ELLIPSIS_INFO;
  }

  override repr(): string {
    return "Ellipsis";
  }
}

export const ELLIPSIS: StarlarkObject = new Ellipsis();
