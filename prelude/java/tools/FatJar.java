// Merges jars into one that behaves as their class path would.

package bk.tools;

import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.jar.Attributes;
import java.util.jar.Manifest;
import java.util.regex.Pattern;

final class FatJar {
  private static final Pattern VERSION_FOLDER = Pattern.compile("^META-INF/versions/\\d+/");

  /** These describe one jar, and would be false of the merged one. */
  private static final Pattern OF_ONE_JAR =
      Pattern.compile("(?i)META-INF/(MANIFEST\\.MF|INDEX\\.LIST|SIG-[^/]*|[^/]*\\.(SF|DSA|RSA|EC))|module-info\\.class");

  private final Request request;
  private final JarBuilder jar;
  private final PrintStream log;

  /** The first jar that has a name, in any version. */
  private final Map<String, Path> owners = new HashMap<>();

  private boolean isMultiRelease;

  FatJar(Request request, JarBuilder jar, PrintStream log) {
    this.request = request;
    this.jar = jar;
    this.log = log;
  }

  void merge() throws IOException {
    Predicate<String> isBlocked = request.matcher("block");
    for (Path input : request.paths("input")) add(input, isBlocked);
    Path manifestFile = request.path("manifest");
    if (request.one("meta-inf") != null) {
      Map<String, Content> files = Content.below(request.path("meta-inf"));
      files.forEach((name, content) -> jar.entries.put("META-INF/" + name, content));
      if (manifestFile == null && files.containsKey("MANIFEST.MF")) manifestFile = request.path("meta-inf").resolve("MANIFEST.MF");
    }
    Manifest manifest = Manifests.read(manifestFile);
    Attributes attributes = manifest.getMainAttributes();
    if (isMultiRelease) attributes.putIfAbsent(new Attributes.Name("Multi-Release"), "true");
    String main = request.one("main");
    if (main != null) {
      checkMain(main);
      attributes.putValue("Main-Class", main);
    }
    Manifests.add(manifest, jar);
  }

  private void checkMain(String main) {
    if (owners.containsKey(main.replace('.', '/') + ".class")) return;
    String simpleName = main.replaceFirst("\\.(java|class)$", "").replaceFirst(".*[./]", "");
    String hint = jar.entries.keySet().stream()
        .filter(name -> !name.startsWith("META-INF/") && name.replaceFirst(".*/", "").equalsIgnoreCase(simpleName + ".class"))
        .findFirst()
        .map(name -> ". Did you mean " + JarBuilder.className(name) + "?")
        .orElse("");
    throw new Refusal("`main_class` is " + main + ", which none of `deps` has" + hint);
  }

  private void add(Path input, Predicate<String> isBlocked) throws IOException {
    Map<String, Content> files = jar.open(input);
    boolean hasVersions = files.keySet().stream().anyMatch(VERSION_FOLDER.asPredicate()) && isMultiRelease(files.get(JarBuilder.MANIFEST));
    Map<Path, String> conflicts = new LinkedHashMap<>();
    for (Map.Entry<String, Content> file : files.entrySet()) {
      String name = file.getKey();
      String plain = VERSION_FOLDER.matcher(name).replaceFirst("");
      boolean isVersioned = !plain.equals(name);
      if (OF_ONE_JAR.matcher(plain).matches() || isBlocked.test(name) || isBlocked.test(plain) || isVersioned && !hasVersions) continue;
      Path owner = owners.computeIfAbsent(plain, key -> input);
      Content earlier = jar.entries.get(name);
      if (owner.equals(input)) {
        jar.entries.put(name, file.getValue());
        isMultiRelease |= isVersioned;
      } else if (earlier != null && !Arrays.equals(earlier.bytes(), file.getValue().bytes())) {
        byte[] joined = Registries.join(name, earlier, file.getValue());
        if (joined != null) jar.put(name, joined);
        else if (isClass(name)) conflicts.putIfAbsent(owner, name);
      }
    }
    conflicts.forEach((owner, name) -> log.println("warning: " + owner + " hides different classes of " + input + ", such as " + name));
  }

  private static boolean isClass(String name) {
    return name.endsWith(".class") && !name.endsWith("package-info.class");
  }

  private static boolean isMultiRelease(Content manifest) throws IOException {
    if (manifest == null) return false;
    try (InputStream in = manifest.open()) {
      return Boolean.parseBoolean(new Manifest(in).getMainAttributes().getValue("Multi-Release"));
    }
  }
}
