// The providers that describe tests.

import { fail, NativeType, p, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import { commandExecutorConfigType } from "../../configuration/starlark/execution-platforms.ts";
import { labelType } from "../../configuration/starlark/values.ts";
import { ProviderType } from "../../loading/providers/index.ts";
import { argumentsType, argumentType } from "../args/argument.ts";
import { CmdArgs } from "../args/cmd-args.ts";
import { workerInfo } from "./workers.ts";

class RequiredTestLocalResource extends StarlarkObject {
  constructor(
    readonly name: string,
    readonly listing: boolean,
    readonly execution: boolean,
  ) {
    super();
  }

  get type(): TypeInfo {
    return requiredTestLocalResourceType;
  }

  override repr(): string {
    return `RequiredTestLocalResource(${this.name})`;
  }
}

export const requiredTestLocalResourceType: NativeType<RequiredTestLocalResource> =
  new NativeType<RequiredTestLocalResource>({
    name: "RequiredTestLocalResource",
    doc: "One of a test's `local_resources`, and the stages that need it.",
  })
    .callable(
      {
        params: {
          name: p.positional(t.string),
          listing: p.named(t.bool).default(true),
          execution: p.named(t.bool).default(true),
        },
      },
      ({ name, listing, execution }) => new RequiredTestLocalResource(name, listing, execution),
    )
    .property({ name: "name", doc: "A key of `local_resources`.", type: t.string }, (self) => self.name)
    .property({ name: "listing", doc: "Whether listing the tests needs it.", type: t.bool }, (self) => self.listing)
    .property({ name: "execution", doc: "Whether running them needs it.", type: t.bool }, (self) => self.execution);

const command = t.sequence(argumentType);
const texts = p.named(t.noneOr(t.sequence(t.string))).default(null);
const choice = p.named(t.noneOr(t.bool)).default(null);

const testFields = {
  command: p.named(t.noneOr(command)).default(null).doc("The command that runs the tests."),
  env: p.named(t.noneOr(t.dict(t.string, argumentType))).default(null),
  labels: texts.doc("Words by which tests are selected."),
  contacts: texts,
  use_project_relative_paths: choice.doc("Otherwise the paths in the command are absolute."),
  run_from_project_root: choice.doc("Otherwise it runs from the root of the target's cell."),
  default_executor: p
    .named(t.noneOr(commandExecutorConfigType))
    .default(null)
    .doc("Where it runs, in place of its execution platform's `executor_config`."),
  executor_overrides: p
    .named(t.noneOr(t.dict(t.string, commandExecutorConfigType)))
    .default(null)
    .doc("Has no effect."),
  local_resources: p
    .named(t.noneOr(t.dict(t.string, t.noneOr(labelType))))
    .default(null)
    .doc("Targets with a `LocalResourceInfo`, by name."),
  required_local_resources: p.named(t.noneOr(t.sequence(requiredTestLocalResourceType))).default(null),
  worker: p.named(t.noneOr(workerInfo)).default(null),
};

const testType = p.named(t.string).doc("The test framework. The constructor calls it `type`.");
const externalFields = { ...testFields, supports_test_execution_caching: choice };
const internalFields = {
  ...testFields,
  listing_command: p.named(command).doc("The command that lists the tests."),
  parse_test_listing: p.named(t.callable).doc("Reads that command's output."),
  parse_test_result: p.named(t.callable).doc("Reads the output of a run."),
};

export const externalRunnerTestInfo = new ProviderType({
  name: "ExternalRunnerTestInfo",
  doc: "Makes a target a test.",
  fields: { test_type: testType, ...externalFields },
});

externalRunnerTestInfo.callable({ params: { type: p.named(t.string), ...externalFields } }, (given) => {
  for (const { name } of given.required_local_resources?.items ?? []) {
    if (!given.local_resources?.has(name)) fail(`the required resource \`${name}\` is not in \`local_resources\``);
  }
  return externalRunnerTestInfo.create({ ...given, test_type: given.type });
});

export const internalRunnerTestInfo = new ProviderType({
  name: "InternalRunnerTestInfo",
  doc: "Makes a target a test whose output is read by Starlark functions.",
  fields: { test_type: testType, ...internalFields },
});

internalRunnerTestInfo.callable({ params: { type: p.named(t.string), ...internalFields } }, (given) =>
  internalRunnerTestInfo.create({ ...given, test_type: given.type }),
);

export const localResourceInfo = new ProviderType({
  name: "LocalResourceInfo",
  doc: "A pool of things that tests borrow, such as simulators.",
  fields: {
    setup: p.named(argumentsType).doc("The command that makes the pool, and prints it as JSON."),
    resource_env_vars: p.named(t.dict(t.string, t.string)).doc("For each variable of a test, a key of that JSON."),
    setup_timeout_seconds: p.named(t.noneOr(t.union(t.int, t.float))).default(null),
  },
});

localResourceInfo.callable({ params: localResourceInfo.fields }, (given) => {
  const setup = CmdArgs.of(given.setup);
  if (setup.items.length === 0) fail("the `setup` of a `LocalResourceInfo` cannot be empty");
  if (given.resource_env_vars.size === 0) fail("the `resource_env_vars` of a `LocalResourceInfo` cannot be empty");
  return localResourceInfo.create({ ...given, setup });
});
