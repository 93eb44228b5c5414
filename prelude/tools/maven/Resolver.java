// Maven's repository session, narrowed so that what it finds is the same on every machine.

package bk.maven;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.model.Repository;
import org.eclipse.aether.DefaultRepositorySystemSession;
import org.eclipse.aether.RepositorySystem;
import org.eclipse.aether.artifact.Artifact;
import org.eclipse.aether.artifact.DefaultArtifact;
import org.eclipse.aether.graph.Dependency;
import org.eclipse.aether.repository.LocalRepository;
import org.eclipse.aether.repository.RemoteRepository;
import org.eclipse.aether.repository.RepositoryPolicy;
import org.eclipse.aether.resolution.ArtifactDescriptorException;
import org.eclipse.aether.resolution.ArtifactDescriptorRequest;
import org.eclipse.aether.resolution.ArtifactRequest;
import org.eclipse.aether.resolution.ArtifactResolutionException;
import org.eclipse.aether.resolution.ArtifactResult;
import org.eclipse.aether.resolution.VersionRequest;
import org.eclipse.aether.resolution.VersionResolutionException;
import org.eclipse.aether.transfer.AbstractTransferListener;
import org.eclipse.aether.transfer.ArtifactNotFoundException;
import org.eclipse.aether.transfer.ChecksumFailureException;
import org.eclipse.aether.transfer.TransferCancelledException;
import org.eclipse.aether.transfer.TransferEvent;
import org.eclipse.aether.util.repository.SimpleArtifactDescriptorPolicy;
import org.eclipse.aether.util.repository.SimpleResolutionErrorPolicy;

final class Resolver {
  final RepositorySystem system;
  final DefaultRepositorySystemSession session;
  private final MavenSession maven;
  private final Map<String, RemoteRepository> repositories = new LinkedHashMap<>();

  Resolver(RepositorySystem system, MavenSession maven) {
    this.system = system;
    this.maven = maven;
    session = Network.relayed(maven.getRepositorySession());
    session.setWorkspaceReader(null);
    session.setIgnoreArtifactDescriptorRepositories(true);
    session.setResolutionErrorPolicy(new SimpleResolutionErrorPolicy(false, false));
    // Otherwise all builds of a snapshot would share one file.
    session.setConfigProperty("aether.artifactResolver.snapshotNormalization", false);
    session.setTransferListener(new ChecksumGuard());
  }

  /** `pairs` are ids and URLs in turn. The user's local repository is not used: it also holds what they installed. */
  boolean useRepositories(String localDirectory, List<String> pairs) {
    session.setLocalRepositoryManager(system.newLocalRepositoryManager(session, new LocalRepository(localDirectory)));
    for (int index = 0; index < pairs.size(); index += 2) {
      String id = pairs.get(index);
      RemoteRepository.Builder builder = new RemoteRepository.Builder(id, "default", urlOf(id, pairs.get(index + 1)));
      builder.setReleasePolicy(new RepositoryPolicy(true, "always", "warn"));
      builder.setSnapshotPolicy(new RepositoryPolicy(true, "always", "warn"));
      repositories.put(id, builder.build());
    }
    return true;
  }

  /** An active profile of the settings may give a repository another address. The last decides, as for a download. */
  private String urlOf(String id, String declared) {
    String url = declared;
    for (org.apache.maven.model.Profile profile : maven.getCurrentProject().getActiveProfiles()) {
      for (Repository repository : profile.getRepositories()) {
        if (repository.getId().equals(id)) url = repository.getUrl();
      }
    }
    return url;
  }

  /** With mirrors, proxies and credentials. */
  List<RemoteRepository> reach(Collection<String> ids) {
    return system.newResolutionRepositories(session, ids.stream().map(repositories::get).collect(Collectors.toList()));
  }

  List<RemoteRepository> reachAll() {
    return reach(repositories.keySet());
  }

  List<Object> managedBy(String bom) throws ArtifactDescriptorException {
    DefaultRepositorySystemSession strict = new DefaultRepositorySystemSession(session);
    strict.setArtifactDescriptorPolicy(new SimpleArtifactDescriptorPolicy(false, false));
    ArtifactDescriptorRequest request = new ArtifactDescriptorRequest(artifact(bom), reachAll(), null);
    List<Object> managed = new ArrayList<>();
    for (Dependency dependency : system.readArtifactDescriptor(strict, request).getManagedDependencies()) {
      managed.add(describe(dependency));
    }
    return managed;
  }

  /** The numbered build that a snapshot stands for now. It stays `-SNAPSHOT` if the repository numbers none. */
  String latestBuild(String snapshot) throws VersionResolutionException {
    return system.resolveVersion(session, new VersionRequest(artifact(snapshot), reachAll(), null)).getVersion();
  }

  /** Each request is coordinates, then the ids of repositories, with spaces between. */
  List<Object> fetch(List<String> requests) {
    List<ArtifactRequest> batch = new ArrayList<>();
    for (String request : requests) {
      List<String> words = Arrays.asList(request.split(" "));
      batch.add(new ArtifactRequest(artifact(words.get(0)), reach(words.subList(1, words.size())), null));
    }
    List<ArtifactResult> results;
    try {
      results = system.resolveArtifacts(session, batch);
    } catch (ArtifactResolutionException error) {
      results = error.getResults();
    }
    return results.stream().map(this::describe).collect(Collectors.toList());
  }

  private Object describe(ArtifactResult result) {
    if (!result.isResolved()) {
      for (Exception error : result.getExceptions()) {
        boolean isAbsence = error instanceof ArtifactNotFoundException && !session.isOffline();
        if (!isAbsence) return Json.object("failure", Failures.causes(error));
      }
      return Json.object();
    }
    File file = result.getArtifact().getFile();
    try {
      boolean isJar = result.getArtifact().getExtension().equals("jar");
      return Json.object("path", file, "version", result.getArtifact().getVersion(), "classes", isJar ? classesIn(file) : Collections.emptyList());
    } catch (IOException | IllegalArgumentException error) {
      // Or the page that a proxy sent in its place would be found here ever after.
      file.delete();
      return Json.object("failure", "it is not a jar: " + error.getMessage());
    }
  }

  private static List<String> classesIn(File jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar)) {
      return zip.stream().map(ZipEntry::getName).filter(name -> name.endsWith(".class")).collect(Collectors.toList());
    }
  }

  /** From `GROUP:NAME:EXTENSION:CLASSIFIER:VERSION`. */
  static Artifact artifact(String text) {
    String[] parts = text.split(":", -1);
    return new DefaultArtifact(parts[0], parts[1], parts[3], parts[2], parts[4]);
  }

  static Map<String, Object> describe(Artifact artifact) {
    return Json.object(
        "group", artifact.getGroupId(),
        "name", artifact.getArtifactId(),
        "classifier", artifact.getClassifier(),
        "extension", artifact.getExtension(),
        "version", artifact.getVersion());
  }

  static Map<String, Object> describe(Dependency dependency) {
    return Json.object(
        "coordinates", describe(dependency.getArtifact()),
        "scope", dependency.getScope(),
        "optional", dependency.isOptional(),
        "exclusions", exclusionsOf(dependency));
  }

  static List<String> exclusionsOf(Dependency dependency) {
    return dependency.getExclusions().stream()
        .map(exclusion -> exclusion.getGroupId() + ":" + exclusion.getArtifactId())
        .collect(Collectors.toList());
  }

  /** A repository may lack checksums. One that contradicts its own is not believed. */
  private static final class ChecksumGuard extends AbstractTransferListener {
    @Override
    public void transferCorrupted(TransferEvent event) throws TransferCancelledException {
      Exception error = event.getException();
      String expected = error instanceof ChecksumFailureException ? ((ChecksumFailureException) error).getExpected() : null;
      // An empty file, or a page that the server sends for any name, is no checksum.
      if (expected != null && expected.matches("\\p{XDigit}+")) throw new TransferCancelledException(error.getMessage());
    }
  }
}
