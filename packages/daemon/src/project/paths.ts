// Relative paths as bk keeps them: `/` between the parts, no `.` or `..`, and the empty string for the root.

/** A file or directory named by its cell: `root//app/main.c`. */
export interface CellPath {
  readonly cell: string;
  readonly path: string;
}

export function formatCellPath({ cell, path }: CellPath): string {
  return `${cell}//${path}`;
}

export function joinPath(directory: string, relative: string): string {
  return directory === "" || relative === "" ? directory + relative : `${directory}/${relative}`;
}

export function parentPath(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function isWithin(path: string, directory: string): boolean {
  if (directory === "" || path === directory) return true;
  return path.startsWith(directory) && path[directory.length] === "/";
}

/** `path` must be within `directory`. */
export function pathBelow(directory: string, path: string): string {
  return directory === "" ? path : path.slice(directory.length + 1);
}

const DOT = 46;

/** Whether the path is already in bk's form, and so cannot leave the directory that it is joined to. */
export function isForwardPath(path: string): boolean {
  if (path === "") return true;
  for (let start = 0; ; ) {
    const slash = path.indexOf("/", start);
    const end = slash < 0 ? path.length : slash;
    if (end === start) return false;
    if (end - start <= 2 && path.charCodeAt(start) === DOT && path.charCodeAt(end - 1) === DOT) return false;
    if (slash < 0) return true;
    start = slash + 1;
  }
}

/** Joins and resolves `.` and `..`. Nothing if the result would be above the root. */
export function resolvePath(directory: string, relative: string): string | undefined {
  const parts = directory === "" ? [] : directory.split("/");
  for (const part of relative.split("/")) {
    if (part === "" || part === ".") continue;
    if (part !== "..") parts.push(part);
    else if (parts.pop() === undefined) return undefined;
  }
  return parts.join("/");
}

/** An order that no locale changes. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}
