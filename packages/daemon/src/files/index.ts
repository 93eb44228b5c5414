// Source files as graph nodes. Worker threads import `content.ts`, `digest.ts` and `disk.ts` directly instead.

export { decodeText } from "@bk/formats/text.ts";
export * from "./content.ts";
export * from "./digest.ts";
export * from "./directory-message.ts";
export type { Listing } from "./disk.ts";
export { Files, type FilesOptions, type FilesSettings } from "./files.ts";
