// Some file systems, such as those of macOS, open one file by several spellings of its name.

const PLAIN = /^[ -@[-~]*$/;

/** The same for all names that differ only in case or in Unicode normalization. */
export function foldName(name: string): string {
  // Upper case first, so that `ς` meets `σ`, and `ß` meets `ss`.
  return PLAIN.test(name) ? name : name.normalize("NFD").toUpperCase().toLowerCase().normalize("NFD");
}

/** Values by exact name, which can also be found by any other spelling. */
export class NameMap<V> {
  private readonly exact = new Map<string, V>();
  /** For a folded name, the exact names that fold to it, apart from itself. */
  private spellings: Map<string, string[]> | undefined;

  get size(): number {
    return this.exact.size;
  }

  get(name: string): V | undefined {
    return this.exact.get(name);
  }

  values(): Iterable<V> {
    return this.exact.values();
  }

  set(name: string, value: V): void {
    const folded = foldName(name);
    if (folded !== name && !this.exact.has(name)) {
      this.spellings ??= new Map();
      this.spellings.set(folded, (this.spellings.get(folded) ?? []).concat(name));
    }
    this.exact.set(name, value);
  }

  delete(name: string): void {
    this.exact.delete(name);
    const folded = foldName(name);
    const rest = this.spellings?.get(folded)?.filter((other) => other !== name) ?? [];
    if (rest.length > 0) this.spellings?.set(folded, rest);
    else this.spellings?.delete(folded);
  }

  /** The values of all names that may stand for the same file as this one. */
  alike(name: string): V[] {
    const folded = foldName(name);
    return [folded, ...(this.spellings?.get(folded) ?? [])].flatMap((each) => this.exact.get(each) ?? []);
  }
}
