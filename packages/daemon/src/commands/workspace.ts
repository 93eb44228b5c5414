// The daemon's layers, put together for one project.

import { logDirectory } from "@bk/protocol";
import { Analyzer } from "../analysis/analyzer.ts";
import { analysisGlobals } from "../analysis/globals.ts";
import { machineFunctions } from "../analysis/machine.ts";
import { bxlGlobals, bxlInternals } from "../bxl/globals.ts";
import { Scripts } from "../bxl/scripts.ts";
import { Configurator } from "../configuration/configurator.ts";
import { configurationGlobals } from "../configuration/globals.ts";
import type { BuildGraph } from "../events/invocation.ts";
import { LogRetention } from "../events/log-retention.ts";
import { Executor } from "../execution/executor.ts";
import { Files } from "../files/index.ts";
import { Graph } from "../graph/index.ts";
import { Loader } from "../loading/loader.ts";
import { Project } from "../project/project.ts";
import { evaluateAttributeQuery } from "../query/environments/attribute.ts";
import { queryLiterals } from "../query/language/literals.ts";
import { cacheDirectory, Housekeeper, OutputRecords, Store } from "../store/index.ts";
import { Builds } from "./build/builds.ts";
import { Receipts } from "./build/receipts.ts";
import { Lifecycle } from "./lifecycle.ts";
import { StartingPrograms } from "./starting-programs.ts";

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
  readonly executor: Executor;
  readonly builds: Builds;
  readonly scripts: Scripts;
  readonly receipts: Receipts;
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
      codeCache: { get: compiled.get, put: compiled.set },
      globals: [...configurationGlobals, ...analysisGlobals, ...bxlGlobals],
      internals: [...machineFunctions(files, () => this.executor), ...bxlInternals],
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
    this.executor = new Executor({ graph, root, outDir, files, store, outputs, analyzer, project });
    const { executor } = this;
    this.receipts = new Receipts({ graph, project, store, outputs, executor, build });
    this.builds = new Builds({ graph, project, loader, configurator, analyzer, executor, receipts: this.receipts });
    this.scripts = new Scripts(graph, { project, files, loader, configurator, analyzer, executor });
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
  }

  async close(): Promise<void> {
    await this.receipts.write();
    await this.executor.close();
    this.files.close();
    this.housekeeper.uses.close();
    this.store.close();
  }
}
