// The helper of `android_binary`: the steps that no tool of the SDK does.

import { runTool } from "../tool.ts";
import { type MergeRequest, mergeParts, type SplitRequest, splitJars } from "./contents.ts";
import { type MinSdkRequest, writeMinSdk } from "./min-sdk.ts";
import { type SignRequest, sign } from "./sign.ts";

runTool<MergeRequest | MinSdkRequest | SignRequest | SplitRequest>((request) => {
  switch (request.step) {
    case "min_sdk":
      return writeMinSdk(request);
    case "split":
      return splitJars(request);
    case "merge":
      return mergeParts(request);
    case "sign":
      return sign(request);
  }
});
