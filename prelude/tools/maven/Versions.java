// Compares versions as Maven does, and chooses the highest in a conflict.

package bk.maven;

import org.eclipse.aether.RepositoryException;
import org.eclipse.aether.util.graph.transformer.ConflictResolver;
import org.eclipse.aether.util.graph.transformer.ConflictResolver.ConflictContext;
import org.eclipse.aether.util.graph.transformer.ConflictResolver.ConflictItem;
import org.eclipse.aether.util.version.GenericVersionScheme;
import org.eclipse.aether.version.InvalidVersionSpecificationException;
import org.eclipse.aether.version.Version;
import org.eclipse.aether.version.VersionConstraint;
import org.eclipse.aether.version.VersionScheme;

final class Versions extends ConflictResolver.VersionSelector {
  static boolean holds(String range, String version) throws InvalidVersionSpecificationException {
    VersionScheme scheme = new GenericVersionScheme();
    return scheme.parseVersionConstraint(range).containsVersion(scheme.parseVersion(version));
  }

  /** A range is a limit, as in Maven. If no version is within all, the highest wins, and bk reports the paths. */
  @Override
  public void selectVersion(ConflictContext context) throws RepositoryException {
    ConflictItem best = null;
    boolean bestFits = false;
    for (ConflictItem item : context.getItems()) {
      boolean fits = context.getItems().stream().allMatch(other -> allows(other, item));
      if (best == null || (fits == bestFits ? beats(item, best) : fits)) {
        best = item;
        bestFits = fits;
      }
    }
    context.setWinner(best);
  }

  private static boolean allows(ConflictItem asker, ConflictItem candidate) {
    VersionConstraint constraint = asker.getNode().getVersionConstraint();
    return constraint.getRange() == null || constraint.containsVersion(candidate.getNode().getVersion());
  }

  /** Of equal versions the nearest wins. */
  private static boolean beats(ConflictItem item, ConflictItem best) throws InvalidVersionSpecificationException {
    int order = baseVersionOf(item).compareTo(baseVersionOf(best));
    if (order == 0) order = item.getNode().getVersion().compareTo(best.getNode().getVersion());
    return order == 0 ? item.getDepth() < best.getDepth() : order > 0;
  }

  /** By its digits alone, the build 1-20240101.120000-3 of 1-SNAPSHOT would be above the release 1.5. */
  private static Version baseVersionOf(ConflictItem item) throws InvalidVersionSpecificationException {
    return new GenericVersionScheme().parseVersion(item.getNode().getArtifact().getBaseVersion());
  }
}
