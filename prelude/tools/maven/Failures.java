// Turns Maven's exceptions into what bk reports.

package bk.maven;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.maven.model.building.ModelProblem;
import org.apache.maven.project.ProjectBuildingException;
import org.apache.maven.project.ProjectBuildingResult;

final class Failures {
  private Failures() {}

  static Map<String, Object> describe(Exception error) {
    ModelProblem problem = error instanceof ProjectBuildingException ? first((ProjectBuildingException) error) : null;
    if (problem == null) return Json.object("message", causes(error));
    return Json.object("message", problem.getMessage(), "file", problem.getSource(), "line", problem.getLineNumber());
  }

  /** One line for each cause that says something new. */
  static String causes(Throwable error) {
    List<String> lines = new ArrayList<>();
    for (Throwable cause = error; cause != null; cause = cause.getCause()) {
      String message = cause.getMessage() == null ? cause.toString() : cause.getMessage();
      if (lines.stream().noneMatch(line -> line.contains(message))) lines.add(message);
    }
    return String.join("\n", lines);
  }

  private static ModelProblem first(ProjectBuildingException error) {
    if (error.getResults() == null) return null;
    for (ProjectBuildingResult result : error.getResults()) {
      for (ModelProblem problem : result.getProblems()) {
        if (problem.getSeverity() != ModelProblem.Severity.WARNING) return problem;
      }
    }
    return null;
  }
}
