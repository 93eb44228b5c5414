// Brings the files of an IDE project in step with what is wanted, touching only those that differ.

import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { Invocation } from "../../events/invocation.ts";
import { lstatIfPresent } from "../../files/disk.ts";
import { isWithin } from "../../project/paths.ts";
import { linkTarget, readIfPresent, removeFile, replaceFile, replaceLink } from "./disk.ts";
import {
  formatManifest,
  type Generated,
  type GeneratedFiles,
  type JavaIde,
  MANIFESTS,
  readManifest,
} from "./manifest.ts";
import { hasOwnSettings, mergeXml } from "./xml.ts";

export interface UpdateCounts {
  readonly written: number;
  readonly removed: number;
}

export class ProjectFiles {
  private readonly previous: GeneratedFiles;
  /** The two IDEs share their links. */
  private readonly ofOtherIde: GeneratedFiles;

  constructor(
    private readonly root: string,
    private readonly ide: JavaIde,
  ) {
    this.previous = readManifest(root, ide);
    this.ofOtherIde = readManifest(root, ide === "intellij" ? "eclipse" : "intellij");
  }

  /** Whether a link can go there without replacing something of the user's. */
  mayLink(path: string): boolean {
    const target = linkTarget(this.root, path);
    if (target === undefined) return !lstatIfPresent(join(this.root, path));
    const recorded = [this.previous.get(path), this.ofOtherIde.get(path)];
    return isWithin(target, "buck-out") || recorded.some((each) => each?.kind === "link" && each.target === target);
  }

  /** Every file is read and merged before the first is written, so a file that is refused changes nothing. */
  update(wanted: GeneratedFiles, invocation: Invocation): UpdateCounts {
    const { root } = this;
    const writes: (() => void)[] = [];
    for (const [path, each] of wanted) {
      if (each.kind !== "link") {
        const existing = readIfPresent(root, path);
        const content = this.contentOf(path, existing, each);
        if (!existing?.equals(content)) writes.push(() => replaceFile(root, path, content, each.kind !== "whole"));
      } else if (linkTarget(root, path) !== each.target) writes.push(() => replaceLink(root, path, each.target));
    }
    const recorded = new Map(wanted);
    const removals: string[] = [];
    for (const [path, each] of this.previous) {
      if (wanted.has(path) || !lstatIfPresent(join(root, path))) continue;
      if (each.kind === "link") {
        if (!this.ofOtherIde.has(path) && this.mayLink(path)) removals.push(path);
      } else if (this.hasOwnSettings(path, each)) {
        // It stays on record, so that it is merged properly if its module comes back.
        recorded.set(path, each);
        const message = `\`${path}\` is no longer needed, but is kept because it has settings of yours`;
        invocation.warn({ message, remedy: "delete it if you do not need them" });
      } else removals.push(path);
    }
    for (const path of removals) removeFile(root, path);
    for (const write of writes) write();
    const manifest = formatManifest(recorded);
    if (!readIfPresent(root, MANIFESTS[this.ide])?.equals(manifest)) replaceFile(root, MANIFESTS[this.ide], manifest);
    return { written: writes.length, removed: removals.length };
  }

  private contentOf(path: string, existing: Buffer | undefined, wanted: Exclude<Generated, { kind: "link" }>): Buffer {
    const previous = this.previous.get(path);
    if (wanted.kind === "whole") return wanted.content ?? Buffer.alloc(0);
    if (wanted.kind === "properties") {
      const before = previous?.kind === "properties" ? previous : undefined;
      return Buffer.from(mergeProperties(existing?.toString("latin1") ?? "", before, wanted), "latin1");
    }
    const text = existing && decodeText(existing, path);
    const merged = mergeXml(path, text, previous?.kind === "xml" ? previous.root : undefined, wanted.root);
    return existing && merged === text ? existing : Buffer.from(merged);
  }

  private hasOwnSettings(path: string, written: Exclude<Generated, { kind: "link" }>): boolean {
    const bytes = readIfPresent(this.root, path);
    if (!bytes || written.kind === "whole") return false;
    if (written.kind === "properties") return hasOwnProperties(bytes.toString("latin1"), written);
    try {
      return hasOwnSettings(path, decodeText(bytes, path), written.root);
    } catch (error) {
      if (error instanceof UserError) return true;
      throw error;
    }
  }
}

// Merges settings into a Java properties file, such as Eclipse's preferences, and leaves its other lines alone.

/** Keys and values need no escapes. */
export interface Properties {
  readonly values: Readonly<Record<string, string>>;
  /** Written only where the file does not have the key. */
  readonly defaults: Readonly<Record<string, string>>;
}

function mergeProperties(text: string, previous: Properties | undefined, wanted: Properties): string {
  const newline = text.includes("\r\n") ? "\r\n" : "\n";
  const missing = new Map(Object.entries({ ...wanted.defaults, ...wanted.values }));
  const lines = linesOf(text).flatMap((line) => {
    const [key, value] = settingOf(line);
    missing.delete(key);
    if (Object.hasOwn(wanted.values, key)) return value === wanted.values[key] ? line : `${key}=${wanted.values[key]}`;
    return previous && Object.hasOwn(previous.values, key) ? [] : line;
  });
  for (const [key, value] of missing) lines.push(`${key}=${value}`);
  return lines.map((line) => line + newline).join("");
}

function hasOwnProperties(text: string, { values, defaults }: Properties): boolean {
  const written = new Map(Object.entries({ ...defaults, ...values }));
  return linesOf(text)
    .map(settingOf)
    .some(([key, value]) => key !== "" && written.get(key) !== value);
}

function linesOf(text: string): string[] {
  return text === "" ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/);
}

function settingOf(line: string): [key: string, value: string] {
  const [, key = "", value = ""] = /^\s*([^\s=:]*)\s*[=:]?\s*(.*)$/s.exec(line) ?? [];
  return [key, value];
}
