// The syntax tree of a file with its names bound, for tools that read code without running it.

import type { Statement } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { parseFile } from "../syntax/parse.ts";
import type { Source } from "../syntax/source.ts";
import { ModuleScope } from "./module-scope.ts";
import { Resolver } from "./resolve.ts";

/** Fails with the first syntax error. The tree is shallow enough to walk by recursion. */
export function parseAndResolve(source: Source, dialect: Dialect): Statement[] {
  const statements = parseFile(source);
  new Resolver(source, dialect, new ModuleScope()).file(statements);
  return statements;
}
