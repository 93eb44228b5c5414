// Has Maven collect the dependency graph, and reports each winner with all that it asked for.

package bk.maven;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.eclipse.aether.AbstractRepositoryListener;
import org.eclipse.aether.DefaultRepositorySystemSession;
import org.eclipse.aether.RepositoryEvent;
import org.eclipse.aether.RepositoryException;
import org.eclipse.aether.artifact.Artifact;
import org.eclipse.aether.collection.CollectRequest;
import org.eclipse.aether.collection.DependencyGraphTransformationContext;
import org.eclipse.aether.collection.DependencySelector;
import org.eclipse.aether.graph.Dependency;
import org.eclipse.aether.graph.DependencyNode;
import org.eclipse.aether.graph.Exclusion;
import org.eclipse.aether.resolution.ArtifactDescriptorException;
import org.eclipse.aether.resolution.ArtifactDescriptorRequest;
import org.eclipse.aether.util.artifact.ArtifactIdUtils;
import org.eclipse.aether.util.graph.manager.DependencyManagerUtils;
import org.eclipse.aether.util.graph.selector.AndDependencySelector;
import org.eclipse.aether.util.graph.selector.ExclusionDependencySelector;
import org.eclipse.aether.util.graph.selector.OptionalDependencySelector;
import org.eclipse.aether.util.graph.selector.ScopeDependencySelector;
import org.eclipse.aether.util.graph.transformer.ConflictResolver;
import org.eclipse.aether.util.graph.transformer.JavaScopeDeriver;
import org.eclipse.aether.util.graph.transformer.JavaScopeSelector;
import org.eclipse.aether.util.graph.transformer.SimpleOptionalitySelector;
import org.eclipse.aether.util.graph.transformer.TransformationContextKeys;
import org.eclipse.aether.util.graph.version.SnapshotVersionFilter;
import org.eclipse.aether.util.repository.SimpleArtifactDescriptorPolicy;

final class Collector extends AbstractRepositoryListener {
  private final Resolver resolver;
  private final DefaultRepositorySystemSession session;
  /** Resolving conflicts removes the losers and changes scopes, so both are noted before. */
  private final Map<List<DependencyNode>, List<DependencyNode>> askedFor = new IdentityHashMap<>();
  private final Map<DependencyNode, String> scopes = new IdentityHashMap<>();
  private final Map<Object, DependencyNode> winners = new LinkedHashMap<>();
  private final Map<String, String> pomProblems = new ConcurrentHashMap<>();
  private final Map<DependencyNode, List<DependencyNode>> childrenBefore = new IdentityHashMap<>();
  private Map<?, ?> conflictIds = new HashMap<>();

  Collector(Resolver resolver) {
    this.resolver = resolver;
    session = new DefaultRepositorySystemSession(resolver.session);
    session.setConfigProperty(DependencyManagerUtils.CONFIG_PROP_VERBOSE, true);
    // The breadth-first collector skips what would lose to a nearer version.
    session.setConfigProperty("aether.dependencyCollector.impl", "df");
    session.setArtifactDescriptorPolicy(new SimpleArtifactDescriptorPolicy(true, true));
    session.setVersionFilter(new SnapshotVersionFilter());
    session.setRepositoryListener(this);
    session.setDependencyGraphTransformer(this::resolveConflicts);
  }

  /** Each entry is a kind, coordinates, and exclusions, with spaces between. The kinds: `direct`, `managed`, and `reached` on another path. */
  Object collect(List<String> entries) throws RepositoryException {
    CollectRequest request = new CollectRequest();
    request.setRootArtifact(Resolver.artifact("bk:maven.toml:pom::0"));
    request.setRepositories(resolver.reachAll());
    Map<String, List<DependencySelector>> otherPaths = new HashMap<>();
    for (String entry : entries) {
      String[] words = entry.split(" ");
      List<Exclusion> exclusions = new ArrayList<>();
      for (int index = 2; index < words.length; index++) {
        String[] parts = words[index].split(":", -1);
        exclusions.add(new Exclusion(parts[0], parts[1], "*", "*"));
      }
      Artifact artifact = Resolver.artifact(words[1]);
      if (words[0].equals("direct")) request.addDependency(new Dependency(artifact, "compile", null, exclusions));
      else if (words[0].equals("managed")) request.addManagedDependency(new Dependency(artifact, "", null, exclusions));
      else otherPaths.computeIfAbsent(ArtifactIdUtils.toVersionlessId(artifact), key -> new ArrayList<>()).add(new ExclusionDependencySelector(exclusions));
    }
    // One of scope `system` names a file of the machine, as a rule the JDK's old tools.jar, and is in no repository.
    DependencySelector byScope = new ScopeDependencySelector("test", "provided", "system");
    session.setDependencySelector(new AndDependencySelector(byScope, new OptionalDependencySelector(), new PathExclusions(otherPaths)));
    DependencyNode root = resolver.system.collectDependencies(session, request).getRoot();
    Deque<DependencyNode> pending = new ArrayDeque<>(root.getChildren());
    while (!pending.isEmpty()) {
      DependencyNode node = pending.remove();
      if (winners.putIfAbsent(conflictIds.get(node), node) == null) pending.addAll(node.getChildren());
    }
    List<Object> nodes = new ArrayList<>();
    for (DependencyNode node : winners.values()) nodes.add(describe(node));
    return Json.object("roots", edgesOf(root), "nodes", nodes);
  }

  private DependencyNode resolveConflicts(DependencyNode root, DependencyGraphTransformationContext context)
      throws RepositoryException {
    Deque<DependencyNode> pending = new ArrayDeque<>(Collections.singleton(root));
    while (!pending.isEmpty()) {
      DependencyNode node = pending.remove();
      if (node.getDependency() != null) scopes.put(node, node.getDependency().getScope());
      // Nodes share lists of children.
      if (!askedFor.containsKey(node.getChildren())) {
        askedFor.put(node.getChildren(), new ArrayList<>(node.getChildren()));
        pending.addAll(node.getChildren());
      }
      childrenBefore.put(node, askedFor.get(node.getChildren()));
    }
    DependencyNode resolved =
        new ConflictResolver(
                new Versions(), new JavaScopeSelector(), new SimpleOptionalitySelector(), new JavaScopeDeriver())
            .transformGraph(root, context);
    conflictIds = (Map<?, ?>) context.get(TransformationContextKeys.CONFLICT_IDS);
    return resolved;
  }

  private Object describe(DependencyNode node) throws ArtifactDescriptorException {
    ArtifactDescriptorRequest request = new ArtifactDescriptorRequest(node.getArtifact(), resolver.reachAll(), null);
    List<Object> declared = new ArrayList<>();
    for (Dependency dependency : resolver.system.readArtifactDescriptor(session, request).getDependencies()) {
      declared.add(Resolver.describe(dependency));
    }
    return Json.object(
        "coordinates", Resolver.describe(node.getArtifact()),
        "edges", edgesOf(node),
        "declared", declared,
        "pomProblem", pomProblems.get(pomOf(node.getArtifact())));
  }

  private List<Object> edgesOf(DependencyNode parent) {
    List<Object> edges = new ArrayList<>();
    for (DependencyNode child : childrenBefore.get(parent)) {
      DependencyNode winner = winners.get(conflictIds.get(child));
      if (winner == null) continue;
      List<? extends Artifact> relocations = child.getRelocations();
      edges.add(
          Json.object(
              "winner", Resolver.describe(winner.getArtifact()),
              "written", Resolver.describe(relocations.isEmpty() ? child.getArtifact() : relocations.get(0)),
              "constraint", child.getVersionConstraint(),
              "premanaged", DependencyManagerUtils.getPremanagedVersion(child),
              "exclusions", Resolver.exclusionsOf(child.getDependency()),
              "scope", scopes.get(child)));
    }
    return edges;
  }

  @Override
  public void artifactDescriptorMissing(RepositoryEvent event) {
    pomProblems.put(pomOf(event.getArtifact()), "it has no POM");
  }

  @Override
  public void artifactDescriptorInvalid(RepositoryEvent event) {
    pomProblems.put(pomOf(event.getArtifact()), "its POM is invalid: " + event.getException().getMessage());
  }

  private static String pomOf(Artifact artifact) {
    return artifact.getGroupId() + ":" + artifact.getArtifactId() + ":" + artifact.getBaseVersion();
  }
}
