// The table that gives each source file one artifact.

import { remember } from "../../general/collections.ts";
import { InternTable } from "../../graph/index.ts";
import type { Cells } from "../../project/cells.ts";
import { PackageLabel } from "../../project/labels.ts";
import { joinPath } from "../../project/paths.ts";
import { SourceArtifact } from "../artifact.ts";

interface PackageSources {
  cells: Cells;
  readonly directory: string;
  readonly origin: string;
  readonly files: InternTable<string, SourceArtifact>;
}

export class SourceTable {
  private readonly packages = new WeakMap<PackageLabel, PackageSources>();

  artifact(cells: Cells, pkg: PackageLabel, path: string): SourceArtifact {
    const { directory, origin, files } = this.sourcesOf(cells, pkg);
    let artifact = files.get(path);
    if (!artifact) {
      const seen = joinPath(directory, path);
      artifact = new SourceArtifact(pkg, path, seen, origin === directory ? seen : joinPath(origin, path));
      files.set(path, artifact);
    }
    return artifact;
  }

  private sourcesOf(cells: Cells, pkg: PackageLabel): PackageSources {
    let sources = this.packages.get(pkg);
    if (sources?.cells === cells) return sources;
    const [directory, origin] = [cells.sourcePath(pkg), cells.diskPath(pkg)];
    if (sources?.directory !== directory || sources.origin !== origin) {
      sources = { cells, directory, origin, files: new InternTable() };
      this.packages.set(pkg, sources);
    }
    sources.cells = cells;
    return sources;
  }
}

/** A file outside the project, at an absolute path. */
export class MachineFile extends SourceArtifact {
  private static readonly known = new InternTable<string, MachineFile>();

  static at(path: string): MachineFile {
    return remember(
      MachineFile.known,
      path,
      () => new MachineFile(PackageLabel.of("prelude", ""), path.slice(1), path, path),
    );
  }

  override toString(): string {
    return this.path;
  }
}
