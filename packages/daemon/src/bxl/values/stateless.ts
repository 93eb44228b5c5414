// A value that is nothing but its methods, such as `ctx.fs`.

import { StarlarkObject, type TypeInfo } from "@bk/starlark";

export class Stateless extends StarlarkObject {
  constructor(private readonly info: TypeInfo) {
    super();
  }

  get type(): TypeInfo {
    return this.info;
  }
}
