// Collects the outcome of each case, and prints them all at the end in the form that `bk test` reads.

package bk.testing;

import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

final class Results {
  private static final Pattern FRAMEWORK_FRAME =
      Pattern.compile("\\s+at (\\S+/)?(org\\.junit\\.|junit\\.framework\\.|bk\\.testing\\.|jdk\\.internal\\.reflect\\.|sun\\.reflect\\.|java\\.lang\\.reflect\\.Method\\.).*");

  private static final Pattern LOOP_FRAME = Pattern.compile("\\s+at (\\S+/)?java\\.util\\..*");

  /** A test may replace System.out. */
  private final PrintStream out = System.out;

  private final Map<String, Long> running = new LinkedHashMap<>();
  private final List<String> lines = new ArrayList<>();
  private final List<String> filters;
  /** Each `CLASS#METHOD` that has an outcome, without parameters. */
  private final Set<String> finished = new HashSet<>();
  private boolean hasFailed;

  Results(List<String> filters) {
    this.filters = filters;
  }

  synchronized void start(String name) {
    running.put(name, System.nanoTime());
  }

  void pass(String name) {
    finish("PASS", name, "");
  }

  void skip(String name, String reason) {
    finish("SKIP", name, reason == null ? "" : reason);
  }

  void fail(String name, Throwable error) {
    StringWriter trace = new StringWriter();
    error.printStackTrace(new PrintWriter(trace));
    fail(name, trace.toString());
  }

  void fail(String name, String detail) {
    finish("FAIL", name, detail);
  }

  synchronized boolean hasOutcome(String name) {
    return finished.contains(name);
  }

  /** Whether the run is a pass. */
  synchronized boolean report() {
    if (finished.isEmpty()) {
      out.println(filters.isEmpty()
          ? "No tests were found. A test is a method with @Test, in a class of this target's `srcs`."
          : "No test's CLASS#METHOD matches " + String.join(" or ", filters));
      return false;
    }
    out.println();
    out.println("Test cases:");
    lines.forEach(out::println);
    out.flush();
    return !hasFailed;
  }

  /** Reports a run that ended early. */
  synchronized void abandon() {
    List<String> names = new ArrayList<>(running.keySet());
    if (names.isEmpty()) names.add("(set-up)");
    for (String name : names) fail(name, "The JVM was stopped, by System.exit or by a signal, before the tests had finished.");
    report();
  }

  private synchronized void finish(String outcome, String name, String detail) {
    Long start = running.remove(name);
    long milliseconds = start == null ? 0 : (System.nanoTime() - start) / 1_000_000;
    lines.add(outcome + " " + name.replaceAll("\\R", " ") + " (" + milliseconds + " ms)");
    if (!detail.isEmpty()) addTrace(detail.split("\\R"));
    finished.add(name.split("[(\\[]", 2)[0]);
    hasFailed |= outcome.equals("FAIL");
  }

  /** Leaves out the frames of JUnit and of the streams that it loops with. JUnit 5 drops its own, which leaves those at the end. */
  private void addTrace(String[] trace) {
    int start = lines.size();
    boolean isBelowTest = true;
    for (int index = trace.length - 1; index >= 0; index--) {
      String line = trace[index];
      boolean isHidden = FRAMEWORK_FRAME.matcher(line).matches() || isBelowTest && LOOP_FRAME.matcher(line).matches();
      if (!isHidden) lines.add(start, "    " + line);
      isBelowTest = isHidden || line.matches("\\s*(Caused by|Suppressed): .*");
    }
  }
}
