// The entry point of the Java rules' helper. It is started as an annotation processor, and takes javac's process over.

package bk.tools;

import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Map;
import java.util.Set;
import javax.annotation.processing.AbstractProcessor;
import javax.annotation.processing.ProcessingEnvironment;
import javax.annotation.processing.RoundEnvironment;
import javax.lang.model.element.TypeElement;

public final class Main extends AbstractProcessor {
  @Override
  public synchronized void init(ProcessingEnvironment environment) {
    Map<String, String> options = environment.getOptions();
    int status = 0;
    try {
      if (options.containsKey("serve")) {
        Worker.serve();
      } else if (options.containsKey("identify")) {
        Files.write(Paths.get(options.get("identify")), identity().getBytes(StandardCharsets.UTF_8));
      } else {
        // bk shows a successful action's stderr alone.
        System.setOut(System.err);
        status = perform(options.get("request"), System.getenv("BUCK_SCRATCH_PATH"), System.err);
      }
    } catch (IOException error) {
      error.printStackTrace();
      status = 1;
    }
    System.exit(status);
  }

  @Override
  public boolean process(Set<? extends TypeElement> annotations, RoundEnvironment round) {
    return false;
  }

  /** Does what a request file asks, and returns an exit code. */
  static int perform(String file, String scratchRoot, PrintStream log) {
    try {
      Request request = new Request(Paths.get(file));
      checkIdentity(request.path("identity"));
      boolean hasScratch = scratchRoot != null && !scratchRoot.isEmpty();
      Path parent = Files.createDirectories(Paths.get(hasScratch ? scratchRoot : System.getProperty("java.io.tmpdir")));
      return dispatch(request, Files.createTempDirectory(parent, "java"), log) ? 0 : 1;
    } catch (Refusal refusal) {
      log.println("error: " + refusal.getMessage());
    } catch (Throwable error) {
      error.printStackTrace(log);
    }
    return 1;
  }

  private static boolean dispatch(Request request, Path scratch, PrintStream log) throws IOException {
    String operation = request.one("operation");
    if (operation.equals("compile")) return Compiler.library(request, scratch, log);
    if (operation.equals("runner")) return TestRunnerCompiler.compile(request, scratch, log);
    try (JarBuilder jar = new JarBuilder()) {
      switch (operation) {
        case "classpath":
          Packing.classpath(request, jar);
          break;
        case "merge":
          new FatJar(request, jar, log).merge();
          break;
        case "resources":
          Packing.resources(request, jar);
          break;
        case "sources":
          new Sources(request.paths("source"), scratch).addTo(jar);
          break;
        case "split":
          SplitJar.split(request, jar);
          break;
        default:
          throw new Refusal("there is no operation `" + operation + "`");
      }
      jar.write(request.path("jar"));
    }
    return true;
  }

  private static String identity() {
    String build = System.getProperty("java.vendor") + " " + System.getProperty("java.runtime.version");
    return (build + " " + System.getProperty("java.vendor.version", "")).trim();
  }

  /** The action's key names a JDK, so no other may make its outputs. */
  private static void checkIdentity(Path file) throws IOException {
    String expected = new String(Files.readAllBytes(file), StandardCharsets.UTF_8);
    if (expected.equals(identity())) return;
    throw new Refusal(
        "javac is now that of " + identity() + ", and was that of " + expected + " when bk looked."
            + " Run `bk kill`, or name the JDK with `[java] java_home` in .buckconfig");
  }
}
