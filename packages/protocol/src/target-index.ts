// The index of targets that `bk project --ide intellij` writes and `bk project lookup` reads. See docs/ide.md.

/** Relative to the project's root. */
export const TARGET_INDEX_FILE = ".idea/target-info.db";
/** `bkti` in ASCII. */
export const TARGET_INDEX_APPLICATION_ID = 0x626b7469;
export const TARGET_INDEX_VERSION = 1;

/** The names are those of Buck's `target-info.json`. */
export interface TargetInfo {
  readonly "buck.type": string;
  readonly "intellij.file_path": string;
  readonly "intellij.name": string;
  readonly "intellij.type": "module" | "library";
  readonly "module.lang"?: "JAVA";
  readonly generated_sources?: readonly string[];
}
