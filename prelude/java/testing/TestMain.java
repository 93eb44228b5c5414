// Runs the tests in a jar. The arguments are the jar, and any regular expressions that choose among its cases.

package bk.testing;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

public final class TestMain {
  /** Each is compiled only if the test has the JUnit for it. */
  private static final List<String> FRAMEWORKS = Arrays.asList("bk.testing.JunitPlatform", "bk.testing.Junit4");

  private static volatile boolean isFinished;

  interface Framework {
    /** Runs the tests among `classes` whose `CLASS#METHOD` is chosen. */
    void run(List<Class<?>> classes, Predicate<String> isChosen, Results results);

    /** The names of the chosen tests, as far as they are known without running them. */
    List<String> list(List<Class<?>> classes, Predicate<String> isChosen);
  }

  private TestMain() {}

  public static void main(String[] args) throws IOException {
    List<String> filters = Arrays.asList(args).subList(1, args.length);
    Events events = new Events();
    Results results = new Results(filters, events);
    Runtime.getRuntime().addShutdownHook(new Thread(() -> {
      if (isFinished) return;
      results.abandon();
      Runtime.getRuntime().halt(1);
    }));
    boolean passed = false;
    try {
      Predicate<String> isChosen = name -> filters.isEmpty();
      for (String filter : filters) isChosen = isChosen.or(Pattern.compile(filter).asPredicate());
      List<Class<?>> classes = classesIn(args[0], results);
      List<Framework> frameworks = new ArrayList<>();
      for (String name : FRAMEWORKS) {
        if (TestMain.class.getResource("/" + name.replace('.', '/') + ".class") == null) continue;
        frameworks.add((Framework) Class.forName(name).getDeclaredConstructor().newInstance());
      }
      isChosen = isChosen.and(events::matches);
      List<String> names = new ArrayList<>();
      if (events.onlyLists || events.shard != null) {
        for (Framework framework : frameworks) names.addAll(framework.list(classes, isChosen));
      }
      if (events.shard != null) isChosen = isChosen.and(events.shardOf(names));
      if (events.onlyLists) names.forEach(results::list);
      else {
        for (Framework framework : frameworks) framework.run(classes, isChosen, results);
        Overlooked.report(classes, isChosen, results);
      }
      passed = events.onlyLists || results.report();
    } catch (Throwable error) {
      error.printStackTrace();
    }
    isFinished = true;
    // Threads that a test has left must not keep the JVM running.
    System.exit(passed ? 0 : 1);
  }

  private static List<Class<?>> classesIn(String jar, Results results) throws IOException {
    List<Class<?>> classes = new ArrayList<>();
    try (ZipFile zip = new ZipFile(jar)) {
      for (ZipEntry entry : Collections.list(zip.entries())) {
        String file = entry.getName();
        // No class has a hyphen in its name, unlike module-info and META-INF.
        if (!file.endsWith(".class") || file.contains("-")) continue;
        String name = file.substring(0, file.length() - ".class".length()).replace('/', '.');
        try {
          Class<?> found = Class.forName(name, false, TestMain.class.getClassLoader());
          if (!found.isAnonymousClass() && !found.isLocalClass()) classes.add(found);
        } catch (ClassNotFoundException | LinkageError error) {
          results.fail(name, error);
        }
      }
    }
    return classes;
  }
}
