// The daemon's layers, put together for one project.

import { logDirectory } from "@bk/protocol";
import { Analyzer } from "../analysis/analyzer.ts";
import { analysisGlobals } from "../analysis/globals.ts";
import { machineFunctions } from "../analysis/machine.ts";
import { dependenciesWith } from "../analysis/rules/context.ts";
import { bxlGlobals, bxlInternals } from "../bxl/globals.ts";
import { Scripts } from "../bxl/scripts.ts";
import { Configurator } from "../configuration/configurator.ts";
import { configurationGlobals, configurationInternals } from "../configuration/starlark/globals.ts";
import type { BuildGraph } from "../events/invocation.ts";
import { LogRetention } from "../events/log-writer.ts";
import { Executor } from "../execution/executor.ts";
import { Files } from "../files/index.ts";
import { Graph } from "../graph/index.ts";
import { Loader } from "../loading/loader.ts";
import { Plans } from "../plans/plans.ts";
import type { SharedShelf } from "../plans/shelf.ts";
import { Project } from "../project/project.ts";
import { evaluateAttributeQuery } from "../query/environments/attribute.ts";
import { queryLiterals } from "../query/language/plan.ts";
import { cacheDirectory, Housekeeper, OutputRecords, Store } from "../store/index.ts";
import { StartingPrograms } from "./admission.ts";
import { Builds } from "./build/pattern-builder.ts";
import { Lifecycle } from "./lifecycle.ts";

export interface WorkspaceSetup {
  /** Absolute. */
  readonly root: string;
  readonly isolationDir: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Identifies this build of bk. */
  readonly build: string;
}

export class Workspace {
  readonly root: string;
  /** Relative to the root, such as `buck-out/v2`. */
  readonly outDir: string;
  readonly graph: BuildGraph = new Graph();
  readonly store: Store;
  readonly housekeeper: Housekeeper;
  readonly logs: LogRetention;
  readonly files: Files;
  readonly outputs: OutputRecords;
  readonly project: Project;
  readonly loader: Loader;
  readonly configurator: Configurator;
  readonly analyzer: Analyzer;
  readonly plans: Plans;
  readonly executor: Executor;
  readonly builds: Builds;
  readonly scripts: Scripts;
  readonly startingPrograms = new StartingPrograms();
  readonly lifecycle = new Lifecycle(this);

  constructor({ root, isolationDir, env, build }: WorkspaceSetup) {
    const { graph } = this;
    const outDir = `buck-out/${isolationDir}`;
    const store = new Store(cacheDirectory(env));
    const files = new Files(graph, { root, outDir, digests: store.table("file-digests-1") });
    const outputs = new OutputRecords(graph, files, store);
    const project = new Project({ graph, files, root, outDir, cacheDirectory: store.directory });
    // Generated code calls into the runtime that it was made for, so no other build of bk may load it.
    const compiled = store.table(`starlark-${build}`);
    const loader = new Loader({
      graph,
      project,
      files,
      store,
      build,
      machine: {
        variable: (ctx, name) => this.executor.variable(ctx, name),
        variableNames: (ctx, pattern) => this.executor.variableNames(ctx, pattern),
        programStamp: (ctx, name, cwd) => this.executor.programStamp(ctx, name, cwd),
      },
      canRunTools: true,
      codeCache: { get: compiled.get, put: compiled.set },
      globals: [...configurationGlobals, ...analysisGlobals, ...bxlGlobals],
      internals: [
        ...machineFunctions(files, () => this.executor),
        ...configurationInternals,
        dependenciesWith,
        ...bxlInternals,
      ],
      queryLiterals,
    });
    const configurator = new Configurator({
      graph,
      project,
      loader,
      analyze: (ctx, label) => this.analyzer.providers(ctx, label),
    });
    const analyzer = new Analyzer({
      graph,
      project,
      loader,
      configurator,
      ports: {
        build: (ctx, artifacts) => this.executor.build(ctx, artifacts),
        read: (ctx, artifact) => this.executor.read(ctx, artifact),
        query: (ctx, node, attr) => evaluateAttributeQuery(this, ctx, node, attr),
      },
    });
    const shared: SharedShelf = {
      list: (ctx, row) => this.executor.remote.list(ctx, row),
      fetch: (ctx, bundle) => this.executor.remote.fetch(ctx, bundle),
    };
    const plans = new Plans({ graph, project, loader, configurator, analyzer, store, shared, build });
    this.executor = new Executor({ graph, root, outDir, files, store, outputs, plans, project, loader });
    const { executor } = this;
    this.builds = new Builds({ graph, project, loader, configurator, plans, executor });
    this.scripts = new Scripts(graph, { project, files, loader, configurator, analyzer, plans, executor });
    this.root = root;
    this.outDir = outDir;
    this.store = store;
    this.housekeeper = new Housekeeper(store, `${root}/${outDir}`);
    this.logs = new LogRetention(logDirectory({ root, isolationDir }));
    this.files = files;
    this.outputs = outputs;
    this.project = project;
    this.loader = loader;
    this.configurator = configurator;
    this.analyzer = analyzer;
    this.plans = plans;
  }

  /** Writes what would otherwise wait for a quiet moment. Call it only while the graph is idle. */
  save(): void {
    this.plans.stored.finish(true);
    this.housekeeper.uses.catchUp();
    this.store.flush();
  }

  async close(): Promise<void> {
    this.plans.stored.close();
    await this.executor.close();
    this.files.close();
    this.housekeeper.uses.catchUp();
    this.store.close();
  }
}
