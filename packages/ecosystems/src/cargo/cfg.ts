// `cfg(…)` expressions, as the keys of `[target]` in Cargo's config have them.

/** `cfgs` are the lines of `rustc --print cfg`. Cargo has refused a malformed expression before bk gets to it. */
export function matchesCfg(expression: string, cfgs: readonly string[]): boolean {
  const tokens: string[] = expression.match(/"[^"]*"|[\w#]+|\S/g) ?? [];
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;
  const evaluate = (): boolean => {
    const name = tokens.shift()?.replace(/^r#/, "") ?? "";
    if (take("=")) return cfgs.includes(`${name}=${tokens.shift()}`);
    if (!take("(")) return name === "true" || cfgs.includes(name);
    const results: boolean[] = [];
    while (tokens.length > 0 && !take(")")) {
      results.push(evaluate());
      take(",");
    }
    if (name === "any") return results.includes(true);
    return name === "not" ? !results[0] : !results.includes(false);
  };
  return evaluate();
}

/** The `CARGO_CFG_*` variables of a build script. */
export function cfgVariables(cfgs: readonly string[]): Record<string, string> {
  const values = new Map<string, string[]>();
  for (const line of cfgs) {
    const [, name, value] = /^([^=]+)(?:="(.*)")?$/.exec(line) ?? [];
    const variable = `CARGO_CFG_${name.toUpperCase()}`;
    values.set(variable, [...(values.get(variable) ?? []), ...(value === undefined ? [] : [value])]);
  }
  return Object.fromEntries(Array.from(values, ([name, list]) => [name, list.join(",")]));
}
