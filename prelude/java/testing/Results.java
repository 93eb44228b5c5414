// Collects the outcome of each case, and tells `bk test` at once, or under `bk run` prints them all at the end.

package bk.testing;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

final class Results {
  private static final Pattern FRAMEWORK_FRAME =
      Pattern.compile("\\s+at (\\S+/)?(org\\.junit\\.|junit\\.framework\\.|bk\\.testing\\.|jdk\\.internal\\.reflect\\.|sun\\.reflect\\.|java\\.lang\\.reflect\\.Method\\.).*");

  private static final Pattern LOOP_FRAME = Pattern.compile("\\s+at (\\S+/)?java\\.util\\..*");

  private static final int MAX_OUTPUT_BYTES = 64 * 1024;

  /** A test may replace System.out. */
  private final PrintStream out = System.out;

  private final Map<String, Long> running = new LinkedHashMap<>();
  private final List<String> lines = new ArrayList<>();
  private final List<String> filters;
  /** Each `CLASS#METHOD` that has an outcome, without parameters. */
  private final Set<String> finished = new HashSet<>();
  private final Events events;
  private final Places places = new Places();
  /** What has been printed since the latest case started or ended. */
  private final ByteArrayOutputStream printed = new ByteArrayOutputStream();
  private boolean hasFailed;
  private boolean isAbandoned;

  Results(List<String> filters, Events events) throws IOException {
    this.filters = filters;
    this.events = events;
    if (!events.areWanted()) return;
    System.setOut(copying(System.out));
    System.setErr(copying(System.err));
  }

  synchronized void list(String name) {
    events.tell("list", name, places.of(name, null));
  }

  synchronized void start(String name) {
    if (running.isEmpty()) printed.reset();
    events.tell("start", name, places.of(name, null));
    running.put(name, System.nanoTime());
  }

  void pass(String name) {
    finish("pass", name, "", null);
  }

  void skip(String name, String reason) {
    finish("skip", name, reason == null ? "" : reason, null);
  }

  void fail(String name, Throwable error) {
    StringWriter trace = new StringWriter();
    error.printStackTrace(new PrintWriter(trace));
    finish("fail", name, trace.toString(), error);
  }

  void fail(String name, String detail) {
    finish("fail", name, detail, null);
  }

  synchronized boolean hasOutcome(String name) {
    return finished.contains(name);
  }

  /** Whether the run is a pass. */
  synchronized boolean report() {
    if (finished.isEmpty() && !events.isNarrowed()) {
      out.println(filters.isEmpty()
          ? "No tests were found. A test is a method with @Test, in a class of this target's `srcs`."
          : "No test's CLASS#METHOD matches " + String.join(" or ", filters));
      return false;
    }
    if (events.areWanted()) return !hasFailed;
    out.println();
    out.println("Test cases:");
    lines.forEach(out::println);
    out.flush();
    return !hasFailed;
  }

  /** Reports a run that ended early. */
  synchronized void abandon() {
    isAbandoned = true;
    List<String> names = new ArrayList<>(running.keySet());
    if (names.isEmpty()) names.add("(set-up)");
    for (String name : names) fail(name, "The JVM was stopped, by System.exit or by a signal, before the tests had finished.");
    report();
  }

  private synchronized void finish(String outcome, String name, String detail, Throwable error) {
    Long start = running.remove(name);
    long milliseconds = start == null ? 0 : (System.nanoTime() - start) / 1_000_000;
    List<String> reasons = detail.isEmpty() ? new ArrayList<>() : shorten(detail.split("\\R"));
    lines.add(outcome.toUpperCase(Locale.ROOT) + " " + Events.oneLine(name) + " (" + milliseconds + " ms)");
    for (String reason : reasons) lines.add("    " + reason);
    finished.add(Events.methodOf(name));
    hasFailed |= outcome.equals("fail");

    Map<String, Object> fields = places.of(name, error);
    fields.put("ms", milliseconds);
    fields.put("message", String.join("\n", reasons));
    fields.put("output", start == null ? "" : new String(printed.toByteArray(), StandardCharsets.UTF_8));
    fields.put("setup", !name.contains("#") || name.endsWith("#initializationError"));
    fields.put("unfinished", isAbandoned);
    if (start != null) printed.reset();
    events.tell(outcome, name, fields);
  }

  private PrintStream copying(PrintStream original) {
    return new PrintStream(new OutputStream() {
      @Override
      public void write(int value) {
        write(new byte[] {(byte) value}, 0, 1);
      }

      @Override
      public void write(byte[] bytes, int offset, int length) {
        original.write(bytes, offset, length);
        original.flush();
        printed.write(bytes, offset, Math.max(0, Math.min(length, MAX_OUTPUT_BYTES - printed.size())));
      }
    });
  }

  /** Leaves out the frames of JUnit and of the streams that it loops with. JUnit 5 drops its own, which leaves those at the end. */
  private static List<String> shorten(String[] trace) {
    List<String> kept = new ArrayList<>();
    boolean isBelowTest = true;
    for (int index = trace.length - 1; index >= 0; index--) {
      String line = trace[index];
      boolean isHidden = FRAMEWORK_FRAME.matcher(line).matches() || isBelowTest && LOOP_FRAME.matcher(line).matches();
      if (!isHidden) kept.add(0, line);
      isBelowTest = isHidden || line.matches("\\s*(Caused by|Suppressed): .*");
    }
    return kept;
  }
}
