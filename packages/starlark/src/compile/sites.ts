// The caches that generated code keeps for each attribute and call.

import type { Arguments, Call, Dot } from "../syntax/ast.ts";
import { stringLiteral, type Unit } from "./unit.ts";

export function attributeSite(unit: Unit, { name, site }: Pick<Dot, "name" | "site">): string {
  return unit.hoist(`new ${unit.use("AttributeSite")}(${stringLiteral(name)},${site})`);
}

export function methodSite(unit: Unit, { args, site }: Call, callee: Dot): string {
  return unit.hoist(
    `new ${unit.use("MethodSite")}(${attributeSite(unit, callee)},${generateShape(unit, args)},${site})`,
  );
}

export function generateShape(unit: Unit, args: Arguments): string {
  return unit.hoist(unit.call("shapeOf", stringLiteral(shapeKey(args))));
}

export function shapeKey({ positional, names }: Arguments): string {
  return names.length === 0 ? `${positional.length}` : `${positional.length},${names.join()}`;
}
