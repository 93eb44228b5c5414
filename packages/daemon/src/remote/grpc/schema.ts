// The wire layout of those messages that bk uses: of the Remote Execution API v2, ByteStream, and Google's RPC types.
//
// Only field numbers and types travel, so enums are declared as numbers and all messages share one namespace.

import { DIRECTORY_SCHEMA } from "../../files/directory-message.ts";

export const SCHEMA = `${DIRECTORY_SCHEMA}
message Empty {}
message Any { string typeUrl = 1; bytes value = 2; }
message Time { int64 seconds = 1; int32 nanos = 2; }
message Status { int32 code = 1; string message = 2; repeated Any details = 3; }
message RetryInfo { Time retryDelay = 1; }
message Pair { string name = 1; string value = 2; }
message Platform { repeated Pair properties = 1; }

message Command {
  repeated string arguments = 1; repeated Pair environment = 2; repeated string outputFiles = 3;
  repeated string outputDirectories = 4; Platform platform = 5; string workingDirectory = 6;
  repeated string outputPaths = 7;
}
message Action {
  Digest commandDigest = 1; Digest inputRootDigest = 2; Time timeout = 6; bool doNotCache = 7; bytes salt = 9;
  Platform platform = 10;
}

message OutputDirectory { string name = 1; Digest treeDigest = 3; Digest rootDirectoryDigest = 5; }
// The directories stay encoded, since they refer to each other by the digests of their bytes.
message Tree { bytes root = 1; repeated bytes children = 2; }

message ExecutionMetadata { string worker = 1; Time queued = 2; Time started = 7; Time finished = 8; repeated Any extras = 11; }
message Text { string value = 1; }
// An output file or symlink has the layout of a directory's.
message ActionResult {
  repeated File files = 2; repeated OutputDirectory directories = 3; int32 exitCode = 4;
  bytes stdoutRaw = 5; Digest stdoutDigest = 6; bytes stderrRaw = 7; Digest stderrDigest = 8;
  ExecutionMetadata metadata = 9;
  repeated Symlink fileSymlinks = 10; repeated Symlink directorySymlinks = 11; repeated Symlink symlinks = 12;
}
message GetResultRequest {
  string instanceName = 1; Digest actionDigest = 2; bool inlineStdout = 3; bool inlineStderr = 4;
  int32 digestFunction = 6;
}
message UpdateResultRequest { string instanceName = 1; Digest actionDigest = 2; ActionResult result = 3; int32 digestFunction = 5; }

message ExecuteRequest {
  string instanceName = 1; bool skipCacheLookup = 3; Digest actionDigest = 6; int32 digestFunction = 9;
  bool inlineStdout = 10; bool inlineStderr = 11;
}
message ExecuteResponse { ActionResult result = 1; bool isCached = 2; Status status = 3; string message = 5; }
message OperationMetadata { int32 stage = 1; }
message Operation { string name = 1; Any metadata = 2; bool done = 3; Status error = 4; Any response = 5; }
message Named { string name = 1; }

message FindMissingRequest { string instanceName = 1; repeated Digest digests = 2; int32 digestFunction = 3; }
message MissingBlobs { repeated Digest digests = 2; }
message SentBlob { Digest digest = 1; bytes data = 2; int32 compressor = 3; }
message BatchUpdateRequest { string instanceName = 1; repeated SentBlob blobs = 2; int32 digestFunction = 5; }
message BlobReceipt { Digest digest = 1; Status status = 2; }
message BatchUpdateResponse { repeated BlobReceipt blobs = 1; }
message BatchReadRequest {
  string instanceName = 1; repeated Digest digests = 2; repeated int32 compressors = 3; int32 digestFunction = 4;
}
message ReceivedBlob { Digest digest = 1; bytes data = 2; Status status = 3; int32 compressor = 4; }
message BatchReadResponse { repeated ReceivedBlob blobs = 1; }

message ReadRequest { string name = 1; int64 offset = 2; }
message ReadResponse { bytes data = 10; }
message WriteRequest { string name = 1; int64 offset = 2; bool finishes = 3; bytes data = 10; }
message WriteStatus { int64 committedSize = 1; bool isComplete = 2; }

message Version { int32 major = 1; int32 minor = 2; }
message UpdateCapabilities { bool isEnabled = 1; }
message CacheCapabilities {
  repeated int32 digestFunctions = 1; UpdateCapabilities update = 2; int64 maxBatchSize = 4;
  repeated int32 compressors = 6; repeated int32 batchUpdateCompressors = 7; int64 maxBlobSize = 8;
}
message ExecutionCapabilities { bool isEnabled = 2; }
message Capabilities {
  CacheCapabilities cache = 1; ExecutionCapabilities execution = 2; Version lowVersion = 4; Version highVersion = 5;
}

message Tool { string name = 1; string version = 2; }
message RequestMetadata {
  Tool tool = 1; string actionId = 2; string invocationId = 3; string mnemonic = 5; string target = 6;
  string configuration = 7;
}
`;
