import picomatch from "picomatch";

export function matching(pattern: string, paths: readonly string[]): string[] {
  const matches = picomatch(pattern);
  return paths.filter((path) => matches(path));
}
