// The helper of `http_archive`.

import { runTool } from "../tool.ts";
import { unpack } from "./unpack.ts";

runTool(unpack);
