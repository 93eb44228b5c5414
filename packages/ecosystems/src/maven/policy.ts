// What `bk maven lock` refuses in a graph, or warns of, before it downloads any jar.

import { type Diagnostic, didYouMean, type Place, UserError } from "@bk/diagnostics";
import type { CommandHost } from "../hooks.ts";
import type { Maven } from "./bridge.ts";
import {
  baseVersionOf,
  type Coordinates,
  forMaven,
  isRange,
  isSnapshot,
  isWellFormed,
  keyOf,
  matchesArtifact,
  matchesWildcard,
  parseCoordinates,
} from "./coordinates.ts";
import { type DependencyGraph, isLibrary } from "./graph.ts";
import type { Ban, MavenManifest } from "./manifest.ts";

const EXCLUDE_IT = "add it to `exclude`";

export async function enforcePolicy(maven: Maven, manifest: MavenManifest, graph: DependencyGraph): Promise<void> {
  const policy = new Policy(maven, manifest, graph);
  const refusals: Diagnostic[] = [];
  for (const key of graph.keys) {
    const refusal = policy.malformed(key) ?? (await policy.banned(key)) ?? (await policy.snapshot(key));
    const finding = refusal ?? (await policy.conflict(key));
    if (finding?.severity === "warning") maven.client.warn(finding);
    else if (finding) refusals.push(finding);
  }
  refuse(maven.client, refusals);
  for (const pin of manifest.pins) {
    if (graph.asksFor(keyOf(pin)).length > 0) continue;
    maven.client.warn({
      message: `nothing needs ${keyOf(pin)}, so its pin has no effect`,
      place: pin.place,
      remedy: didYouMean(keyOf(pin), graph.keys),
    });
  }
}

/** Reports them all, since each run of Maven takes a while. */
export function refuse(client: CommandHost, refusals: readonly Diagnostic[]): void {
  const last = refusals.at(-1);
  for (const refusal of refusals.slice(0, -1)) client.report(refusal);
  if (last) throw new UserError(last.message, last);
}

/** The line of the library through which an artifact comes in. */
export function placeOfCulprit(manifest: MavenManifest, graph: DependencyGraph, key: string): Place | undefined {
  const [library] = graph.pathTo(key);
  return manifest.libraries.find(({ target }) => target === library)?.place;
}

class Policy {
  constructor(
    private readonly maven: Maven,
    private readonly manifest: MavenManifest,
    private readonly graph: DependencyGraph,
  ) {}

  malformed(key: string): Diagnostic | undefined {
    const coordinates = this.graph.coordinates(key);
    if (isWellFormed(coordinates) && keyOf(coordinates) === key) return undefined;
    return this.finding(key, "has coordinates that cannot name a file", `${EXCLUDE_IT}, or pin its version`);
  }

  async banned(key: string): Promise<Diagnostic | undefined> {
    const formerNames = this.graph.asksFor(key).flatMap(({ edge }) => edge.relocatedFrom ?? []);
    const names = [this.graph.coordinates(key), ...formerNames.map((name) => parseCoordinates(name))];
    for (const ban of this.manifest.banned) {
      for (const coordinates of names) {
        if (!(await this.covers(ban, coordinates))) continue;
        const remedy = this.isListed(key)
          ? "take it out of [libraries]"
          : `${EXCLUDE_IT}, or pin a version that is allowed`;
        return { ...this.finding(key, `is banned${ban.reason ? `: ${ban.reason}` : ""}`, remedy), place: ban.place };
      }
    }
    return undefined;
  }

  /** The lock names one build, so the repository must number them. */
  async snapshot(key: string): Promise<Diagnostic | undefined> {
    const coordinates = this.graph.coordinates(key);
    if (!isSnapshot(coordinates.version) || !isSnapshot(await this.maven.ask("build", forMaven(coordinates))))
      return undefined;
    const problem = "is a snapshot, and no repository has a numbered build of it to lock";
    return this.finding(key, problem, `check [repositories], pin a release of it, or ${EXCLUDE_IT}`);
  }

  /** Pinning the artifact silences all of these findings. */
  async conflict(key: string): Promise<Diagnostic | undefined> {
    if (this.manifest.pins.some((pin) => keyOf(pin) === key)) return undefined;
    const { version } = this.graph.artifact(key);
    const others = this.graph.asksFor(key).filter(({ edge }) => edge.asked !== version);
    const remedy = `to settle it, add "${key}" = "${version}" or another version to [pins]`;
    for (const { edge } of others) {
      if (isRange(edge.asked) && !edge.managed && !(await this.holds(edge.asked, version))) {
        return this.finding(key, `is outside ${edge.asked}, and no version is within all ranges`, remedy);
      }
    }
    const exact = others.filter(({ edge }) => !isRange(edge.asked));
    const across = exact.find(({ edge }) => majorOf(edge.asked) !== majorOf(version));
    if (across) {
      const severity = this.manifest.majorConflicts === "error" ? "error" : "warning";
      return {
        ...this.finding(key, `replaces ${across.edge.asked}, which is another major version`, remedy),
        severity,
      };
    }
    for (const { asker, edge } of exact) {
      const isLowered = !(await this.holds(`[${baseVersionOf(edge.asked)},)`, baseVersionOf(version)));
      if (!isLowered && !isLibrary(asker)) continue;
      const problem = isLowered
        ? `is held below ${edge.asked} by a BOM or a range`
        : `replaces the ${edge.asked} that you list`;
      return { ...this.finding(key, problem, remedy), severity: "warning" };
    }
    return undefined;
  }

  private isListed(key: string): boolean {
    return this.graph.asksFor(key).some(({ asker }) => isLibrary(asker));
  }

  private async covers({ pattern, versions }: Ban, coordinates: Coordinates): Promise<boolean> {
    if (!matchesArtifact(pattern, coordinates)) return false;
    return isRange(versions)
      ? this.holds(versions, coordinates.version)
      : matchesWildcard(versions, coordinates.version);
  }

  private holds(range: string, version: string): Promise<boolean> {
    return this.maven.ask("holds", range, version);
  }

  private finding(key: string, problem: string, remedy: string): Diagnostic {
    const { graph } = this;
    const paths = graph.asksFor(key).map((ask) => graph.showAsk(ask));
    const place = placeOfCulprit(this.manifest, graph, key);
    return { message: `${graph.show(key)} ${problem}`, place, remedy, detail: paths.join("\n") };
  }
}

function majorOf(version: string): string | undefined {
  return /\d+/.exec(version)?.[0];
}
