// Binds each name to its variable, and refuses what parses but is not allowed where it stands.

import { MAX_SYNTAX_DEPTH } from "../limits.ts";
import type {
  Assignment,
  Binding,
  Call,
  Comprehension,
  Expression,
  FunctionNode,
  If,
  Name,
  Statement,
} from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { parseFile } from "../syntax/parse.ts";
import type { Source, Span } from "../syntax/source.ts";
import { namesIn, operandsOf, visitAssignments } from "../syntax/walk.ts";
import { ModuleScope } from "./module-scope.ts";

/** The variables of a function or a comprehension. */
interface Scope {
  readonly bindings: Map<string, Binding>;
  /** Only a function captures. */
  readonly captured?: Set<Binding>;
}

export class Resolver {
  /** Every `def` and `lambda` that it has resolved. */
  readonly functions: FunctionNode[] = [];
  private readonly scopes: Scope[] = [];
  /** The variables that the enclosing blocks have assigned so far. */
  private readonly assigned = new Set<Binding>();
  private readonly assignedInOrder: Binding[] = [];
  private localCount = 0;
  private depth = 0;
  private inLoop = false;
  private inAnnotation = false;

  constructor(
    private readonly source: Source,
    private readonly dialect: Dialect,
    private readonly module: ModuleScope,
  ) {}

  file(statements: readonly Statement[]): void {
    visitAssignments(statements, ({ name }, how) => this.module.declare(name, how));
    for (const statement of statements) {
      if (statement.kind === "load") for (const { local } of statement.symbols) this.target(local);
      else this.statement(statement);
    }
  }

  /** The `name` of a `def` has its value in the body, but not yet in the defaults and annotations. */
  function(node: FunctionNode, name?: Name): void {
    for (const { type, defaultValue } of node.parameters) {
      this.annotation(type);
      if (defaultValue) this.expression(defaultValue);
    }
    this.annotation(node.returnType);
    if (name) this.target(name);

    const scope = { bindings: new Map<string, Binding>(), captured: new Set<Binding>() };
    const { inLoop } = this;
    const mark = this.assignedInOrder.length;
    this.inLoop = false;
    this.scopes.push(scope);
    for (const { name } of node.parameters) {
      if (scope.bindings.has(name.name)) this.source.fail(name, `two parameters are named \`${name.name}\``);
      this.declare(scope, name);
      this.target(name);
    }
    visitAssignments(node.body, (name) => this.declare(scope, name));
    for (const statement of node.body) this.statement(statement);
    this.scopes.pop();
    this.forgetAssignments(mark);
    this.inLoop = inLoop;
    node.locals = [...scope.bindings.values()].slice(node.parameters.length);
    node.captured = [...scope.captured];
    this.functions.push(node);
  }

  private declare({ bindings }: Scope, { name }: Name): void {
    if (!bindings.has(name)) bindings.set(name, { name, scope: "local", index: this.localCount++ });
  }

  /** Forgets the assignments since `mark`, which were in code that may not have run. */
  private forgetAssignments(mark: number): void {
    const { assigned, assignedInOrder } = this;
    while (assignedInOrder.length > mark) assigned.delete(assignedInOrder.pop() as Binding);
  }

  private descend(span: Span): void {
    if (++this.depth <= MAX_SYNTAX_DEPTH) return;
    this.source.fail(span, `more than ${MAX_SYNTAX_DEPTH} operations are chained or nested here`, "split them up");
  }

  private block(statements: readonly Statement[], loopTarget?: Expression): void {
    const { inLoop } = this;
    const mark = this.assignedInOrder.length;
    if (loopTarget) {
      this.inLoop = true;
      this.target(loopTarget);
    }
    for (const statement of statements) this.statement(statement);
    this.forgetAssignments(mark);
    this.inLoop = inLoop;
  }

  private statement(node: Statement): void {
    const { source, dialect } = this;
    if (!dialect.topLevelControl && this.scopes.length === 0 && (node.kind === "if" || node.kind === "for")) {
      const instead = node.kind === "if" ? "`a if condition else b`" : "a list comprehension";
      source.fail(
        node,
        `\`${node.kind}\` statements are not allowed in this file`,
        `use ${instead}, or a macro in a .bzl file`,
      );
    }
    switch (node.kind) {
      case "assign":
        this.assignment(node);
        break;
      case "def":
        if (!dialect.def)
          source.fail(node, "`def` is not allowed in this file", "define it in a .bzl file, and `load` it");
        this.function(node.value, node.target);
        break;
      case "if":
        this.branches(node);
        break;
      case "for":
        this.expression(node.clause.iterable);
        this.block(node.body, node.clause.target);
        break;
      case "return":
        if (this.scopes.length === 0) source.fail(node, "`return` is only allowed in a function");
        if (node.value) this.expression(node.value);
        break;
      case "break":
      case "continue":
        if (!this.inLoop) source.fail(node, `\`${node.kind}\` is only allowed in a loop`);
        break;
      case "pass":
        break;
      case "load":
        source.fail(node, "`load` is only allowed at the top level of a file");
        break;
      default:
        this.expression(node);
    }
  }

  private branches({ branches, otherwise }: If): void {
    for (const { condition, body } of branches) {
      this.descend(condition);
      this.expression(condition);
      this.block(body);
    }
    this.block(otherwise);
    this.depth -= branches.length;
  }

  private assignment({ target, operator, type, value }: Assignment): void {
    if ((operator || type) && (target.kind === "tuple" || target.kind === "list")) {
      this.source.fail(target, `${operator ? `\`${operator}=\`` : "an annotation"} needs a single target`);
    }
    this.annotation(type);
    this.expression(value);
    if (operator && target.kind === "name") this.use(target);
    else this.target(target);
  }

  private target(node: Expression): void {
    if (node.kind === "name") {
      const binding = this.use(node);
      if (!node.assigned) this.assignedInOrder.push(binding);
      this.assigned.add(binding);
    } else if (node.kind === "tuple" || node.kind === "list") for (const item of node.items) this.target(item);
    else if (node.kind === "dot" || node.kind === "index") this.expression(node);
    else this.source.fail(node, "cannot assign to this", "assign to a name, `a.b`, `a[b]`, or a tuple of those");
  }

  private annotation(node: Expression | undefined): void {
    if (!node || this.dialect.types === "ignored") return;
    if (this.dialect.types === "refused") this.source.fail(node, "this kind of file cannot have annotations");
    this.inAnnotation = true;
    this.expression(node);
    this.inAnnotation = false;
  }

  private use(node: Name): Binding {
    const binding = this.findLocal(node) ?? this.module.lookUp(node);
    node.binding = binding;
    node.assigned = binding.scope === "predeclared" || this.assigned.has(binding);
    return binding;
  }

  private findLocal(node: Name): Binding | undefined {
    const { scopes } = this;
    for (let level = scopes.length - 1; level >= 0; level--) {
      const binding = scopes[level].bindings.get(node.name);
      if (!binding) continue;
      if (this.inAnnotation)
        this.source.fail(node, `a type annotation can only use globals, and \`${node.name}\` is local`);
      for (let inner = level + 1; inner < scopes.length; inner++) scopes[inner].captured?.add(binding);
      return binding;
    }
    return undefined;
  }

  private expressions(nodes: readonly (Expression | undefined)[]): void {
    for (let at = 0; at < nodes.length; at++) {
      const node = nodes[at];
      if (node) this.expression(node);
    }
  }

  private expression(node: Expression): void {
    const { kind } = node;
    if (kind === "literal") return;
    this.descend(node);
    if (kind === "name") this.use(node);
    else if (kind === "dot") this.expression(node.object);
    else if (kind === "call") this.call(node);
    else if (kind === "function") this.function(node);
    else if (kind === "comprehension") this.comprehension(node);
    else this.expressions(operandsOf(node));
    this.depth--;
  }

  private call({ callee, args }: Call): void {
    this.expression(callee);
    this.expressions(args.positional);
    this.expressions(args.named);
    if (args.rest) this.expression(args.rest);
    if (args.namedRest) this.expression(args.namedRest);
  }

  private comprehension(node: Comprehension): void {
    const scope = { bindings: new Map<string, Binding>() };
    const mark = this.assignedInOrder.length;
    for (const clause of node.clauses) {
      if (clause.kind === "forClause") for (const name of namesIn(clause.target)) this.declare(scope, name);
    }
    node.clauses.forEach((clause, at) => {
      this.expression(clause.kind === "forClause" ? clause.iterable : clause);
      // The first iterable belongs to the enclosing scope.
      if (at === 0) this.scopes.push(scope);
      if (clause.kind === "forClause") this.target(clause.target);
    });
    this.expressions([node.key, node.value]);
    this.scopes.pop();
    this.forgetAssignments(mark);
    node.locals = [...scope.bindings.values()];
  }
}

/**
 * The syntax tree of a file with its names bound, for tools that read code without running it. Fails with the first
 * syntax error. The tree is shallow enough to walk by recursion.
 */
export function parseAndResolve(source: Source, dialect: Dialect): Statement[] {
  const statements = parseFile(source);
  new Resolver(source, dialect, new ModuleScope()).file(statements);
  return statements;
}
