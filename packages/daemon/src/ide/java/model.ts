// A Java project as IDEs see it. All paths are relative to the project's root.

import type { TargetLabel } from "../../project/labels.ts";

export interface ModuleRoot {
  readonly path: string;
  readonly kind: "source" | "resource" | "generated";
  readonly isTest: boolean;
  /** The Java package of the files directly in it, where the folders do not spell all of it. */
  readonly packagePrefix: string;
}

export interface Library {
  readonly kind: "library";
  readonly name: string;
  readonly jar: string;
  readonly sourceJar: string | undefined;
  readonly sourceFolders: readonly string[];
}

export type MavenScope = "compile" | "provided" | "runtime" | "test";

export interface ModuleDependency {
  readonly on: JavaModule | Library;
  readonly scope: MavenScope;
  readonly isExported: boolean;
}

export interface JavaModule {
  readonly kind: "module";
  readonly name: string;
  readonly path: string;
  readonly roots: ModuleRoot[];
  readonly dependencies: ModuleDependency[];
  /** The nearest modules below its directory. */
  readonly nested: JavaModule[];
  /** The Java version of its sources, such as 8 or 17. */
  readonly level: number | undefined;
}

export interface TargetPlace {
  readonly label: TargetLabel;
  readonly rule: string;
  readonly home: JavaModule | Library;
  readonly isJava: boolean;
  readonly generatedSources: readonly string[];
}

export interface JavaProject {
  /** The first is the root module, whose directory is the project's. */
  readonly modules: readonly JavaModule[];
  readonly libraries: readonly Library[];
  /** Sorted by label. */
  readonly targets: readonly TargetPlace[];
}

/** As both IDEs and older compilers spell it: `1.8`, `17`. */
export function levelName(level: number): string {
  return level <= 8 ? `1.${level}` : `${level}`;
}
