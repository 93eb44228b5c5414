// The bytes of a file or of an archive's entry, read when they are needed.

package bk.tools;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

interface Content {
  InputStream open() throws IOException;

  static Content of(Path file) {
    return () -> Files.newInputStream(file);
  }

  /** The files below a folder, by their paths in it. */
  static SortedMap<String, Content> below(Path folder) throws IOException {
    SortedMap<String, Content> files = new TreeMap<>();
    try (Stream<Path> paths = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
      paths.filter(Files::isRegularFile).forEach(file -> files.put(folder.relativize(file).toString(), of(file)));
    }
    return files;
  }

  default void copyTo(OutputStream out) throws IOException {
    byte[] buffer = new byte[8192];
    try (InputStream in = open()) {
      for (int length; (length = in.read(buffer)) >= 0; ) out.write(buffer, 0, length);
    }
  }

  default byte[] bytes() throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    copyTo(out);
    return out.toByteArray();
  }

  /** As UTF-8, without a byte order mark. */
  default String text() throws IOException {
    String text = new String(bytes(), StandardCharsets.UTF_8);
    return text.startsWith("\uFEFF") ? text.substring(1) : text;
  }
}
