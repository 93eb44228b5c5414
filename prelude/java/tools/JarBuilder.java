// Collects the entries of a jar, and writes them in a fixed order with a fixed date.

package bk.tools;

import java.io.BufferedOutputStream;
import java.io.ByteArrayInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Calendar;
import java.util.Collections;
import java.util.GregorianCalendar;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.zip.ZipEntry;
import java.util.zip.ZipException;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;

final class JarBuilder implements Closeable {
  static final String MANIFEST = "META-INF/MANIFEST.MF";

  /** Files by name. Their folders are added when the jar is written. */
  final SortedMap<String, Content> entries = new TreeMap<>();

  private final List<ZipFile> opened = new ArrayList<>();

  static String className(String entry) {
    return entry.substring(0, entry.length() - ".class".length()).replace('/', '.');
  }

  void put(String name, byte[] bytes) {
    entries.put(name, () -> new ByteArrayInputStream(bytes));
  }

  /** The files of an archive, which can be read until this builder is closed. */
  SortedMap<String, Content> open(Path archive) throws IOException {
    SortedMap<String, Content> files = new TreeMap<>();
    try {
      ZipFile zip = new ZipFile(archive.toFile());
      opened.add(zip);
      for (ZipEntry entry : Collections.list(zip.entries())) {
        if (!entry.isDirectory()) files.put(entry.getName(), () -> zip.getInputStream(entry));
      }
    } catch (ZipException error) {
      throw new Refusal(archive + " is not a jar or zip: " + error.getMessage());
    }
    return files;
  }

  void write(Path path) throws IOException {
    // JarInputStream finds a manifest only at the start.
    SortedMap<String, Content> all = new TreeMap<>((a, b) -> rank(a) != rank(b) ? rank(a) - rank(b) : a.compareTo(b));
    all.putAll(entries);
    for (String name : entries.keySet()) {
      for (int end = name.indexOf('/'); end > 0; end = name.indexOf('/', end + 1)) all.put(name.substring(0, end + 1), null);
    }
    // A zip holds local time, so this is the same in every zone.
    long time = new GregorianCalendar(2010, Calendar.FEBRUARY, 1, 12, 0).getTimeInMillis();
    try (ZipOutputStream out = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(path), 1 << 16))) {
      for (String name : all.keySet()) {
        ZipEntry entry = new ZipEntry(name);
        entry.setTime(time);
        out.putNextEntry(entry);
        if (all.get(name) != null) all.get(name).copyTo(out);
        out.closeEntry();
      }
    }
  }

  @Override
  public void close() throws IOException {
    for (ZipFile zip : opened) zip.close();
  }

  private static int rank(String name) {
    return name.equals("META-INF/") ? 0 : name.equals(MANIFEST) ? 1 : 2;
  }
}
