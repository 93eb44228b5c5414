// What `bk test` asks of a run, and how it is told of each case. The variables and events are those of docs/testing.md.

package bk.testing;

import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;

final class Events {
  final boolean onlyLists = System.getenv("BK_TEST_LIST") != null;
  final String shard = System.getenv("BK_TEST_SHARD");
  private final String filters = System.getenv("BK_TEST_FILTERS");
  private final OutputStream report;

  Events() throws IOException {
    String path = System.getenv("BK_TEST_REPORT");
    report = path == null ? null : new FileOutputStream(path, true);
  }

  boolean areWanted() {
    return report != null;
  }

  /** Whether it is in order that no case runs. */
  boolean isNarrowed() {
    return filters != null || shard != null;
  }

  /** JUnit 5 knows the repetitions of a method only once it runs them, so a filter for one takes them all. */
  boolean matches(String name) {
    if (filters == null) return true;
    String whole = "^" + oneLine(name) + "$";
    return Arrays.stream(filters.split("\n")).anyMatch(filter -> whole.contains(filter) || ("^" + filter).contains("^" + name + "["));
  }

  /** Deals out whole methods, since the names of their repetitions may differ from one JVM to the next. */
  Predicate<String> shardOf(Collection<String> names) {
    int[] numbers = Arrays.stream(shard.split("/")).mapToInt(Integer::parseInt).toArray();
    Set<String> methods = new TreeSet<>();
    for (String name : names) methods.add(methodOf(name));
    Set<String> others = new HashSet<>();
    int position = 0;
    for (String method : methods) {
      if (position++ % numbers[1] != numbers[0]) others.add(method);
    }
    return name -> methods.contains(methodOf(name)) ? !others.contains(methodOf(name)) : numbers[0] == 0;
  }

  /** `CLASS#METHOD`, without parameters. */
  static String methodOf(String name) {
    return name.split("[(\\[]", 2)[0];
  }

  static String oneLine(String name) {
    return name.replaceAll("\\R", " ");
  }

  synchronized void tell(String event, String name, Map<String, Object> more) {
    if (report == null) return;
    Map<String, Object> fields = new LinkedHashMap<>(more);
    fields.put("event", event);
    fields.put("name", oneLine(name));
    StringBuilder line = new StringBuilder();
    fields.forEach((key, value) -> line.append(line.length() == 0 ? '{' : ',').append(quote(key)).append(':').append(value instanceof String ? quote((String) value) : value));
    try {
      report.write(line.append("}\n").toString().getBytes(StandardCharsets.UTF_8));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static String quote(String text) {
    StringBuilder quoted = new StringBuilder("\"");
    for (char each : text.toCharArray()) {
      if (each == '"' || each == '\\') quoted.append('\\').append(each);
      else if (each < ' ') quoted.append(String.format("\\u%04x", (int) each));
      else quoted.append(each);
    }
    return quoted.append('"').toString();
  }
}
