// The helper of `tar_file`.

import { runTool } from "../tool.ts";
import { type FileGroup, listContents } from "./contents.ts";
import { type AccessRequest, accessFrom, checkAccessPaths, writeTar } from "./write-tar.ts";

interface TarRequest extends AccessRequest {
  readonly groups: readonly FileGroup[];
  readonly isCompressed: boolean;
  readonly out: string;
}

runTool<TarRequest>(async (request) => {
  const members = listContents(request.groups);
  checkAccessPaths(request, members);
  await writeTar(request.out, members, { isCompressed: request.isCompressed, accessOf: accessFrom(request) });
});
