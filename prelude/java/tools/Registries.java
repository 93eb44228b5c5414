// The files that a framework reads from every jar of a class path. One jar can hold only one of each, so they are joined.

package bk.tools;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;

final class Registries {
  /** Each line stands alone. */
  private static final Pattern LISTS = Pattern.compile(
      "META-INF/((services|sisu|annotations|dubbo)/.*|spring/[^/]*\\.imports|cxf/bus-extensions\\.txt|extensions\\.idx"
          + "|mailcap|javamail\\.providers|javamail\\.address\\.map)");

  /** The last value of a key wins, both within one such file and among several. */
  private static final Pattern LAST_WINS = Pattern.compile(
      "META-INF/(spring\\.(handlers|schemas|tooling)|spring-autoconfigure-metadata\\.properties"
          + "|io\\.netty\\.versions\\.properties|hk2-locator/[^/]*)");

  /** Within one such file the last value wins, and among several the first. */
  private static final Pattern FIRST_WINS = Pattern.compile("reference(-overrides)?\\.conf");

  private static final Pattern GROOVY_MODULE =
      Pattern.compile("META-INF/(groovy|services)/org\\.codehaus\\.groovy\\.runtime\\.ExtensionModule");

  private Registries() {}

  /** `first` is earlier on the class path. Null if `name` is no such file. */
  static byte[] join(String name, Content first, Content second) throws IOException {
    if (GROOVY_MODULE.matcher(name).matches()) return propertyLists(first, second);
    if (LISTS.matcher(name).matches()) return distinctLines(first, second);
    if (name.matches("META-INF/spring((/[^/]*)?\\.factories|\\.components)")) return propertyLists(first, second);
    if (LAST_WINS.matcher(name).matches()) return inTurn(first, second);
    if (FIRST_WINS.matcher(name).matches()) return inTurn(second, first);
    if (name.equals("META-INF/org/apache/logging/log4j/core/config/plugins/Log4j2Plugins.dat")) return countedRecords(first, second);
    return null;
  }

  private static byte[] distinctLines(Content first, Content second) throws IOException {
    Set<String> lines = new LinkedHashSet<>(Arrays.asList((first.text() + "\n" + second.text()).split("[\r\n]+")));
    return (String.join("\n", lines) + "\n").getBytes(StandardCharsets.UTF_8);
  }

  static byte[] inTurn(Content first, Content second) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    first.copyTo(out);
    // The second line break ends a last line that has a backslash.
    out.write(new byte[] {'\n', '\n'});
    second.copyTo(out);
    return out.toByteArray();
  }

  /** Properties whose values are lists with commas. */
  private static byte[] propertyLists(Content first, Content second) throws IOException {
    Map<String, Set<String>> lists = new TreeMap<>();
    for (Content file : Arrays.asList(first, second)) {
      Properties properties = new Properties();
      try (InputStream in = file.open()) {
        properties.load(in);
      }
      for (String key : properties.stringPropertyNames()) {
        for (String item : properties.getProperty(key).split(",")) {
          if (!item.trim().isEmpty()) lists.computeIfAbsent(key, any -> new LinkedHashSet<>()).add(item.trim());
        }
      }
    }
    // Properties.store would add the date.
    StringBuilder text = new StringBuilder();
    lists.forEach((key, items) -> text.append(escaped(key)).append('=').append(escaped(String.join(",", items))).append('\n'));
    return text.toString().getBytes(StandardCharsets.ISO_8859_1);
  }

  private static String escaped(String text) {
    StringBuilder out = new StringBuilder();
    for (char each : text.toCharArray()) {
      boolean isPlain = each > ' ' && each <= '~' && "\\=:#!".indexOf(each) < 0;
      out.append(isPlain ? String.valueOf(each) : String.format("\\u%04x", (int) each));
    }
    return out.toString();
  }

  /** Each file is a count and as many records. */
  private static byte[] countedRecords(Content first, Content second) throws IOException {
    ByteBuffer a = ByteBuffer.wrap(first.bytes());
    ByteBuffer b = ByteBuffer.wrap(second.bytes());
    if (Math.min(a.remaining(), b.remaining()) < Integer.BYTES) return (a.remaining() < b.remaining() ? b : a).array();
    int count = a.getInt() + b.getInt();
    return ByteBuffer.allocate(Integer.BYTES + a.remaining() + b.remaining()).putInt(count).put(a).put(b).array();
  }
}
