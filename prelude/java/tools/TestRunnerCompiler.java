// Compiles those parts of ../testing that a test's JUnit can support, and says what is missing if none fits.

package bk.tools;

import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.jar.Manifest;

final class TestRunnerCompiler {
  private static final String JUNIT4 = "org/junit/runner/JUnitCore.class";
  private static final String JUPITER_API = "org/junit/jupiter/api/Test.class";
  private static final String JUPITER_ENGINE = "org/junit/jupiter/engine/JupiterTestEngine.class";
  private static final String VINTAGE_ENGINE = "org/junit/vintage/engine/VintageTestEngine.class";
  private static final String PLATFORM = "org/junit/platform/engine/TestEngine.class";
  private static final String COMMONS = "org/junit/platform/commons/JUnitException.class";
  private static final String LAUNCHER = "org/junit/platform/launcher/Launcher.class";

  private TestRunnerCompiler() {}

  static boolean compile(Request request, Path scratch, PrintStream log) throws IOException {
    Map<String, String> found = find(request.paths("classpath"));
    String type = request.one("type");
    boolean usesPlatform = type == null ? found.containsKey(JUPITER_API) || found.containsKey(PLATFORM) : type.equals("junit5");
    boolean usesJunit4 = found.containsKey(JUNIT4) && !(usesPlatform && found.containsKey(VINTAGE_ENGINE));
    if (usesPlatform) checkPlatform(found);
    else if (!usesJunit4) {
      throw new Refusal("the test has no JUnit to run with: add junit:junit" + (type == null ? " or org.junit.jupiter:junit-jupiter" : "") + " to its `deps`");
    }
    List<Path> files = request.paths("source");
    files.removeIf(file -> file.endsWith("Junit4.java") && !usesJunit4 || file.endsWith("JunitPlatform.java") && !usesPlatform);
    List<String> options = Arrays.asList("-source", "8", "-target", "8", "-proc:none", "-Xlint:none", "-Xlint:-options", "-nowarn");
    try (JarBuilder jar = new JarBuilder()) {
      if (!Compiler.compile(new Sources(files, scratch), request.paths("classpath"), options, scratch, jar, log)) return false;
      jar.write(request.path("jar"));
    }
    return true;
  }

  private static void checkPlatform(Map<String, String> found) {
    List<String> missing = new ArrayList<>();
    if (!found.containsKey(PLATFORM) || found.containsKey(JUPITER_API) && !found.containsKey(JUPITER_ENGINE)) {
      missing.add("org.junit.jupiter:junit-jupiter-engine" + found.getOrDefault(JUPITER_API, ""));
    }
    if (!found.containsKey(LAUNCHER)) missing.add("org.junit.platform:junit-platform-launcher" + found.getOrDefault(COMMONS, ""));
    if (missing.isEmpty()) return;
    throw new Refusal("to run its tests, JUnit also needs " + String.join(" and ", missing) + " in the test's `deps` or `runtime_deps`");
  }

  /** Those of the classes above that are on the class path, each with `:VERSION` if its jar tells it. */
  private static Map<String, String> find(List<Path> classpath) throws IOException {
    Map<String, String> found = new HashMap<>();
    for (Path path : classpath) {
      try (JarBuilder reader = new JarBuilder()) {
        Map<String, Content> files = reader.open(path);
        for (String name : Arrays.asList(JUNIT4, JUPITER_API, JUPITER_ENGINE, VINTAGE_ENGINE, PLATFORM, COMMONS, LAUNCHER)) {
          if (files.containsKey(name)) found.putIfAbsent(name, versionSuffix(files.get(JarBuilder.MANIFEST)));
        }
      }
    }
    return found;
  }

  private static String versionSuffix(Content manifest) throws IOException {
    if (manifest == null) return "";
    try (InputStream in = manifest.open()) {
      String version = new Manifest(in).getMainAttributes().getValue("Implementation-Version");
      return version == null ? "" : ":" + version;
    }
  }
}
