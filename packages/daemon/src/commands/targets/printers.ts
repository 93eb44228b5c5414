// The three ways in which `bk targets` prints: names, JSON and counts.

import { attrToJson } from "../../loading/attrs/format.ts";
import { type Json, sortedByKey, writeJson } from "../../loading/json.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { type CellPath, formatCellPath } from "../../project/paths.ts";
import { indent } from "../../query/print.ts";

interface ListedTarget {
  readonly node: TargetNode;
  readonly hash?: string;
  readonly callStack?: string;
}

export interface Counts {
  errors: number;
  success: number;
  targets: number;
}

export interface Printer {
  target?(target: ListedTarget): void;
  imports?(file: CellPath, imports: readonly ModuleId[], pkg?: PackageLabel): void;
  error?(pkg: PackageLabel, message: string): void;
  end?(counts: Counts): void;
}

export function namePrinter(write: (text: string) => void): Printer {
  return {
    target({ node, hash, callStack = "" }) {
      write(`${node.label}${hash === undefined ? "" : ` ${hash}`}\n${indent(callStack, "  ")}`);
    },
  };
}

export function countPrinter(write: (text: string) => void): Printer {
  return {
    end: ({ errors, success, targets }) =>
      write(`Stats { errors: ${errors}, success: ${success}, targets: ${targets} }\n`),
  };
}

interface JsonChoices {
  readonly wants: (attribute: string) => boolean;
  readonly wantsPackageValue?: (key: string) => boolean;
  readonly includeDefaults: boolean;
}

export function jsonPrinter(records: RecordWriter, choices: JsonChoices): Printer {
  return {
    target: (target) => records.add(describeTarget(target, choices)),
    imports: (file, imports, pkg) =>
      records.add([
        ...(pkg ? [["buck.package", pkg.toString()] as const] : []),
        ["buck.file", formatCellPath(file)],
        ["buck.imports", imports.map(String)],
      ]),
    error: (pkg, message) =>
      records.add([
        ["buck.package", pkg.toString()],
        ["buck.error", message],
      ]),
    end: () => records.end(),
  };
}

function describeTarget({ node, hash, callStack }: ListedTarget, choices: JsonChoices): [string, Json][] {
  const { wants, wantsPackageValue, includeDefaults } = choices;
  const { pkg } = node.label;
  const record: [string, Json][] = [];
  const add = (name: string, compute: () => Json | undefined): void => {
    const value = wants(name) ? compute() : undefined;
    if (value !== undefined) record.push([name, value]);
  };
  add("buck.type", () => node.rule.type);
  add("buck.deps", () => node.deps().map(String));
  add("buck.inputs", () => node.inputs().map((path) => formatCellPath(pkg.file(path))));
  add("buck.target_hash", () => hash);
  add("buck.package", () => pkg.toString());
  if (wantsPackageValue) {
    const values = [...node.settings.values].filter(([key]) => wantsPackageValue(key));
    add("buck.package_values", () => sortedByKey(values.map(([key, { json }]) => [key, json])));
  }
  add("buck.oncall", () => node.oncall);
  for (const { name, index } of node.rule.attributes) {
    if (includeDefaults || node.isExplicit(index)) add(name, () => attrToJson(node.valueAt(index)));
  }
  add("buck.target_call_stack", () => callStack);
  return record;
}

// The JSON layout of `targets` and `ctargets`: flat records, in an array or one to a line.

export type JsonRecord = readonly (readonly [string, Json])[];

export class RecordWriter {
  private count = 0;

  constructor(
    private readonly write: (text: string) => void,
    private readonly asLines: boolean,
  ) {}

  add(record: JsonRecord): void {
    const members = record.map(([key, value]) => `${JSON.stringify(key)}:${writeJson(value)}`);
    if (this.asLines) {
      this.write(`{${members.join(",")}}\n`);
      return;
    }
    const body = members.length === 0 ? "" : `    ${members.join(",\n    ")}\n`;
    this.write(`${this.count++ === 0 ? "[" : ","}\n  {\n${body}  }`);
  }

  end(): void {
    if (!this.asLines) this.write(this.count === 0 ? "[\n\n]\n" : "\n]\n");
  }
}
