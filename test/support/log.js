// Answers questions about the parsed lines of an event log.

const CACHED_KINDS = [3, 7, 10];
const RUN_ACTION = 3;

/** What the ends of the spans of one kind carry, such as `ActionExecution`. */
export function spanEnds(log, kind) {
  return log.flatMap((line) => line.Event?.data.SpanEnd?.data[kind] ?? []);
}

export function instants(log, kind) {
  return log.flatMap((line) => line.Event?.data.Instant?.data[kind] ?? []);
}

/**
 * Sorted lists of what a command did. An action is `root//pkg:name category identifier`.
 * - `actions`: all that were performed, `commands`: those of them that ran a program, `cached`: those taken from the cache
 * - `analyses`: `root//pkg:name`, `loads`: `root//pkg:BUCK`, `modules`: `root//pkg/rules.bzl`
 */
export function whatRan(log) {
  const ended = spanEnds(log, "ActionExecution");
  const performed = ended.filter((action) => !CACHED_KINDS.includes(action.execution_kind));
  return {
    actions: performed.map(nameAction).sort(),
    commands: performed
      .filter((action) => action.kind === RUN_ACTION)
      .map(nameAction)
      .sort(),
    cached: ended
      .filter((action) => CACHED_KINDS.includes(action.execution_kind))
      .map(nameAction)
      .sort(),
    analyses: spanEnds(log, "Analysis")
      .map(({ target }) => nameOwner(target.DynamicLambda?.owner ?? target))
      .sort(),
    loads: spanEnds(log, "Load")
      .map((load) => load.module_id)
      .sort(),
    modules: spanEnds(log, "LoadModule")
      .map((load) => load.module_id)
      .sort(),
  };
}

function nameAction({ key, name }) {
  return [nameOwner(key.owner), name.category, name.identifier].filter(Boolean).join(" ");
}

function nameOwner(owner) {
  const label = owner.AnonTarget?.name ?? (owner.TargetLabel ?? owner.StandardTarget).label;
  return `${label.package}:${label.name}`;
}
