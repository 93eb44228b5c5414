// Takes one of two halves from a merged jar: what prebuilt jars gave it, or the rest. An image has them in two layers.

package bk.tools;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.jar.Attributes;
import java.util.jar.Manifest;

final class SplitJar {
  private SplitJar() {}

  /** With `other`, the name of the third-party half, this is the project's half. */
  static void split(Request request, JarBuilder jar) throws IOException {
    Map<String, Content> merged = jar.open(request.path("merged"));
    Manifest manifest;
    try (InputStream in = merged.remove(JarBuilder.MANIFEST).open()) {
      manifest = new Manifest(in);
    }
    Map<String, Content> prebuilt = new HashMap<>();
    for (Path input : request.paths("prebuilt")) jar.open(input).forEach(prebuilt::putIfAbsent);

    String other = request.one("other");
    for (Map.Entry<String, Content> entry : merged.entrySet()) {
      Content original = prebuilt.get(entry.getKey());
      boolean isThirdParty = original != null && Arrays.equals(original.bytes(), entry.getValue().bytes());
      if (isThirdParty == (other == null)) jar.entries.put(entry.getKey(), entry.getValue());
    }
    if (other != null) {
      manifest.getMainAttributes().merge(Attributes.Name.CLASS_PATH, other, (given, added) -> added + " " + given);
    } else {
      // The rest of it, such as a version, changes with the project.
      String multiRelease = manifest.getMainAttributes().getValue("Multi-Release");
      manifest = new Manifest();
      if (multiRelease != null) manifest.getMainAttributes().putValue("Multi-Release", multiRelease);
    }
    Manifests.add(manifest, jar);
  }
}
