// Takes the text of a label or pattern apart: `cell//path:name[sub]?modifier (configuration)`.

import { UserError } from "@bk/diagnostics";

const MAX_LENGTH = 65535;
const NO_SUB_TARGETS: readonly string[] = [];
/** `cell//path:name` or `:name` in plain characters, as nearly all labels in build files are. */
const USUAL_LABEL = /^(?:\w*\/\/[\w./-]*)?:[\w.-]+$/;
const USUAL_NAME = /^\w[\w.-]*$/;

export interface PatternSyntax {
  /** `bare` has neither a colon nor `...`, as in `//app/server`. */
  readonly kind: "target" | "package" | "recursive" | "bare";
  /** Empty for `//…`, and absent when there is no `//`. */
  readonly cell?: string;
  readonly path: string;
  readonly name: string;
  readonly subTargets: readonly string[];
  readonly modifiers?: readonly string[];
  readonly configuration?: string;
  readonly execConfiguration?: string;
}

export function splitPattern(text: string): PatternSyntax {
  if (text.length > MAX_LENGTH) throw new UserError(`a label is longer than ${MAX_LENGTH} characters`);
  return USUAL_LABEL.test(text) ? splitUsualLabel(text) : splitAnyPattern(text);
}

function splitUsualLabel(text: string): PatternSyntax {
  const colon = text.indexOf(":");
  const slashes = text.indexOf("//");
  return {
    kind: "target",
    cell: colon === 0 ? undefined : text.slice(0, slashes),
    path: colon === 0 ? "" : text.slice(slashes + 2, colon),
    name: text.slice(colon + 1),
    subTargets: NO_SUB_TARGETS,
    modifiers: undefined,
    configuration: undefined,
    execConfiguration: undefined,
  };
}

function splitAnyPattern(text: string): PatternSyntax {
  const [modified, configuration, execConfiguration] = splitConfigurations(text);
  const [label, modifierList, ...extra] = modified.split("?");
  if (extra.length > 0) throw invalidPattern(text, "it has more than one `?`", "join modifiers with `+`");
  const modifiers = modifierList?.split("+");
  if (modifiers?.includes("")) throw invalidPattern(text, "it has an empty modifier");
  if (modifiers && configuration) throw invalidPattern(text, "it has both modifiers and a configuration");
  if (label === "") throw invalidPattern(text, "it is empty");

  const firstColon = label.indexOf(":");
  const slashes = label.indexOf("//");
  const hasCell = slashes >= 0 && (firstColon < 0 || slashes < firstColon);
  const cell = hasCell ? label.slice(label.startsWith("@") ? 1 : 0, slashes) : undefined;
  const start = hasCell ? slashes + 2 : 0;
  let kind: PatternSyntax["kind"];
  let path = label.slice(start, firstColon < 0 ? undefined : firstColon);
  let name = "";
  let subTargets = NO_SUB_TARGETS;
  if (firstColon === label.length - 1) {
    kind = "package";
  } else if (firstColon >= 0) {
    kind = "target";
    [name, subTargets] = splitSubTargets(text, label.slice(firstColon + 1));
  } else if (path === "..." || path.endsWith("/...")) {
    kind = "recursive";
    path = path.slice(0, -"/...".length);
  } else {
    kind = "bare";
    [path, subTargets] = splitSubTargets(text, path);
  }
  if (path.includes("\0")) throw invalidPattern(text, "its package has a NUL character");
  return { kind, cell, path, name, subTargets, modifiers, configuration, execConfiguration };
}

export function checkTargetName(name: string): void {
  if (name.length <= MAX_LENGTH && USUAL_NAME.test(name)) return;
  if (name.includes("/../")) {
    throw new UserError(`\`${name.slice(0, 200)}\` cannot be the name of a target`, {
      remedy: "a name is part of its outputs' paths, so it cannot hold `/../`",
    });
  }
  if (name.length <= MAX_LENGTH && name !== "..." && /^[\p{L}\p{N}\p{M}_,.=\-\\/~@!+$]+$/u.test(name)) return;
  throw new UserError(`\`${name.slice(0, 200)}\` cannot be the name of a target`, {
    remedy:
      name === "..." || name === "*"
        ? "`//package:` is every target of a package, and `//package/...` every target at or below it"
        : "a name has only letters, digits and the characters _ - . , = / ~ @ ! + $",
  });
}

export function isSubTargetName(name: string): boolean {
  return /^[^\s[\]:]+$/.test(name);
}

export function invalidPattern(text: string, reason: string, remedy?: string): UserError {
  return new UserError(`\`${text}\` is not a valid label or pattern: ${reason}`, { remedy });
}

function splitConfigurations(text: string): [string, ...(string | undefined)[]] {
  const configurations: string[] = [];
  let rest = text;
  while (configurations.length < 2 && rest.endsWith(")") && rest.includes(" (")) {
    const opening = rest.lastIndexOf(" (");
    configurations.unshift(rest.slice(opening + 2, -1));
    rest = rest.slice(0, opening);
  }
  return [rest, ...configurations];
}

function splitSubTargets(text: string, written: string): [string, readonly string[]] {
  const opening = written.indexOf("[");
  if (opening < 0) return [written, NO_SUB_TARGETS];
  if (!written.endsWith("]")) throw invalidPattern(text, "a sub-target has no closing `]`");
  const subTargets = written.slice(opening + 1, -1).split("][");
  const invalid = subTargets.find((name) => !isSubTargetName(name));
  if (invalid !== undefined) throw invalidPattern(text, `\`${invalid}\` cannot be the name of a sub-target`);
  return [written.slice(0, opening), subTargets];
}
