// How far `bk build` goes after a failure, and what its report says.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { buildFile, RULES } from "./rules.js";

const PLATFORMS = `
def _platform(ctx):
    setting = ConstraintSettingInfo(label = ctx.label.raw_target())
    value = ConstraintValueInfo(setting = setting, label = ctx.label.raw_target())
    configuration = ConfigurationInfo(constraints = {setting.label: value}, values = {})
    return [DefaultInfo(), configuration, PlatformInfo(label = str(ctx.label.raw_target()), configuration = configuration)]

platform = rule(impl = _platform, attrs = {}, is_configuration_rule = True)
broken = rule(impl = lambda ctx: fail("cannot be analysed"), attrs = {})
`;

const p = createProject({
  "rules.bzl": RULES,
  "more.bzl": PLATFORMS,
  "platforms/BUCK": 'load("//:more.bzl", "platform")\nplatform(name = "moon")\nplatform(name = "mars")',
  "mixed/good/BUCK": buildFile(
    `texts(name = "good", texts = {"good": "good"}, visibility = ["PUBLIC"])`,
    `texts(name = "lunar", texts = {"l": "l"}, target_compatible_with = ["//platforms:moon"], visibility = ["PUBLIC"])`,
  ),
  "mixed/actions/BUCK": buildFile(
    `shell(name = "first", script = 'printf "\\\\033[31mfirst\\\\033[0m broke" >&2; exit 1', visibility = ["PUBLIC"])`,
    `shell(name = "second", script = "echo second broke; exit 2")`,
    `group(name = "both", deps = [":first", ":second", "//mixed/good:good"])`,
  ),
  "mixed/analysis/BUCK": 'load("//:more.bzl", "broken")\nbroken(name = "analysis")',
  "mixed/loading/BUCK": 'fail("cannot be loaded")',
  "endless/BUCK": buildFile(
    `shell(name = "endless", script = "tail -f /dev/null")`,
    `group(name = "doomed", deps = [":endless", "//mixed/actions:first"])`,
  ),
  "endless/failing/BUCK": buildFile(`shell(name = "failing", script = "exit 1")`),
  "unsound/BUCK": buildFile(
    `group(name = "missing", deps = [":absent"])`,
    `group(name = "hidden", deps = ["//mixed/actions:second"])`,
    `texts(name = "lunar", texts = {}, target_compatible_with = ["//platforms:moon"])`,
    `group(name = "above", deps = [":lunar"])`,
  ),
  "universe/BUCK": buildFile(
    `group(name = "universe", deps = ["//mixed/good:lunar"], default_target_platform = "//platforms:moon")`,
  ),
});

async function failedReport(...args) {
  return JSON.parse((await p.fails("build", "--build-report", "-", ...args)).stdout);
}

const onlyConfigured = (report, label) => Object.values(report.results[label].configured)[0];

test("every failure under a pattern is shown once, by each build", async () => {
  for (let build = 0; build < 2; build++) {
    const { stderr } = await p.fails("build", "//mixed/...");
    for (const error of [
      /error: .*actions:first/g,
      /error: .*actions:second/g,
      /error: .*be analysed/g,
      /error: .*be loaded/g,
    ]) {
      assert.equal(stderr.match(error)?.length, 1, `${error} in:\n${stderr}`);
    }
  }
});

test("the outputs of the targets that built are still shown", async () => {
  const { stdout } = await p.fails("build", "//mixed/good", "//mixed/actions:first", "--show-output");
  assert.match(stdout, /^root\/\/mixed\/good:good \S+\n$/);
});

test("a target is given up once one of its parts fails", async () => {
  await p.fails("build", "//endless:doomed", "-j2");
});

test("--keep-going builds all parts of a failed target", async () => {
  const report = await failedReport("//mixed/actions:both", "//mixed/actions:second", "--keep-going");
  const { errors, outputs, success } = onlyConfigured(report, "root//mixed/actions:both");
  assert.equal(success, "FAIL");
  assert.equal(p.read(outputs.DEFAULT[0]), "good");
  const [first, second] = errors.map((error) => error.action_error);
  assert.equal(report.strings[first.stderr_content], "first broke");
  assert.equal(report.strings[second.stdout_content], "second broke\n");
  assert.match(second.key.owner, /^root\/\/mixed\/actions:second /);
  assert.notEqual(errors[0].cause_index, errors[1].cause_index);
  assert.equal(onlyConfigured(report, "root//mixed/actions:second").errors[0].cause_index, errors[1].cause_index);
});

test("--fail-fast stops the other targets", async () => {
  await p.fails("build", "//endless/...", "--fail-fast", "-j3");
  const report = await failedReport("//endless:endless", "//endless/failing", "--fail-fast", "-j2");
  assert.equal(report.results["root//endless:endless"].success, "CANCELED");
  assert.equal(report.results["root//endless/failing:failing"].success, "FAIL");
});

test("--overall-timeout stops the build and reports what was finished", async () => {
  await p.bk("build", "//mixed/good");
  const report = await failedReport("//endless:endless", "//mixed/good", "--overall-timeout", "0s 500ms");
  assert.deepEqual(onlyConfigured(report, "root//endless:endless").errors[0].error_tags, ["BUILD_DEADLINE_EXPIRED"]);
  assert.equal(report.results["root//mixed/good:good"].success, "SUCCESS");
  assert.match((await p.fails("build", "//endless:", "--overall-timeout=100ms")).stderr, /timed out after 100ms/);
  assert.match((await p.fails("build", "//endless:", "--overall-timeout=10")).stderr, /needs a duration, not `10`/);
});

test("the report's tags say why a target could not be configured", async () => {
  const expected = {
    "root//unsound:missing": ["ANALYSIS", "MISSING_TARGET"],
    "root//unsound:hidden": ["ANALYSIS", "VISIBILITY"],
    "root//unsound:lunar": ["COMPATIBILITY_ERROR", "TARGET_INCOMPATIBLE"],
    "root//unsound:above": ["ANALYSIS", "COMPATIBILITY_ERROR", "DEP_ONLY_INCOMPATIBLE"],
  };
  const report = await failedReport(...Object.keys(expected), "--target-platforms=//platforms:mars");
  for (const [label, tags] of Object.entries(expected))
    assert.deepEqual(onlyConfigured(report, label).errors[0].error_tags, tags);
});

test("the report tells the stages of failure apart", async () => {
  const targets = ["//mixed/analysis", "//mixed/loading", "//mixed/good:absent"];
  const report = await failedReport(...targets, "--build-report-options", "fill-out-failures");
  assert.deepEqual([report.success, report.error_category], [false, "USER"]);
  assert.deepEqual(onlyConfigured(report, "root//mixed/analysis:analysis").errors[0].error_tags, ["ANALYSIS"]);
  assert.deepEqual(report.results["root//mixed/good:absent"].errors[0].error_tags, ["MISSING_TARGET"]);
  assert.match(report.failures["root//mixed/loading:loading"], /cannot be loaded/);
  assert.equal((await failedReport("//mixed/loading:")).success, false);
});

test("a destination of the wrong kind is the user's mistake", async () => {
  for (const [command, flag, path, message] of [
    ["build", "--build-report", "mixed", /--build-report needs a file, but `mixed` is a directory/],
    ["test", "--xml", "new/", /--xml needs a file/],
    ["build", "--build-report", ".buckconfig/report", /a file is in the way/],
    ["build", "--out", ".buckconfig/copy", /a file is in the way/],
    ["build", "--config-file", "mixed", /mixed`, which is a directory/],
  ]) {
    assert.match((await p.fails(command, "//mixed/good", flag, path)).stderr, message);
  }
});

test("reports are written to files, and the streaming one has a line for each target", async () => {
  const options = "package-project-relative-paths,include-artifact-hash-information";
  const files = ["--build-report", "out/all.json", "--streaming-build-report", "out/lines.jsonl"];
  await p.bk("build", "//mixed/good", "//mixed/good:good[good]", ...files, "--build-report-options", options);
  const report = JSON.parse(p.read("out/all.json"));
  const { outputs, package_project_relative_path } = report.results["root//mixed/good:good"];
  assert.deepEqual([Object.keys(outputs), package_project_relative_path], [["DEFAULT", "good"], "mixed/good"]);
  assert.deepEqual(onlyConfigured(report, "root//mixed/good:good").artifact_info.DEFAULT, {
    kind: "file",
    digest: "770e607624d689265ca6c44884d0807d9b054d23c473c106c72be9de08b7376c:4",
    is_exec: false,
  });
  const lines = p.read("out/lines.jsonl").trimEnd().split("\n");
  assert.deepEqual(
    lines.map((line) => Object.keys(JSON.parse(line).results["root//mixed/good:good"].outputs).length),
    [1, 2],
  );
});

test("metrics share the cost of a dependency between the targets that need it", async () => {
  p.write({
    "sized/BUCK": buildFile('texts(name = "a", texts = {"x": "1234", "y": ""})', 'shell(name = "b", deps = [":a[x]"])'),
  });
  const settings = ["-c", "buck2.detailed_aggregated_metrics=true", "-c", "buck2.log_configured_graph_size=true"];
  const report = await p.json("build", "//sized:", "--build-report=-", ...settings);
  const { configured_graph_size, build_metrics } = onlyConfigured(report, "root//sized:b");
  assert.deepEqual([configured_graph_size, build_metrics.action_graph_size], [2, 2]);
  assert.deepEqual(build_metrics.metrics, { declared_actions: 3, full_graph_output_size_bytes: 8 });
  assert.deepEqual(build_metrics.amortized_metrics, { declared_actions: 2, full_graph_output_size_bytes: 6 });
  assert.deepEqual(report.build_metrics, { action_graph_size: 3, metrics: build_metrics.metrics });
});

test("an incompatible target is skipped in a pattern, and an error when named", async () => {
  const mars = "--target-platforms=//platforms:mars";
  for (let build = 0; build < 2; build++) {
    assert.match((await p.bk("build", "//mixed/good/...", mars)).stderr, /Skipped 1 incompatible.*\n.*:lunar/);
  }
  assert.match((await p.fails("build", "//mixed/good:lunar", mars)).stderr, /is incompatible with/);
  await p.bk("build", "//mixed/good:lunar", mars, "--skip-incompatible-targets");
  const { stderr } = await p.bk("build", "//mixed/good/...", "--target-platforms=//platforms:moon");
  assert.doesNotMatch(stderr, /Skipped/);
});

test("only a missing target can be skipped, not a missing package", async () => {
  assert.match((await p.bk("build", "//mixed/good:absent", "--skip-missing-targets")).stderr, /Skipped 1 missing/);
  await p.fails("build", "//absent:absent", "--skip-missing-targets");
  assert.match((await p.fails("build", "//mixd/...")).stderr, /did you mean `root\/\/mixed`/);
});

test("a universe gives a target the configuration that it has there", async () => {
  const report = await p.json("build", "//mixed/good:", "-u", "//universe", "--build-report=-");
  assert.deepEqual(Object.keys(report.results), ["root//mixed/good:lunar"]);
  assert.match(Object.keys(report.results["root//mixed/good:lunar"].configured)[0], /^root\/\/platforms:moon#/);
  assert.match((await p.fails("build", "//mixed/good:lunar (root//platforms:moon)")).stderr, /--target-universe/);
});
