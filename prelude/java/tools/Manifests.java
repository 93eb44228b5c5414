// Reads manifests as people write them, and writes them in one form on every JDK.

package bk.tools;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.jar.Attributes;
import java.util.jar.Manifest;

final class Manifests {
  private static final int LINE_BYTES = 72;

  private Manifests() {}

  /** An empty manifest if `file` is null. */
  static Manifest read(Path file) throws IOException {
    if (file == null) return new Manifest();
    // The JDK drops a last line that has no line break.
    byte[] bytes = (Content.of(file).text().trim() + "\n").getBytes(StandardCharsets.UTF_8);
    try {
      return new Manifest(new ByteArrayInputStream(bytes));
    } catch (IOException error) {
      throw new Refusal(file + " is not a manifest, whose lines are `Name: value`: " + error.getMessage());
    }
  }

  static void add(Manifest manifest, JarBuilder jar) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    Object version = manifest.getMainAttributes().remove(Attributes.Name.MANIFEST_VERSION);
    section(out, "Manifest-Version: " + (version == null ? "1.0" : version), manifest.getMainAttributes());
    for (Map.Entry<String, Attributes> entry : new TreeMap<>(manifest.getEntries()).entrySet()) {
      section(out, "Name: " + entry.getKey(), entry.getValue());
    }
    jar.put(JarBuilder.MANIFEST, out.toByteArray());
  }

  private static void section(ByteArrayOutputStream out, String first, Attributes attributes) throws IOException {
    line(out, first);
    for (Object text : attributes.entrySet().stream().map(each -> each.getKey() + ": " + each.getValue()).sorted().toArray()) {
      line(out, text.toString());
    }
    line(out, "");
  }

  private static void line(ByteArrayOutputStream out, String text) throws IOException {
    int length = 0;
    for (int point : text.codePoints().toArray()) {
      byte[] bytes = new String(Character.toChars(point)).getBytes(StandardCharsets.UTF_8);
      if (length + bytes.length > LINE_BYTES) {
        out.write(new byte[] {'\r', '\n', ' '});
        length = 1;
      }
      out.write(bytes);
      length += bytes.length;
    }
    out.write(new byte[] {'\r', '\n'});
  }
}
