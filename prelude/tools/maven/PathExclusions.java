// Applies exclusions as Maven does, but keeps a dependency that another path to the same artifact wants.

package bk.maven;

import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.eclipse.aether.collection.DependencyCollectionContext;
import org.eclipse.aether.collection.DependencySelector;
import org.eclipse.aether.graph.Dependency;
import org.eclipse.aether.util.artifact.ArtifactIdUtils;
import org.eclipse.aether.util.graph.selector.ExclusionDependencySelector;

/** Maven keeps only one path to each artifact, so what that path excludes would be lost to all libraries. */
final class PathExclusions implements DependencySelector {
  /** The exclusions of the other paths, by the artifact that they lead to. */
  private final Map<String, List<DependencySelector>> otherPaths;
  private final DependencySelector onPath;
  private final List<DependencySelector> onOtherPaths;

  PathExclusions(Map<String, List<DependencySelector>> otherPaths) {
    this(otherPaths, new ExclusionDependencySelector(), Collections.emptyList());
  }

  private PathExclusions(
      Map<String, List<DependencySelector>> otherPaths, DependencySelector onPath, List<DependencySelector> onOtherPaths) {
    this.otherPaths = otherPaths;
    this.onPath = onPath;
    this.onOtherPaths = onOtherPaths;
  }

  @Override
  public boolean selectDependency(Dependency dependency) {
    return onPath.selectDependency(dependency) || onOtherPaths.stream().anyMatch(each -> each.selectDependency(dependency));
  }

  @Override
  public DependencySelector deriveChildSelector(DependencyCollectionContext context) {
    String parent = context.getDependency() == null ? "" : ArtifactIdUtils.toVersionlessId(context.getDependency().getArtifact());
    return new PathExclusions(otherPaths, onPath.deriveChildSelector(context), otherPaths.getOrDefault(parent, Collections.emptyList()));
  }

  /** Maven collects an artifact's dependencies once for equal selectors. */
  @Override
  public boolean equals(Object other) {
    return other instanceof PathExclusions
        && onPath.equals(((PathExclusions) other).onPath)
        && onOtherPaths.equals(((PathExclusions) other).onOtherPaths);
  }

  @Override
  public int hashCode() {
    return Objects.hash(onPath, onOtherPaths);
  }
}
