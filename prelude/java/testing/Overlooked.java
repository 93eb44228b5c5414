// Finds the methods that are marked as tests, and that JUnit passes over without a word.

package bk.testing;

import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;

/** It knows annotations by name, since a test may have any of the frameworks. */
final class Overlooked {
  private static final String JUPITER = "org.junit.jupiter.api.";
  private static final String RUN_WITH = "org.junit.runner.RunWith";

  private Overlooked() {}

  /** Call it after the run: whatever has an outcome was not overlooked, whichever runner or engine took it. */
  static void report(List<Class<?>> classes, Predicate<String> isChosen, Results results) {
    for (Class<?> owner : classes) {
      // Its tests run in the classes that extend it.
      boolean isBase = Modifier.isAbstract(owner.getModifiers()) || classes.stream().anyMatch(each -> each.getSuperclass() == owner);
      if (isBase) continue;
      for (Method method : methodsOf(owner)) {
        String name = owner.getName() + "#" + method.getName();
        String reason = reason(owner, method);
        if (reason == null || !isChosen.test(name) || isDisabled(method) || isDisabled(owner) || results.hasOutcome(name)) continue;
        results.fail(name, "It did not run: " + reason + ".");
      }
    }
  }

  /** None for a class that names what is not on the class path, as a helper that is never used may. */
  private static Method[] methodsOf(Class<?> owner) {
    try {
      return owner.getDeclaredMethods();
    } catch (LinkageError error) {
      return new Method[0];
    }
  }

  private static String reason(Class<?> owner, Method method) {
    if (has(method, JUPITER + "Test", JUPITER + "TestTemplate", JUPITER + "TestFactory")) return reasonInJupiter(owner, method);
    if (has(method, "org.junit.Test")) return reasonInJunit4(owner, method);
    return has(method, "org.testng.annotations.Test") ? "it is written for TestNG, which is not supported" : null;
  }

  private static String reasonInJupiter(Class<?> owner, Method method) {
    if (Modifier.isPrivate(method.getModifiers()) || Modifier.isStatic(method.getModifiers())) return "a test cannot be private or static";
    if (method.getReturnType() != void.class && !has(method, JUPITER + "TestFactory")) return "a test cannot return a value";
    if (Modifier.isPrivate(owner.getModifiers())) return "its class is private";
    return isInner(owner) && !has(owner, JUPITER + "Nested") ? "its class needs @Nested" : null;
  }

  private static String reasonInJunit4(Class<?> owner, Method method) {
    for (Class<?> around = owner.getEnclosingClass(); around != null; around = around.getEnclosingClass()) {
      // Its runner may have rules of its own for nested classes.
      if (has(around, RUN_WITH) && !Arrays.toString(around.getAnnotations()).contains(".Enclosed")) return null;
    }
    if (isInner(owner) || owner.isMemberClass() && !Modifier.isPublic(owner.getModifiers())) return "a nested class must be public and static";
    if (has(owner, RUN_WITH)) return null;
    for (Class<?> base = owner; base != null; base = base.getSuperclass()) {
      if (!base.getName().equals("junit.framework.TestCase") || method.getName().startsWith("test")) continue;
      return "its class extends TestCase, where @Test has no effect and a test's name starts with `test`";
    }
    return null;
  }

  private static boolean isInner(Class<?> owner) {
    return owner.isMemberClass() && !Modifier.isStatic(owner.getModifiers());
  }

  private static boolean isDisabled(AnnotatedElement element) {
    return has(element, JUPITER + "Disabled", "org.junit.Ignore");
  }

  private static boolean has(AnnotatedElement element, String... names) {
    return has(element, Arrays.asList(names), new HashSet<>());
  }

  /** Also through an annotation's own annotations, which is how @ParameterizedTest marks a test. */
  private static boolean has(AnnotatedElement element, List<String> names, Set<Class<?>> seen) {
    for (Annotation annotation : element.getAnnotations()) {
      Class<?> type = annotation.annotationType();
      if (names.contains(type.getName()) || seen.add(type) && has(type, names, seen)) return true;
    }
    return false;
  }
}
