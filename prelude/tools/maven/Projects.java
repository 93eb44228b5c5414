// Reads a POM and its modules with Maven's project builder, for `bk maven import`.

package bk.maven;

import java.io.File;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import org.apache.maven.RepositoryUtils;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.model.Dependency;
import org.apache.maven.model.DependencyManagement;
import org.apache.maven.model.Model;
import org.apache.maven.model.Repository;
import org.apache.maven.project.DefaultProjectBuildingRequest;
import org.apache.maven.project.MavenProject;
import org.apache.maven.project.ProjectBuilder;
import org.apache.maven.project.ProjectBuildingRequest;
import org.apache.maven.project.ProjectBuildingResult;
import org.codehaus.plexus.interpolation.InterpolationException;
import org.codehaus.plexus.interpolation.ObjectBasedValueSource;
import org.codehaus.plexus.interpolation.PrefixedValueSourceWrapper;
import org.codehaus.plexus.interpolation.PropertiesBasedValueSource;
import org.codehaus.plexus.interpolation.StringSearchInterpolator;
import org.codehaus.plexus.util.xml.Xpp3Dom;
import org.eclipse.aether.artifact.ArtifactTypeRegistry;

final class Projects {
  private Projects() {}

  static List<Object> describe(ProjectBuilder builder, MavenSession maven, String pom) throws Exception {
    ProjectBuildingRequest request = new DefaultProjectBuildingRequest(maven.getProjectBuildingRequest());
    Network.relay(request);
    request.setProcessPlugins(false);
    request.setResolveDependencies(false);
    ArtifactTypeRegistry types = maven.getRepositorySession().getArtifactTypeRegistry();
    List<Object> modules = new ArrayList<>();
    for (ProjectBuildingResult result : builder.build(Collections.singletonList(new File(pom)), true, request)) {
      MavenProject project = result.getProject();
      List<Object> boms = new ArrayList<>();
      Map<String, Object> repositories = Json.object();
      // The effective model has replaced each BOM with its content, and has the repositories of the settings too.
      for (MavenProject level = project; level != null; level = level.getParent()) {
        Model written = level.getOriginalModel();
        for (Dependency entry : managedIn(written.getDependencyManagement())) {
          if (!"import".equals(entry.getScope())) continue;
          String bom = expand(entry.getGroupId() + ":" + entry.getArtifactId() + ":" + entry.getVersion(), project);
          boms.add(Json.object("coordinates", bom, "isOwn", level.getFile() != null));
        }
        for (Repository repository : written.getRepositories()) {
          if (repository.getReleases() != null && !repository.getReleases().isEnabled()) continue;
          repositories.putIfAbsent(repository.getId(), expand(repository.getUrl(), project));
        }
      }
      modules.add(
          Json.object(
              "id", project.getGroupId() + ":" + project.getArtifactId(),
              "dependencies", describe(project.getDependencies(), types),
              "managed", describe(managedIn(project.getDependencyManagement()), types),
              "processors", processorsOf(project),
              "boms", boms,
              "repositories", repositories));
    }
    return modules;
  }

  private static List<Object> processorsOf(MavenProject project) {
    List<Object> processors = new ArrayList<>();
    Xpp3Dom settings = project.getGoalConfiguration("org.apache.maven.plugins", "maven-compiler-plugin", null, null);
    Xpp3Dom paths = settings == null ? null : settings.getChild("annotationProcessorPaths");
    for (Xpp3Dom path : paths == null ? new Xpp3Dom[0] : paths.getChildren()) {
      StringJoiner coordinates = new StringJoiner(":");
      for (String part : new String[] {"groupId", "artifactId", "version"}) {
        if (path.getChild(part) != null) coordinates.add(path.getChild(part).getValue());
      }
      processors.add(coordinates.toString());
    }
    return processors;
  }

  private static List<Dependency> managedIn(DependencyManagement management) {
    return management == null ? Collections.emptyList() : management.getDependencies();
  }

  private static List<Object> describe(List<Dependency> dependencies, ArtifactTypeRegistry types) {
    List<Object> described = new ArrayList<>();
    for (Dependency each : dependencies) described.add(Resolver.describe(RepositoryUtils.toDependency(each, types)));
    return described;
  }

  private static String expand(String text, MavenProject project) throws InterpolationException {
    StringSearchInterpolator interpolator = new StringSearchInterpolator();
    interpolator.addValueSource(
        new PrefixedValueSourceWrapper(new ObjectBasedValueSource(project.getModel()), "project."));
    interpolator.addValueSource(new PropertiesBasedValueSource(project.getProperties()));
    return interpolator.interpolate(text);
  }
}
