// Turns `srcs`, with their folders and archives, into files that javac can read.

package bk.tools;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

final class Sources {
  private static final Pattern ARCHIVE = Pattern.compile("\\.(jar|srcjar|zip)$");
  private static final Pattern COMMENT_OR_STRING = Pattern.compile("(?s)/\\*.*?\\*/|//[^\\r\\n]*|\"[^\"\\r\\n]*\"");
  private static final Pattern PACKAGE = Pattern.compile("\\bpackage\\s+([\\p{javaJavaIdentifierPart}.\\s]+);");

  final List<Path> files = new ArrayList<>();

  /** For each copy in the scratch folder, the name that the user knows it by. */
  private final Map<String, String> origins = new LinkedHashMap<>();

  private final Path scratch;

  Sources(List<Path> srcs, Path scratch) throws IOException {
    this.scratch = scratch;
    for (Path src : srcs) {
      if (Files.isDirectory(src)) {
        for (String name : Content.below(src).keySet()) {
          if (name.endsWith(".java")) add(src.resolve(name));
        }
      } else if (src.toString().endsWith(".java")) {
        add(src);
      } else if (ARCHIVE.matcher(src.toString()).find()) {
        extract(src);
      } else {
        throw new Refusal(
            src + " is in `srcs`, but is no .java file, folder, .jar, .srcjar or .zip. Other files go in `resources`");
      }
    }
  }

  /** Replaces the paths of copies in javac's messages. */
  String restoreNames(String messages) {
    for (Map.Entry<String, String> origin : origins.entrySet()) messages = messages.replace(origin.getKey(), origin.getValue());
    return messages;
  }

  /** Puts each file in the folder of its package, where IDEs look for it. */
  void addTo(JarBuilder jar) throws IOException {
    for (Path file : files) {
      Matcher declaration = PACKAGE.matcher(COMMENT_OR_STRING.matcher(Content.of(file).text()).replaceAll(" "));
      String folder = declaration.find() ? declaration.group(1).replaceAll("\\s", "").replace('.', '/') + "/" : "";
      jar.entries.putIfAbsent(folder + file.getFileName(), Content.of(file));
    }
  }

  private void add(Path file) throws IOException {
    byte[] start = new byte[3];
    try (InputStream in = Files.newInputStream(file)) {
      if (in.read(start) == start.length && hasByteOrderMark(start)) copy(file.toString(), Content.of(file));
      else files.add(file);
    }
  }

  private void extract(Path archive) throws IOException {
    try (JarBuilder reader = new JarBuilder()) {
      for (Map.Entry<String, Content> entry : reader.open(archive).entrySet()) {
        if (entry.getKey().endsWith(".java")) copy(archive + "!/" + entry.getKey(), entry.getValue());
      }
    }
  }

  /** Only the last part of the name is used, so an archive cannot write outside the scratch folder. */
  private void copy(String origin, Content content) throws IOException {
    Path folder = Files.createDirectories(scratch.resolve("sources").resolve(String.valueOf(files.size())));
    Path copy = folder.resolve(origin.substring(origin.lastIndexOf('/') + 1));
    byte[] bytes = content.bytes();
    Files.write(copy, hasByteOrderMark(bytes) ? Arrays.copyOfRange(bytes, 3, bytes.length) : bytes);
    origins.put(copy.toString(), origin);
    files.add(copy);
  }

  /** javac refuses one. */
  private static boolean hasByteOrderMark(byte[] bytes) {
    return bytes.length >= 3 && bytes[0] == (byte) 0xEF && bytes[1] == (byte) 0xBB && bytes[2] == (byte) 0xBF;
  }
}
