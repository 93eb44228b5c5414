// Merges jars into one that behaves as their class path would.

package bk.tools;

import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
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

  /** Many jars have these, and no program misses the copies that are hidden. */
  private static final Pattern HARMLESS = Pattern.compile(
      "(?i)(META-INF/)?([^/]*(LICEN[CS]E|NOTICE|README|DEPENDENCIES|COPYRIGHT|AS?L2|LGPL)[^/]*|about\\.html)"
          + "|META-INF/(maven|licenses?|proguard)/.*|(.*/)?(package-info\\.class|package\\.html)");

  private static final int MAX_NAMES_SHOWN = 20;

  private final Request request;
  private final JarBuilder jar;
  private final PrintStream log;
  private final Predicate<String> isAppended;

  /** The first jar that has a name, in any version. */
  private final Map<String, Path> owners = new HashMap<>();

  private boolean isMultiRelease;

  FatJar(Request request, JarBuilder jar, PrintStream log) {
    this.request = request;
    this.jar = jar;
    this.log = log;
    isAppended = request.matcher("append");
  }

  void merge() throws IOException {
    Predicate<String> isBlocked = request.matcher("block");
    for (Path input : request.paths("input")) add(input, isBlocked);
    Path manifestFile = request.path("manifest");
    if (request.one("meta-inf") != null) {
      Map<String, Content> files = Content.below(request.path("meta-inf"));
      for (Map.Entry<String, Content> file : files.entrySet()) {
        String name = "META-INF/" + file.getKey();
        Content ofLibraries = jar.entries.put(name, file.getValue());
        if (ofLibraries != null) join(name, file.getValue(), ofLibraries);
      }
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
    Map<Path, List<String>> hidden = new LinkedHashMap<>();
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
      } else if (earlier != null && !join(name, earlier, file.getValue()) && !HARMLESS.matcher(name).matches()) {
        if (name.endsWith(".class")) conflicts.putIfAbsent(owner, name);
        else hidden.computeIfAbsent(owner, key -> new ArrayList<>()).add(name);
      }
    }
    conflicts.forEach((owner, name) -> log.println("warning: " + owner + " hides different classes of " + input + ", such as " + name));
    hidden.forEach((owner, names) -> log.println("warning: " + owner + " hides different files of " + input + ": " + shown(names)
        + "\n  if a framework reads one from every jar, add it to `appended_resources`"));
  }

  /** Whether the entry now says all that both say. It holds `first`. */
  private boolean join(String name, Content first, Content second) throws IOException {
    if (Arrays.equals(first.bytes(), second.bytes())) return true;
    byte[] joined = Registries.join(name, first, second);
    if (joined == null && isAppended.test(name) && !name.endsWith(".class")) joined = Registries.inTurn(first, second);
    if (joined != null) jar.put(name, joined);
    return joined != null;
  }

  private static String shown(List<String> names) {
    int more = names.size() - MAX_NAMES_SHOWN;
    return more <= 0 ? String.join(", ", names) : String.join(", ", names.subList(0, MAX_NAMES_SHOWN)) + " and " + more + " more";
  }

  private static boolean isMultiRelease(Content manifest) throws IOException {
    if (manifest == null) return false;
    try (InputStream in = manifest.open()) {
      return Boolean.parseBoolean(new Manifest(in).getMainAttributes().getValue("Multi-Release"));
    }
  }
}
