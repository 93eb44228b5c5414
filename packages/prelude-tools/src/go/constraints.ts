// Go's build constraints: those in a file's name, in `//go:build` and in the older `// +build`.

/** A tag, or an operator with its operands. `["&&"]` always holds. */
export type BuildConstraint = string | Operation;

interface Operation extends ReadonlyArray<BuildConstraint> {
  readonly 0: "!" | "&&" | "||";
}

export const SYSTEMS: readonly string[] =
  "aix android darwin dragonfly freebsd hurd illumos ios js linux nacl netbsd openbsd plan9 solaris wasip1 windows zos".split(
    " ",
  );
export const PROCESSORS: readonly string[] = `386 amd64 amd64p32 arm armbe arm64 arm64be loong64 mips mipsle mips64
mips64le mips64p32 mips64p32le ppc ppc64 ppc64le riscv riscv64 s390 s390x sparc sparc64 wasm`.split(/\s/);

/** Go's own limit. */
const MAX_TOKENS = 1000;
const TAG = /^[\p{L}\p{N}_.]+$/u;

/** Such as `linux` and `arm64` for `poll_linux_arm64_test.go`. */
export function tagsInName(name: string): string[] {
  const parts = name.split(".")[0].split("_").slice(1);
  if (parts.at(-1) === "test") parts.pop();
  const [system = "", last = ""] = [parts.at(-2), parts.at(-1)];
  if (SYSTEMS.includes(system) && PROCESSORS.includes(last)) return [system, last];
  return SYSTEMS.includes(last) || PROCESSORS.includes(last) ? [last] : [];
}

/** What follows `//go:build`. Nothing if it is malformed. */
export function parseConstraint(text: string): BuildConstraint | undefined {
  const tokens: string[] = text.match(/&&|\|\||[\p{L}\p{N}_.]+|\S/gu) ?? [];
  if (tokens.length > MAX_TOKENS) return undefined;
  let isValid = true;
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;
  const joined = (operator: "&&" | "||", operand: () => BuildConstraint): BuildConstraint => {
    const operands = [operand()];
    while (take(operator)) operands.push(operand());
    return operands.length > 1 ? [operator, ...operands] : operands[0];
  };
  const either = (): BuildConstraint => joined("||", () => joined("&&", single));
  const single = (): BuildConstraint => {
    if (take("!")) return ["!", single()];
    const isNested = take("(");
    const inner = isNested ? either() : (tokens.shift() ?? "");
    if (!(isNested ? take(")") : TAG.test(`${inner}`))) isValid = false;
    return inner;
  };
  const constraint = either();
  return isValid && tokens.length === 0 ? constraint : undefined;
}

/** The older form, which `#cgo` also takes: a space means "or", and a comma "and". */
export function parseOlderConstraint(text: string): BuildConstraint {
  const single = (word: string): BuildConstraint => (word.startsWith("!") ? ["!", word.slice(1)] : word);
  return ["||", ...text.split(/\s+/).map((all): BuildConstraint => ["&&", ...all.split(",").map(single)])];
}

/** Three-valued: `holds` returns undefined for an unknown tag, and the result is undefined if it depends on one. */
export function evaluate(
  constraint: BuildConstraint,
  holds: (tag: string) => boolean | undefined,
): boolean | undefined {
  if (typeof constraint === "string") return holds(constraint);
  const [operator, ...operands] = constraint;
  const values = operands.map((operand) => evaluate(operand, holds));
  if (operator === "!") return values[0] === undefined ? undefined : !values[0];
  const deciding = operator === "||";
  return values.includes(deciding) ? deciding : values.includes(undefined) ? undefined : !deciding;
}
