// Runs tests that are written for JUnit 3 and 4.

package bk.testing;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import junit.framework.TestCase;
import org.junit.Ignore;
import org.junit.Test;
import org.junit.internal.runners.ErrorReportingRunner;
import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.Request;
import org.junit.runner.RunWith;
import org.junit.runner.Runner;
import org.junit.runner.manipulation.Filter;
import org.junit.runner.manipulation.Filterable;
import org.junit.runner.manipulation.NoTestsRemainException;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunListener;

final class Junit4 extends RunListener implements TestMain.Framework {
  /** The cases that have an outcome since they last started. */
  private final Set<Description> settled = new HashSet<>();

  private Results results;

  @Override
  public void run(List<Class<?>> classes, Predicate<String> isChosen, Results results) {
    this.results = results;
    JUnitCore core = new JUnitCore();
    core.addListener(this);
    for (Class<?> each : classes) {
      Runner runner = runnerOf(each, isChosen);
      if (runner != null) core.run(Request.runner(runner));
    }
  }

  @Override
  public List<String> list(List<Class<?>> classes, Predicate<String> isChosen) {
    List<String> names = new ArrayList<>();
    for (Class<?> each : classes) {
      Runner runner = runnerOf(each, isChosen);
      if (runner != null) addNames(runner.getDescription(), names);
    }
    return names;
  }

  private static void addNames(Description test, List<String> names) {
    if (test.isTest()) names.add(nameOf(test));
    for (Description child : test.getChildren()) addNames(child, names);
  }

  /** Null if the class has none of the chosen tests. */
  private static Runner runnerOf(Class<?> candidate, Predicate<String> isChosen) {
    if (!isTest(candidate)) return null;
    Runner runner = Request.aClass(candidate).getRunner();
    // Some runners cannot be filtered, such as that of an ignored class. One that only reports an error always must.
    if (!(runner instanceof Filterable || runner instanceof ErrorReportingRunner || filter(isChosen).shouldRun(runner.getDescription()))) return null;
    try {
      filter(isChosen).apply(runner);
      return runner;
    } catch (NoTestsRemainException none) {
      return null;
    }
  }

  @Override
  public void testStarted(Description test) {
    settled.remove(test);
    results.start(nameOf(test));
  }

  @Override
  public void testFinished(Description test) {
    if (!settled.contains(test)) results.pass(nameOf(test));
  }

  @Override
  public void testFailure(Failure failure) {
    settled.add(failure.getDescription());
    results.fail(nameOf(failure.getDescription()), failure.getException());
  }

  @Override
  public void testAssumptionFailure(Failure failure) {
    settled.add(failure.getDescription());
    results.skip(nameOf(failure.getDescription()), failure.getMessage());
  }

  @Override
  public void testIgnored(Description test) {
    Ignore ignore = test.getAnnotation(Ignore.class);
    results.skip(nameOf(test), ignore == null ? null : ignore.value());
  }

  private static boolean isTest(Class<?> candidate) {
    if (Modifier.isAbstract(candidate.getModifiers())) return false;
    if (candidate.isMemberClass()) {
      // The runner of the class around it, such as Enclosed, decides about it.
      RunWith around = candidate.getEnclosingClass().getAnnotation(RunWith.class);
      if (around != null && around.value().getSimpleName().equals("Enclosed")) return false;
      if (!Modifier.isStatic(candidate.getModifiers()) || !Modifier.isPublic(candidate.getModifiers())) return false;
    }
    if (candidate.isAnnotationPresent(RunWith.class) || TestCase.class.isAssignableFrom(candidate)) return true;
    for (Class<?> each = candidate; each != null; each = each.getSuperclass()) {
      for (Method method : each.getDeclaredMethods()) {
        if (method.isAnnotationPresent(Test.class) || isSuite(method)) return true;
      }
    }
    return false;
  }

  /** JUnit 3's way to make tests at run time. */
  private static boolean isSuite(Method method) {
    boolean givesTests = junit.framework.Test.class.isAssignableFrom(method.getReturnType()) && method.getParameterCount() == 0;
    return givesTests && method.getName().equals("suite") && Modifier.isStatic(method.getModifiers()) && Modifier.isPublic(method.getModifiers());
  }

  private static Filter filter(Predicate<String> isChosen) {
    return new Filter() {
      @Override
      public boolean shouldRun(Description test) {
        return isChosen.test(nameOf(test)) || test.getChildren().stream().anyMatch(this::shouldRun);
      }

      @Override
      public String describe() {
        return "the command's arguments";
      }
    };
  }

  private static String nameOf(Description test) {
    return test.getMethodName() == null ? test.getDisplayName() : test.getClassName() + "#" + test.getMethodName();
  }
}
