// An attribute of a rule, and the attributes that every rule has.

import { NOBODY, PUBLIC } from "../targets/visibility.ts";
import { type AttrType, PLAIN_DEPS } from "./types.ts";
import { type AttrValue, EMPTY_LIST } from "./values.ts";

/** What a call of `attrs.*` gives. */
export interface AttrSpec {
  readonly type: AttrType;
  /** `undefined` when a value is required. */
  readonly default: AttrValue | undefined;
  /** From `attrs.default_only`: a target cannot set it. */
  readonly defaultOnly: boolean;
  readonly doc: string;
}

export interface Attribute extends AttrSpec {
  readonly name: string;
  /** Its position among the rule's attributes. */
  readonly index: number;
  /** Whether it takes a `select`. */
  readonly configurable: boolean;
  /** Whether the default has no `select` and refers to nothing. */
  readonly inertDefault: boolean;
}

/** Where the attributes that every rule has stand. */
export const AttrIndex = {
  name: 0,
  defaultTargetPlatform: 1,
  targetCompatibleWith: 2,
  compatibleWith: 3,
  execCompatibleWith: 4,
  visibility: 5,
  withinView: 6,
  metadata: 7,
  tests: 8,
  modifiers: 9,
} as const;

function builtIn(name: string, index: number, type: AttrType, value: AttrValue | undefined, doc: string): Attribute {
  const configurable = type.kind === "list";
  return { name, index, type, default: value, defaultOnly: false, doc, configurable, inertDefault: true };
}

const constraints: AttrType = { kind: "list", inner: PLAIN_DEPS.compatibility };

export const COMMON_ATTRIBUTES: readonly Attribute[] = [
  builtIn("name", AttrIndex.name, { kind: "string" }, undefined, "The target's name in its package"),
  builtIn(
    "default_target_platform",
    AttrIndex.defaultTargetPlatform,
    { kind: "option", inner: PLAIN_DEPS.platform },
    null,
    "The platform to build for when the command line names none",
  ),
  builtIn(
    "target_compatible_with",
    AttrIndex.targetCompatibleWith,
    constraints,
    EMPTY_LIST,
    "Constraints that the configuration must all meet",
  ),
  builtIn(
    "compatible_with",
    AttrIndex.compatibleWith,
    constraints,
    EMPTY_LIST,
    "Constraints of which the configuration must meet one",
  ),
  builtIn(
    "exec_compatible_with",
    AttrIndex.execCompatibleWith,
    constraints,
    EMPTY_LIST,
    "Constraints that the execution platform must all meet",
  ),
  builtIn(
    "visibility",
    AttrIndex.visibility,
    { kind: "visibility" },
    { kind: "visibility", visibility: NOBODY },
    "The targets of other packages that may depend on this one",
  ),
  builtIn(
    "within_view",
    AttrIndex.withinView,
    { kind: "within_view" },
    { kind: "visibility", visibility: PUBLIC },
    "The targets of other packages that this one may depend on",
  ),
  builtIn("metadata", AttrIndex.metadata, { kind: "metadata" }, { kind: "json", json: new Map() }, "Data for tools"),
  builtIn("tests", AttrIndex.tests, { kind: "list", inner: PLAIN_DEPS.label }, EMPTY_LIST, "The tests of this target"),
  builtIn(
    "modifiers",
    AttrIndex.modifiers,
    { kind: "modifiers" },
    { kind: "json", json: [] },
    "Changes to the configuration when the target is built at the top level",
  ),
];

/** Follows the common attributes in a rule with `supports_incoming_transition`. */
export const INCOMING_TRANSITION: Attribute = builtIn(
  "incoming_transition",
  COMMON_ATTRIBUTES.length,
  { kind: "option", inner: PLAIN_DEPS.incomingTransition },
  null,
  "The transition to apply to this target",
);
