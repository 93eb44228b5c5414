// Runs tests on the platform of JUnit 5 and later, with whichever engines the test has.

package bk.testing;

import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.TestSource;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.ClassSource;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.LauncherDiscoveryRequest;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

final class JunitPlatform implements TestExecutionListener, TestMain.Framework {
  private Results results;

  @Override
  public void run(List<Class<?>> classes, Predicate<String> isChosen, Results results) {
    this.results = results;
    LauncherFactory.create().execute(request(classes, isChosen), this);
  }

  @Override
  public List<String> list(List<Class<?>> classes, Predicate<String> isChosen) {
    TestPlan plan = LauncherFactory.create().discover(request(classes, isChosen));
    return plan.getRoots().stream()
        .flatMap(engine -> plan.getDescendants(engine).stream())
        .filter(test -> plan.getChildren(test).isEmpty())
        .map(JunitPlatform::nameOf)
        .collect(Collectors.toList());
  }

  private static LauncherDiscoveryRequest request(List<Class<?>> classes, Predicate<String> isChosen) {
    PostDiscoveryFilter filter =
        test -> FilterResult.includedIf(isChosen.test(nameOf(test.getSource().orElse(null), test.getLegacyReportingName())));
    LauncherDiscoveryRequestBuilder request = LauncherDiscoveryRequestBuilder.request().filters(filter);
    request.selectors(classes.stream().map(DiscoverySelectors::selectClass).collect(Collectors.toList()));
    return request.build();
  }

  @Override
  public void executionStarted(TestIdentifier test) {
    if (test.isTest()) results.start(nameOf(test));
  }

  @Override
  public void executionSkipped(TestIdentifier test, String reason) {
    results.skip(nameOf(test), reason);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    Throwable cause = result.getThrowable().orElseGet(() -> new AssertionError("its engine gave no reason"));
    if (result.getStatus() == TestExecutionResult.Status.FAILED) results.fail(nameOf(test), cause);
    else if (result.getStatus() == TestExecutionResult.Status.ABORTED) results.skip(nameOf(test), cause.getMessage());
    else if (test.isTest()) results.pass(nameOf(test));
  }

  private static String nameOf(TestIdentifier test) {
    return nameOf(test.getSource().orElse(null), test.getLegacyReportingName());
  }

  private static String nameOf(TestSource source, String reportingName) {
    if (source instanceof MethodSource) return ((MethodSource) source).getClassName() + "#" + reportingName.replace("()", "");
    return source instanceof ClassSource ? ((ClassSource) source).getClassName() : reportingName;
  }
}
