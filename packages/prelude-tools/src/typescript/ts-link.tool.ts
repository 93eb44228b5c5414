// The helper of `ts_binary` and `ts_test`: lays out the tree that a program runs in.

import { runTool } from "../tool.ts";
import { addLayers, type Layer } from "./tree.ts";

runTool<{ out: string; layers: Layer[] }>(({ out, layers }) => addLayers(out, layers));
