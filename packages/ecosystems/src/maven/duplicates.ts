// Finds classes that two artifacts both define.

import type { Diagnostic } from "@bk/diagnostics";
import { matchesArtifact, matchesWildcard } from "./coordinates.ts";
import type { DependencyGraph } from "./graph.ts";
import { isLoggingBackend } from "./logging-backends.ts";
import type { MavenManifest } from "./manifest.ts";
import { placeOfCulprit } from "./policy.ts";

const SHOWN_CLASSES = 3;
/** Every jar may have its own of these. */
const NOT_A_CLASS = /^META-INF\/|(^|\/)(module|package)-info\.class$/;

/** `classes` holds the entries of each artifact's jar. */
export function findDuplicateClasses(
  manifest: MavenManifest,
  graph: DependencyGraph,
  classes: ReadonlyMap<string, readonly string[]>,
): Diagnostic[] {
  const allowed = manifest.allowDuplicateClasses;
  const classPatterns = allowed.filter((pattern) => !pattern.includes(":"));
  const isAllowed = (key: string): boolean =>
    allowed.some((pattern) => pattern.includes(":") && matchesArtifact(pattern, graph.coordinates(key)));
  const classPaths = classPathsOf(manifest, graph);
  const canMeet = (a: string, b: string): boolean =>
    classPaths.some((keys) => keys.has(a) && keys.has(b)) &&
    // They are alternatives, of which a binary takes one.
    !(isLoggingBackend(graph.coordinates(a)) && isLoggingBackend(graph.coordinates(b)));

  const owners = new Map<string, string[]>();
  const clashes = new Map<string, string[]>();
  for (const key of graph.keys.filter((each) => !isAllowed(each))) {
    for (const entry of new Set(classes.get(key))) {
      if (NOT_A_CLASS.test(entry)) continue;
      const earlier = owners.get(entry) ?? [];
      owners.set(entry, [...earlier, key]);
      for (const other of earlier) {
        const name = entry.slice(0, -".class".length).replaceAll("/", ".");
        if (classPatterns.some((pattern) => matchesWildcard(pattern, name)) || !canMeet(other, key)) continue;
        const names = clashes.get(`${other} ${key}`) ?? [];
        names.push(name);
        clashes.set(`${other} ${key}`, names);
      }
    }
  }
  return [...clashes].map(([pair, names]) => {
    const keys = pair.split(" ");
    const more = names.length > SHOWN_CLASSES ? ` and ${names.length - SHOWN_CLASSES} more` : "";
    const shown = names.sort().slice(0, SHOWN_CLASSES).join(", ");
    return {
      message: `${keys.map((key) => graph.show(key)).join(" and ")} both define ${shown}${more}`,
      place: placeOfCulprit(manifest, graph, keys[1]),
      remedy: "add one of them to `exclude`, or add an artifact or the classes to `allow_duplicate_classes`",
      detail: keys.map((key) => graph.showPathTo(key)).join("\n"),
    };
  });
}

/** All libraries may end up in one binary. Each processor has a class path of its own. */
function classPathsOf({ libraries }: MavenManifest, graph: DependencyGraph): Set<string>[] {
  const edges = graph.lock.libraries.map(({ dependencies }) => dependencies);
  const shared = edges.filter((_, index) => !libraries[index].processor || libraries[index].processorLibrary).flat();
  return [shared, ...edges.filter((_, index) => libraries[index].processor)].map((each) => graph.reachedBy(each));
}
