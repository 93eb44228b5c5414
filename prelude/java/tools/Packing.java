// The jars that need no compiler: a library with its resources, and a class path too long for a command line.

package bk.tools;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.Map;
import java.util.StringJoiner;
import java.util.jar.Manifest;

final class Packing {
  private Packing() {}

  static void resources(Request request, JarBuilder jar) throws IOException {
    if (request.one("classes") != null) jar.entries.putAll(jar.open(request.path("classes")));
    for (int index = 0; index < request.all("name").size(); index++) {
      String name = request.all("name").get(index);
      Path resource = Paths.get(request.all("resource").get(index)).normalize();
      if (Files.isDirectory(resource)) {
        for (Map.Entry<String, Content> file : Content.below(resource).entrySet()) {
          add(jar, Paths.get(name, file.getKey()).toString(), file.getValue(), resource);
        }
      } else {
        add(jar, name.isEmpty() ? resource.getFileName().toString() : name, Content.of(resource), resource);
      }
    }
    if (request.one("manifest") != null) Manifests.add(Manifests.read(request.path("manifest")), jar);
  }

  static void classpath(Request request, JarBuilder jar) throws IOException {
    StringJoiner urls = new StringJoiner(" ");
    for (String entry : request.all("entry")) urls.add(URLEncoder.encode(entry, "UTF-8").replace("+", "%20").replace("%2F", "/"));
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().putValue("Class-Path", urls.toString());
    Manifests.add(manifest, jar);
  }

  private static void add(JarBuilder jar, String name, Content content, Path resource) throws IOException {
    Content other = jar.entries.putIfAbsent(name, content);
    if (other == null || Arrays.equals(other.bytes(), content.bytes())) return;
    byte[] joined = Registries.join(name, other, content);
    if (joined == null) throw new Refusal("the resource " + resource + " and another file would both be at " + name + " in the jar");
    jar.put(name, joined);
  }
}
