// The libraries of a project. Each is made when a module first needs it.

import { UserError } from "@bk/diagnostics";
import type { Artifact } from "../../analysis/artifact.ts";
import { remember } from "../../general/collections.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { baseName } from "../../project/paths.ts";
import { type Links, outFolder } from "./links.ts";
import type { Library } from "./model.ts";
import { libraryFileName, shortened, UniqueNames } from "./names.ts";
import type { Internal, Survey } from "./survey.ts";

export class Libraries {
  /** By the target, or by the jar if no target stands for it. */
  readonly made = new Map<TargetLabel | Artifact, Library>();
  private readonly names = new UniqueNames(libraryFileName);

  constructor(
    private readonly survey: Survey,
    private readonly links: Links,
    private readonly rootCell: string,
    private readonly directoryOf: (label: TargetLabel) => string | undefined,
  ) {}

  /** Nothing for a target without a jar. */
  ofTarget(label: TargetLabel): Library | undefined {
    const known = this.made.get(label);
    if (known) return known;
    const { links, survey } = this;
    const target = survey.java.get(label);
    const internal = survey.internal.get(label);
    const directory = this.directoryOf(label) ?? "";
    const linked = (name: string | undefined): Artifact | undefined =>
      name === undefined ? undefined : links.artifacts.get(`${outFolder(directory)}/${name}`);
    const jar = linked(internal?.jar) ?? target?.jar;
    if (!jar && internal) {
      throw new UserError(`no rule beside the internal library \`${label}\` writes \`${internal.jar}\``, {
        remedy: "give the rule that makes the jar that `out`, or name its output with `jar` in maven.toml",
      });
    }
    if (!jar) return undefined;
    const sourceJar = linked(internal?.src) ?? target?.sourceJar;
    const { pkg, name } = label;
    return this.make(label, `${pkg.cell === this.rootCell ? "" : pkg.cell}//${pkg.path}:${name}`, {
      jar: links.jar(jar, directory),
      sourceJar: sourceJar && links.jar(sourceJar, directory),
      sourceFolders: internal ? this.generatedFolders(label, directory, internal) : [],
    });
  }

  ofJar(jar: Artifact): Library {
    return remember(this.made, jar, () => {
      const path = this.links.jar(jar, "");
      return this.make(jar, baseName(path), { jar: path, sourceJar: undefined, sourceFolders: [] });
    });
  }

  private generatedFolders(library: TargetLabel, directory: string, { generatedBy }: Internal): string[] {
    return generatedBy.flatMap((label) => {
      const target = this.survey.java.get(label);
      if (!target) {
        throw new UserError(`\`${label}\`, the \`generatedSourcePath\` of \`${library}\`, is not a Java target`);
      }
      const { generatedSources } = target;
      return generatedSources ? this.links.folder(generatedSources, outFolder(directory), `${label.name}-gen`) : [];
    });
  }

  private make(key: TargetLabel | Artifact, name: string, files: Omit<Library, "kind" | "name">): Library {
    const library: Library = { kind: "library", name: this.names.take(shortened(name.replace(/^\/\//, ""))), ...files };
    this.made.set(key, library);
    return library;
  }
}
