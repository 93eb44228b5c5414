// The `modes` and `owners` of an archive or an image.

import { type Member, normalPath } from "./contents.ts";
import type { Access } from "./write-tar.ts";

/** By path. The rule has checked the form of the values. */
export interface AccessRequest {
  readonly modes: Readonly<Record<string, string>>;
  readonly owners: Readonly<Record<string, string>>;
}

/** A mode is for one path, and an owner also for all below it that `inherits`. */
export function accessFrom(request: AccessRequest): (member: Member, inherits?: boolean) => Partial<Access> {
  const [modes, owners] = [request.modes, request.owners].map(
    (byPath) => new Map(Object.entries(byPath).map(([path, value]) => [normalPath(path), value])),
  );
  return ({ path }, inherits = true) => {
    const mode = modes.get(path);
    const parts = path.split("/");
    while (inherits && parts.length > 0 && !owners.has(parts.join("/"))) parts.pop();
    const [uid, gid] = owners.get(parts.join("/"))?.split(":").map(Number) ?? [];
    return { ...(mode && { mode: Number.parseInt(mode, 8) }), ...(uid !== undefined && { uid, gid }) };
  };
}

export function checkAccessPaths({ modes, owners }: AccessRequest, members: readonly Member[]): void {
  const paths = new Set(["", ...members.map(({ path }) => path)]);
  for (const [attribute, byPath] of Object.entries({ modes, owners })) {
    const stray = Object.keys(byPath).find((path) => !paths.has(normalPath(path)));
    if (stray !== undefined) throw new Error(`\`${attribute}\` names \`${stray}\`, but nothing is packed at that path`);
  }
}
