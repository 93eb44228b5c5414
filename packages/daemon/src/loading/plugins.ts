// Kinds of plugin, which `plugins.kind()` makes.

/** Compared by identity. */
export interface PluginKind {
  /** The variable that it was assigned to. */
  readonly name: string;
}
